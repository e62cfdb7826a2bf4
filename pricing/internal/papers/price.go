package papers

import (
	"context"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

// maxRepricings limits the turns that inverse optimization and the breaking of ties take.
const maxRepricings = 5

// reprice returns the response to the nearest allowed prices, at the best prices for that response.
func reprice(ctx context.Context, p *grid.Problem, prices []float64) (*grid.Plan, error) {
	return price(ctx, p, withTiesBroken(p, scheduler.Unguided(p, tariff.New(p).Nearest(prices))))
}

// price returns the plan's runs at their best prices, or nil if no prices lead to them. Those
// prices leave devices indifferent, so it moves these to where the provider likes them, and
// prices the runs again while that earns more.
func price(ctx context.Context, p *grid.Problem, runs *grid.Plan) (best *grid.Plan, _ error) {
	for range maxRepricings {
		priced, err := program.Inverse(ctx, p, runs)
		if !earnsMore(priced, best) {
			return best, err
		}
		best, runs = priced, withTiesBroken(p, priced)
		if !earnsMore(runs, best) {
			break
		}
	}
	return best, nil
}

func withTiesBroken(p *grid.Problem, plan *grid.Plan) *grid.Plan {
	moved := response.CopyRuns(p, plan)
	response.BreakTies(p, moved)
	scheduler.Score(p, moved)
	return moved
}
