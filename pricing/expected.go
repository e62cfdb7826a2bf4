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

// expectedPrices has the method solve the pooled days, and then refines its prices by playing the
// days one by one. Refining moves single prices, so it is left out under terms that forbid that.
func expectedPrices(ctx context.Context, p *grid.Problem, o Options) ([]float64, error) {
	free := p.Margin == 0 && !slices.ContainsFunc(p.MarketTerms(), func(term string) bool { return term != "contracted_kw" })
	var starts [][]float64
	for _, prices := range p.StartingPrices {
		starts = append(starts, prices.Expand(p.Slots))
	}
	if !free || !expected.RampsSuffice(p) {
		pool := expected.Pool(p)
		pooled, err := Solve(ctx, pool, Options{Method: o.Method, Seed: o.Seed, Effort: expected.PooledEffort(p, pool, o.Effort), QuickBound: true})
		if err != nil {
			return nil, err
		}
		if !free {
			return unlessWorseThanBase(p, pooled.Prices), nil
		}
		starts = append(starts, pooled.Prices)
	}
	prices, err := expected.Prices(ctx, p.Folded(), starts, o.Seed, o.Effort)
	roundPrices(p, prices)
	return prices, err
}

// unlessWorseThanBase returns the prices, or the base case's if those earn more over the separate
// days. Pooled days are smoother than any real one, so their best prices can lose money.
func unlessWorseThanBase(p *grid.Problem, prices []float64) []float64 {
	base := scheduler.BasePrices(p)
	if o := expected.Outlook(p.Folded(), prices, base); o.Planned.NetRevenue < o.BaseCase.NetRevenue {
		return base
	}
	return prices
}
