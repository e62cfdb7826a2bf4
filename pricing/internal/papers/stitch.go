package papers

import (
	"context"
	"slices"

	"offpeak/grid"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

const (
	// stitchHours is how far beyond the peak slot a part reaches.
	stitchHours = 4
	stitchWork  = 15.0
	maxStitches = 10
)

// DivideAndStitch solves the single-level program for only the prices of the peak slot and
// those just after it, and only the devices that run then. It puts those prices among the
// others, lets all households respond, and repeats at the new peak while that earns more.
func DivideAndStitch(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	best := newIncumbent(p, o)
	for range maxStitches {
		from := peakSlot(p, best.Plan)
		end := min(from+1+max(1, int(stitchHours/p.Hours())), p.Slots)
		part, start := divide(p, best.Plan, drawingIn(best.Plan, from, end))
		low, high := slices.Clone(best.Prices), slices.Clone(best.Prices)
		for t := from; t < end; t++ {
			low[t], high[t] = p.PriceMin.At(t), p.PriceMax.At(t)
		}
		solved, err := program.Polish(ctx, part, start, program.Options{Low: low, High: high, Work: stitchWork * o.Effort, Seed: int(o.Seed)})
		if err != nil {
			return best.Plan, err
		}
		prices := slices.Clone(best.Prices)
		copy(prices[from:end], solved.Plan.Prices[from:end])
		if !best.offer(response(p, prices)) || stopped(ctx, nil) {
			break
		}
	}
	return best.Plan, nil
}

// response returns the plan at some prices, or nil if it misses the problem's margin.
func response(p *grid.Problem, prices []float64) *grid.Plan {
	if plan := scheduler.Respond(p, prices); scheduler.Verify(p, plan) == nil {
		return plan
	}
	return nil
}

// divide returns the problem of some devices alone, and their share of the plan.
func divide(p *grid.Problem, plan *grid.Plan, places []place) (*grid.Problem, *grid.Plan) {
	part, share := *p, &grid.Plan{Prices: plan.Prices}
	part.Households = nil
	for _, at := range places {
		part.Households = append(part.Households, grid.Household{Devices: []grid.Device{*at.of(p)}})
		share.Households = append(share.Households, grid.Schedule{Devices: []grid.Run{*at.in(plan)}})
	}
	scheduler.Score(&part, share)
	return &part, share
}
