package program

import (
	"context"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
)

// subproblemGap is close enough for a schedule that only guides a heuristic.
const subproblemGap = 1e-4

// MinimumPeak returns the runs with the lowest peak that it finds within the given work,
// whatever they cost the households. They keep within contracted power, and buy from the
// provider. The plan has the base case's prices, at which the runs need not be cheapest ones.
// It is nil if none was found.
func MinimumPeak(ctx context.Context, p *grid.Problem, work float64) (*grid.Plan, error) {
	return withoutPrices(ctx, p, work, func(f *feeder) { f.AddCost(f.peak, 1) })
}

// FixedPeak is like MinimumPeak for the runs with the least inconvenience among those
// whose peak is at most peakKW.
func FixedPeak(ctx context.Context, p *grid.Problem, peakKW, work float64) (*grid.Plan, error) {
	return withoutPrices(ctx, p, work, func(f *feeder) {
		f.limitPeak(peakKW)
		f.AddObjective(1/f.unitMoney(), f.inconvenience)
	})
}

func withoutPrices(ctx context.Context, p *grid.Problem, work float64, aim func(*feeder)) (*grid.Plan, error) {
	f, err := newFeeder(p, response.New(p))
	if err != nil {
		return nil, err
	}
	err = f.addGroups(ctx, func(g *group) {
		for _, d := range g.members {
			d.addFree(&f.Model)
		}
	})
	if err != nil {
		return nil, unlessEnded(ctx, err)
	}
	f.addPeak()
	aim(f)
	solved, err := mip.Solve(ctx, &f.Model, mip.Options{Work: work, Gap: subproblemGap})
	if solved.Values == nil {
		return nil, err
	}
	return f.plan(solved.Values, scheduler.BasePrices(p), nil), nil
}
