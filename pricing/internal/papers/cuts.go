package papers

import (
	"context"

	"offpeak/grid"
	"offpeak/pricing/internal/program"
)

const (
	// cutSteps divides the base case's peak. On the thesis's problems a step is then about its 1 kW.
	cutSteps = 64
	cutWork  = 15.0
)

// PeakCuts solves the single-level program under an ever lower limit on the peak, for
// as long as that earns more.
func PeakCuts(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	best := newIncumbent(p, o)
	for stepKW := best.PeakKW / cutSteps; best.PeakKW > 0; {
		solved, err := program.Solve(ctx, p, best.Plan, program.Options{
			PeakKW: new(max(0, best.PeakKW-stepKW)), Work: cutWork * o.Effort, Seed: o.Seed,
		})
		if !best.offer(solved.Plan) || stopped(ctx, err) {
			return best.Plan, err
		}
	}
	return best.Plan, nil
}
