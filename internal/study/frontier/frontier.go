// Package frontier traces net revenue against peak, by solving one problem at several peak costs.
package frontier

import (
	"context"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"offpeak/grid"
	"offpeak/internal/solver"
	"offpeak/scheduler"
)

// Point is the best plan found for one peak cost.
type Point struct {
	PeakCost float64 `json:"peak_cost"`
	PeakKW   float64 `json:"peak_kw"`
	// Revenue is before the peak is paid for, and NetRevenue after.
	Revenue        float64 `json:"revenue"`
	NetRevenue     float64 `json:"net_revenue"`
	BaseNetRevenue float64 `json:"base_net_revenue"`
	Bill           float64 `json:"bill"`
	CutOff         bool    `json:"cut_off"`
	// Plan is verified for the problem at PeakCost.
	Plan *grid.Plan `json:"-"`
}

// Costs returns a range of peak costs round the problem's own or, if that is zero,
// round the price of a kW for one hour.
func Costs(p *grid.Problem) []float64 {
	middle := p.PeakCost
	if middle == 0 {
		middle = p.PriceScale()
	}
	return []float64{0, middle / 4, middle / 2, middle, 2 * middle, 4 * middle}
}

// Trace solves the job at each peak cost, as many at once as s allows, and returns the
// points by rising cost. It calls solved after each solve, from any goroutine.
func Trace(ctx context.Context, s solver.Solver, job solver.Job, peakCosts []float64, solved func()) ([]Point, error) {
	peakCosts = slices.Compact(slices.Sorted(slices.Values(peakCosts)))
	problems, plans := make([]*grid.Problem, len(peakCosts)), make([]*grid.Plan, len(peakCosts))
	for i, cost := range peakCosts {
		problems[i] = new(*job.Problem)
		problems[i].PeakCost = cost
		if err := problems[i].Validate(); err != nil {
			return nil, err
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	for i, p := range problems {
		group.Go(func() (err error) {
			job := job
			job.Problem, job.QuickBound = p, true // a point has no gap
			if plans[i], err = s.Solve(ctx, job); err != nil {
				return fmt.Errorf("at peak cost %g: %w", p.PeakCost, err)
			}
			solved()
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	points := make([]Point, len(plans))
	for i, p := range problems {
		if len(p.Expected) > 0 {
			points[i] = expectedPoint(i, problems, plans)
			continue
		}
		plan := bestOf(p, plans[i], plans)
		points[i] = Point{
			PeakCost: p.PeakCost, PeakKW: plan.PeakKW, Revenue: plan.NetRevenue + p.PeakCharge(plan.PeakKW), NetRevenue: plan.NetRevenue,
			BaseNetRevenue: scheduler.Base(p).NetRevenue, Bill: scheduler.Measure(p, plan).Bill, CutOff: plans[i].CutOff, Plan: plan,
		}
	}
	return points, nil
}

// expectedPoint returns the best of all the plans at the ith peak cost, by their mean results over
// the expected days. A mean peak does not tell how far the days exceed a paid peak or a limit, so
// with either the point keeps its own plan.
func expectedPoint(i int, problems []*grid.Problem, plans []*grid.Plan) Point {
	p := problems[i]
	_, otherKW := p.FixedLoadKW()
	pointOf := func(plan *grid.Plan) Point {
		mean := plan.Expected.Planned
		point := Point{PeakKW: mean.PeakKW, NetRevenue: mean.NetRevenue, Bill: mean.Bill, Plan: new(*plan)}
		for t, kw := range mean.LoadKW {
			point.Revenue += p.Hours() * (kw - otherKW[t]) * (plan.Prices[t] - p.Spot.At(t))
		}
		return point
	}
	best := pointOf(plans[i])
	for k := 0; k < len(plans) && p.PaidPeakKW == 0 && p.FeederLimitKW == 0; k++ {
		rival := pointOf(plans[k])
		rival.NetRevenue = rival.Revenue - p.PeakCharge(rival.PeakKW)
		if rival.NetRevenue > best.NetRevenue {
			best = rival
		}
	}
	scheduler.Score(problems[i], best.Plan)
	best.PeakCost, best.BaseNetRevenue, best.CutOff = problems[i].PeakCost, plans[i].Expected.BaseCase.NetRevenue, plans[i].CutOff
	return best
}

// bestOf returns the best of all the plans at one peak cost. Households do not see the peak cost, so
// a plan made for another cost is valid here too. Taking the best keeps the frontier monotonic.
func bestOf(p *grid.Problem, own *grid.Plan, plans []*grid.Plan) *grid.Plan {
	best := own
	for _, other := range plans {
		rival := new(*other)
		scheduler.Score(p, rival)
		if rival.NetRevenue > best.NetRevenue && p.OverloadKW(rival.PeakKW) <= p.OverloadKW(best.PeakKW) && scheduler.Verify(p, rival) == nil {
			rival.Bound, rival.Gap = max(own.Bound, rival.NetRevenue), own.Gap
			best = rival
		}
	}
	return best
}
