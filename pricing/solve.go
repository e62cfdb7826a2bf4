// Package pricing is the provider's side of the model: it finds the prices whose
// response earns most after paying for the peak.
package pricing

import (
	"context"
	"fmt"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/scheduler"
)

// Options say how to solve. The zero value is the default of each.
type Options struct {
	// Method is one of Methods; empty means "auto".
	Method string
	// TimeLimit cuts the method off; zero means never.
	TimeLimit time.Duration
	// Seed picks the random choices.
	Seed uint64
	// Effort scales the work budget; zero means 1.
	Effort float64
	// QuickBound has auto leave out its branching, for callers that have no use for a tight bound.
	QuickBound bool
	// Improved, if set, is called with each verified plan that is better than the last,
	// one call at a time. It must not change the plan.
	Improved func(*grid.Plan)
}

// Solve returns a verified plan with a proven bound. When the time limit or ctx cuts the
// method off, that is its best plan so far, marked CutOff, and no error. Any other plan
// depends only on the problem, the method, the seed and the effort.
func Solve(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	if o.Method == "" {
		o.Method = "auto"
	}
	if o.Effort == 0 {
		o.Effort = 1
	}
	m, known := methods[o.Method]
	switch {
	case !known:
		return nil, fmt.Errorf("method: must be one of %s, got %q", strings.Join(Methods(), ", "), o.Method)
	case !(o.Effort > 0 && o.Effort <= maxEffort):
		return nil, fmt.Errorf("effort: must be above 0 and at most %g, got %g", maxEffort, o.Effort)
	case o.TimeLimit < 0:
		return nil, fmt.Errorf("time limit: must not be negative, got %s", o.TimeLimit)
	case o.TimeLimit > 0:
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, o.TimeLimit)
		defer cancel()
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return m.solve(ctx, p, o)
}

// solve is Solve for a valid problem, and options with their defaults set.
func (m method) solve(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	if err := CheckMethod(o.Method, p); err != nil {
		return nil, err
	}
	if err := scheduler.Fits(p); err != nil {
		return nil, err
	}
	if len(p.Expected) > 0 {
		return solveExpected(ctx, p, o)
	}
	plan, err := m.solveKnown(ctx, p, o)
	if err != nil {
		return nil, err
	}
	return m.withinLimit(ctx, p, plan, o)
}

// solveKnown is solve without expected days and the feeder's limit.
func (m method) solveKnown(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	j, err := newJob(p, o)
	if err != nil {
		return nil, err
	}
	err = m.runFor(p)(ctx, j)
	cutOff := ctx.Err() != nil && o.Method != "base"
	if err != nil && !cutOff {
		return nil, fmt.Errorf("%s: %w", o.Method, err)
	}
	plan := j.result()
	plan.CutOff = cutOff
	return plan, nil
}

const maxEffort = 1e4
