package pricing

import (
	"context"
	"slices"

	"offpeak/grid"
	"offpeak/pricing/internal/expected"
	"offpeak/scheduler"
)

// knownShare of the effort goes into the known devices' ties, once prices are set.
const knownShare = 0.02

// solveExpected sets prices for a valid problem's expected days, and then runs for its known devices.
func solveExpected(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	known, method := *p, o.Method
	known.Expected, known.StartingPrices = nil, nil
	if o.Method != "base" && p.Incentives == nil { // else there are no prices to choose
		prices, err := expectedPrices(ctx, p, o)
		if err != nil {
			return nil, err
		}
		known.PriceMin, known.PriceMax = prices, prices
		o.Method, o.Effort, o.Improved = "auto", knownShare*o.Effort, nil
	}
	plan, err := Solve(ctx, &known, o)
	if err != nil {
		return nil, err
	}
	plan.Method, plan.Expected = method, expected.Outlook(p.Folded(), plan.Prices, scheduler.BasePrices(p))
	return plan, nil
}

// expectedPrices has the method solve the pooled days, and improves on that by playing them one
// by one. The latter moves single prices, which some terms forbid.
func expectedPrices(ctx context.Context, p *grid.Problem, o Options) ([]float64, error) {
	free := p.Margin == 0 && !slices.ContainsFunc(p.MarketTerms(), func(term string) bool { return term != "contracted_kw" })
	var starts [][]float64
	for _, prices := range p.StartingPrices {
		starts = append(starts, prices.Expand(p.Slots))
	}
	if !free || !expected.RampsSuffice(p) {
		pool := expected.Pool(p)
		pooled, err := Solve(ctx, pool, Options{Method: o.Method, Seed: o.Seed, Effort: expected.PooledEffort(p, pool, o.Effort)})
		if err != nil {
			return nil, err
		}
		if !free {
			return pooled.Prices, nil
		}
		starts = append(starts, pooled.Prices)
	}
	prices, err := expected.Prices(ctx, p.Folded(), starts, o.Seed, o.Effort)
	roundPrices(p, prices)
	return prices, err
}
