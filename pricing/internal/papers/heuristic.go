// Package papers has the heuristics of Afşar, Brotcorne, Marcotte and Savard, built from the
// subproblems of package program, and a genetic algorithm for time-of-use tariffs.
//
// Each starts from the base case and returns the best verified plan that it met. When
// its context ends, that is the best so far, with no error.
package papers

import (
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/scheduler"
)

// Options steer a heuristic.
type Options struct {
	Seed uint64
	// Effort scales the iterations and the solver's work. It must be positive; 1 is the baseline.
	Effort float64
	// Improved, if set, is called with each plan that is better than the last.
	Improved func(*grid.Plan)
}

// count scales a number of iterations by the effort.
func (o Options) count(baseline int) int { return int(math.Ceil(float64(baseline) * o.Effort)) }

// incumbent is the best plan so far.
type incumbent struct {
	*grid.Plan
	improved func(*grid.Plan)
}

func newIncumbent(p *grid.Problem, o Options) *incumbent {
	return &incumbent{scheduler.Base(p), o.Improved}
}

// offer keeps a verified plan, or nil, if it is better by more than rounding.
func (best *incumbent) offer(plan *grid.Plan) (kept bool) {
	if !earnsMore(plan, best.Plan) {
		return false
	}
	best.Plan = plan
	if best.improved != nil {
		best.improved(plan)
	}
	return true
}

// earnsMore reports whether a plan beats a rival by more than rounding. Either may be nil.
func earnsMore(plan, rival *grid.Plan) bool {
	return plan != nil && (rival == nil || plan.NetRevenue > rival.NetRevenue+1e-9*math.Abs(rival.NetRevenue))
}

// netRevenue ranks a missing plan below all others.
func netRevenue(plan *grid.Plan) float64 {
	if plan == nil {
		return math.Inf(-1)
	}
	return plan.NetRevenue
}

// peakSlot returns the first slot with the highest load.
func peakSlot(p *grid.Problem, plan *grid.Plan) int {
	load := scheduler.Measure(p, plan).LoadKW
	return slices.Index(load, slices.Max(load))
}

// stopped reports whether a heuristic must return.
func stopped(ctx context.Context, err error) bool { return err != nil || ctx.Err() != nil }
