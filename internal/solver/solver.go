// Package solver says where a problem is solved: in this process, or in a child
// that can crash, hang or run out of memory without harm to its parent.
package solver

import (
	"context"
	"time"

	"offpeak/grid"
	"offpeak/pricing"
)

// Job is a problem and how to solve it. Zero values mean what they do in pricing.Options.
type Job struct {
	Problem    *grid.Problem `json:"problem"`
	Method     string        `json:"method"`
	Seed       uint64        `json:"seed"`
	Effort     float64       `json:"effort"`
	TimeLimit  time.Duration `json:"time_limit"`
	QuickBound bool          `json:"quick_bound,omitempty"`
}

// Solver returns a verified plan. When it fails it may return, beside the error,
// the best verified plan that it had found.
type Solver interface {
	Solve(ctx context.Context, job Job) (*grid.Plan, error)
}

// Func makes a Solver of a function.
type Func func(ctx context.Context, job Job) (*grid.Plan, error)

// Solve calls f.
func (f Func) Solve(ctx context.Context, job Job) (*grid.Plan, error) { return f(ctx, job) }

// InProcess solves in the calling process.
type InProcess struct{}

// Solve runs the job's method.
func (InProcess) Solve(ctx context.Context, job Job) (*grid.Plan, error) { return job.run(ctx, nil) }

func (j Job) run(ctx context.Context, improved func(*grid.Plan)) (*grid.Plan, error) {
	return pricing.Solve(ctx, j.Problem, pricing.Options{
		Method: j.Method, Seed: j.Seed, Effort: j.Effort, TimeLimit: j.TimeLimit, QuickBound: j.QuickBound, Improved: improved,
	})
}

// Limit lets s work on n jobs at once. The others wait, and their time limits have not begun.
func Limit(s Solver, n int) Solver {
	turns := make(chan struct{}, n)
	return Func(func(ctx context.Context, job Job) (*grid.Plan, error) {
		select {
		case turns <- struct{}{}:
			defer func() { <-turns }()
			return s.Solve(ctx, job)
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	})
}
