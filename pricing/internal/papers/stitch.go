package papers

import (
	"context"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/tariff"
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
		from, end := partAt(p, peakSlot(p, best.Plan))
		part, start := divide(p, best.Plan, drawingIn(best.Plan, from, end))
		low, high := slices.Clone(best.Prices), slices.Clone(best.Prices)
		for t := from; t < end; t++ {
			low[t], high[t] = p.PriceMin.At(t), p.PriceMax.At(t)
		}
		solved, err := program.Solve(ctx, part, start, program.Options{Low: low, High: high, Work: stitchWork * o.Effort, Seed: o.Seed})
		if err != nil {
			return best.Plan, err
		}
		prices := slices.Clone(best.Prices)
		copy(prices[from:end], solved.Plan.Prices[from:end])
		if !best.offer(verifiedResponse(p, prices)) || stopped(ctx, nil) {
			break
		}
	}
	return best.Plan, nil
}

// partAt returns the slots of the part that begins at a slot, widened to whole tariff periods.
func partAt(p *grid.Problem, slot int) (from, end int) {
	from, end = slot, min(slot+1+max(1, int(stitchHours/p.Hours())), p.Slots)
	for _, period := range p.TariffPeriods {
		if period.From < end && period.To > from {
			from, end = min(from, period.From), max(end, period.To)
		}
	}
	return from, end
}

// verifiedResponse returns the plan at the nearest allowed prices, or nil if it misses the problem's margin.
func verifiedResponse(p *grid.Problem, prices []float64) *grid.Plan {
	if plan := scheduler.Respond(p, tariff.New(p).Nearest(prices)); scheduler.Verify(p, plan) == nil {
		return plan
	}
	return nil
}

// divide returns the problem of some devices alone, and their share of the plan. A household
// with contracted power stays whole.
func divide(p *grid.Problem, plan *grid.Plan, places []place) (*grid.Problem, *grid.Plan) {
	part, share := *p, &grid.Plan{Prices: plan.Prices}
	part.Households = nil
	for i, at := range places {
		h, schedule := p.Households[at.household], plan.Households[at.household]
		if len(h.ContractedKW) == 0 {
			h.Devices, schedule.Devices = h.Devices[at.device:][:1], schedule.Devices[at.device:][:1]
		} else if i > 0 && places[i-1].household == at.household {
			continue
		}
		part.Households, share.Households = append(part.Households, h), append(share.Households, schedule)
	}
	scheduler.Score(&part, share)
	return &part, share
}
