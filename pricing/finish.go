package pricing

import (
	"cmp"
	"context"
	"fmt"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/pricing/internal/bound"
	"offpeak/scheduler"
)

// limitsBoundWork takes some tenths of a second.
const limitsBoundWork = 5e7

// finisher turns the plans of a search, which ignores devices' limits, into plans that devices
// can follow. It keeps their prices.
type finisher struct {
	// problem has the limits, and free is the same without them.
	problem, free *grid.Problem
	// mayCost says that the limits can change what households pay. A better plan of the search
	// may then finish worse, and the search's bounds do not hold.
	mayCost bool
	// improved says that the search has beaten its base case.
	improved bool
	// With limits, base is the true base case. kept is that or, if the limits may cost, the
	// best finished plan so far.
	base, kept *grid.Plan
	// A proven limit on net revenue is the search's plus allowance, or else ownBound.
	allowance float64
	ownBound  *float64
}

func newFinisher(p *grid.Problem) *finisher {
	return &finisher{problem: p, free: response.WithoutLimits(p), mayCost: response.LimitsMayCost(p)}
}

// note is told of each better plan of the search, verified. The first is its base case.
func (f *finisher) note(found *grid.Plan, first bool) error {
	f.improved = !first
	if !first || f.free == f.problem {
		return nil
	}
	f.base = scheduler.Unguided(f.problem, found.Prices)
	f.kept = f.base
	switch {
	case f.mayCost && f.problem.Incentives != nil: // dearer first bills lower the incentives, which count twice
		f.allowance = 2 * max(scheduler.Measure(f.problem, f.base).Bill-scheduler.Measure(f.free, found).Bill, 0)
	case f.mayCost:
		f.ownBound = new(bound.WithLimits(context.Background(), f.free, f.base, limitsBoundWork))
	}
	if err := scheduler.Verify(f.problem, f.base); err != nil {
		return fmt.Errorf("within the devices' limits: %w", err)
	}
	return nil
}

// bound turns a limit on the net revenue of the search's plans into one for finished plans.
func (f *finisher) bound(free float64) float64 {
	if f.ownBound != nil {
		return *f.ownBound
	}
	return free + f.allowance
}

// finish returns a verified plan for a verified one of the search, or a better one that it has kept.
func (f *finisher) finish(found *grid.Plan, how response.Finishing) *grid.Plan {
	if !f.improved {
		return cmp.Or(f.base, found)
	}
	plan := f.verified(found, how)
	if f.free == f.problem {
		return cmp.Or(plan, found)
	}
	if plan == nil {
		plan = f.verified(scheduler.Unguided(f.free, found.Prices), how)
	}
	if plan != nil && plan.NetRevenue > f.kept.NetRevenue {
		if f.mayCost {
			f.kept = plan
		}
		return plan
	}
	if how.Quick || f.kept == f.base {
		return f.kept
	}
	return cmp.Or(f.verified(f.kept, how), f.kept) // it has had only a quick finish
}

// verified returns nil if finishing fails, which rounding at the edge of a tie can bring about.
func (f *finisher) verified(found *grid.Plan, how response.Finishing) *grid.Plan {
	plan, err := response.Finish(f.problem, found, how)
	if err != nil {
		return nil
	}
	figures := scheduler.Measure(f.problem, plan)
	plan.NetRevenue, plan.PeakKW = figures.NetRevenue, figures.PeakKW
	if !f.mayCost { // else an unused discount may be why a run is marked as limited
		liftIdlePrices(f.problem, plan.Prices, figures.DeviceKW)
	}
	if scheduler.Verify(f.problem, plan) != nil {
		return nil
	}
	return plan
}
