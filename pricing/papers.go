package pricing

import (
	"cmp"
	"context"
	"errors"

	"offpeak/grid"
	"offpeak/internal/closing"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/pricing/internal/papers"
	"offpeak/pricing/internal/program"
)

const (
	// closingWork stands for the 150 s that the papers give the MIP step of PH and PSH.
	closingWork = 150
	// warmUpEffort is the share of auto's annealing that exact does first, off the fast path.
	warmUpEffort = 0.1
	// geneticBoundWork is what ga spends on a bound, since it proves none itself.
	geneticBoundWork = 4e7
)

// exact goes on until the optimum is proven. It finds a good plan to beat, branches on prices where
// it can, and leaves what remains to the single-level program.
func exact(ctx context.Context, j *job) error {
	var err error
	switch {
	case j.onFastPath():
		err = searchAndBranch(ctx, j)
	case !device.AllShiftable(j.problem) && program.WindowSlots(j.problem) > tinySize:
		err = auto(ctx, j)
	default:
		err = j.anneal(ctx, newBudget(j, warmUpEffort*j.options.Effort), j.best(), j.best())
	}
	if err != nil || j.finished(ctx) {
		return err
	}
	return solveSingleLevel(ctx, j, 0)
}

// solveSingleLevel searches the whole single-level program from the job's best plan.
// Zero work means until the optimum is proven.
func solveSingleLevel(ctx context.Context, j *job, work float64) error {
	prove := !device.AllShiftable(j.problem) // there, the solver's heuristics take most of its time and find little
	result, err := program.Solve(ctx, j.problem, j.best(), program.Options{Work: work, Prove: prove, Seed: j.options.Seed})
	j.tighten(result.Bound)
	return errors.Join(err, j.offer(result.Plan))
}

func heuristic(search func(context.Context, *grid.Problem, papers.Options) (*grid.Plan, error)) run {
	return func(ctx context.Context, j *job) error {
		var refused error
		_, err := search(ctx, j.problem, papers.Options{
			Seed: j.options.Seed, Effort: j.options.Effort,
			Improved: func(plan *grid.Plan) { refused = errors.Join(refused, j.offer(plan)) },
		})
		return errors.Join(err, refused)
	}
}

func withClosingMIP(first run) run {
	return func(ctx context.Context, j *job) error {
		if err := first(ctx, j); err != nil {
			return err
		}
		step := closing.From(ctx)
		if step.Before != nil {
			step.Before(j.publish(j.finisher.finish(j.best(), response.Finishing{Quick: true})))
		}
		return program.UnlessTooHard(solveSingleLevel(ctx, j, cmp.Or(step.Work, closingWork*j.options.Effort)))
	}
}

func genetic(ctx context.Context, j *job) error {
	return j.sideBySide(
		func() (*grid.Plan, error) { return nil, heuristic(papers.GA)(ctx, j) },
		func() (*grid.Plan, error) {
			j.prove(ctx, int64(geneticBoundWork*j.options.Effort))
			return nil, nil
		},
	)
}
