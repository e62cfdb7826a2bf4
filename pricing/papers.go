package pricing

import (
	"context"
	"errors"

	"offpeak/grid"
	"offpeak/pricing/internal/papers"
	"offpeak/pricing/internal/program"
)

// closingWork stands for the 150 s that the papers give the MIP step of PH and PSH.
const closingWork = 150

func init() {
	methods["exact"] = func(ctx context.Context, j *job) error { return solveSingleLevel(ctx, j, 0) }
	methods["ph"] = withClosingMIP(heuristicMethod(papers.PH))
	methods["psh"] = withClosingMIP(heuristicMethod(papers.PSH))
	methods["load-shifting"] = heuristicMethod(papers.LoadShifting)
	methods["divide-and-stitch"] = heuristicMethod(papers.DivideAndStitch)
	methods["peak-cuts"] = heuristicMethod(papers.PeakCuts)
}

// solveSingleLevel searches the whole single-level program from the job's best plan.
// Zero work means until the optimum is proven.
func solveSingleLevel(ctx context.Context, j *job, work float64) error {
	result, err := program.Polish(ctx, j.problem, j.best(), program.Options{Work: work, Seed: int(j.options.Seed)})
	if err != nil {
		return err
	}
	j.tighten(result.Bound)
	return j.offer(result.Plan)
}

func heuristicMethod(run func(context.Context, *grid.Problem, papers.Options) (*grid.Plan, error)) method {
	return func(ctx context.Context, j *job) error {
		var refused error
		_, err := run(ctx, j.problem, papers.Options{
			Seed: j.options.Seed, Effort: j.options.Effort,
			Improved: func(plan *grid.Plan) { refused = errors.Join(refused, j.offer(plan)) },
		})
		return errors.Join(err, refused)
	}
}

func withClosingMIP(first method) method {
	return func(ctx context.Context, j *job) error {
		if err := first(ctx, j); err != nil {
			return err
		}
		if err := solveSingleLevel(ctx, j, closingWork*j.options.Effort); !errors.Is(err, program.ErrTooLarge) {
			return err
		}
		return nil
	}
}
