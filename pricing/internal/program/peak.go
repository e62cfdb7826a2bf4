package program

import (
	"context"

	"offpeak/grid"
	"offpeak/mip"
)

// subproblemGap is close enough for a schedule that only guides a heuristic.
const subproblemGap = 1e-4

// MinimumPeak returns the runs with the lowest peak that it finds within the given work,
// whatever they cost the households. The plan's prices are the ceiling, at which the runs
// need not be cheapest ones. It is nil if none was found.
func MinimumPeak(ctx context.Context, p *grid.Problem, work float64) (*grid.Plan, error) {
	return withoutPrices(ctx, p, work, func(f *feeder) { f.AddCost(f.peak, 1) })
}

// FixedPeak is like MinimumPeak for the runs with the least inconvenience among those
// whose peak is at most peakKW.
func FixedPeak(ctx context.Context, p *grid.Problem, peakKW, work float64) (*grid.Plan, error) {
	return withoutPrices(ctx, p, work, func(f *feeder) {
		f.SetLimits(f.peak, 0, peakKW/f.unitKW)
		unitMoney := PriceUnit(p) * f.unitKW * p.Hours()
		f.AddObjective(1/unitMoney, f.inconvenience)
	})
}

func withoutPrices(ctx context.Context, p *grid.Problem, work float64, aim func(*feeder)) (*grid.Plan, error) {
	f := newFeeder(p)
	if err := f.addDevices(ctx, func(d *grid.Device, _, _ int) *Block { return AddFree(&f.Model, d, p.Hours()) }); err != nil {
		return nil, unlessEnded(ctx, err)
	}
	aim(f)
	solved, err := mip.Solve(ctx, &f.Model, mip.Options{Work: work, Gap: subproblemGap})
	if solved.Values == nil {
		return nil, err
	}
	return f.plan(solved.Values, p.PriceMax.Expand(p.Slots)), nil
}
