package bound

import (
	"context"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// WithLimits is Prove for devices whose limits can make their runs dearer. p is the problem
// without those limits, and the plan has any runs that keep them. Households can do no worse
// than buy those runs at the ceiling, and limits only add to what a schedule comes to.
func WithLimits(ctx context.Context, p *grid.Problem, plan *grid.Plan, work int64) float64 {
	r, ceiling := newResponses(ctx, p, work), p.PriceMax.Expand(p.Slots)
	r.mostCost = p.Hours() * dot(ceiling, r.baseKW)
	for t, kw := range r.baseKW {
		if kw < 0 { // generation costs most at the floor
			r.mostCost -= p.Hours() * kw * (ceiling[t] - p.PriceMin.At(t))
		}
	}
	for i, h := range p.Households {
		for j := range h.Devices {
			r.mostCost += device.Cost(&h.Devices[j], &plan.Households[i].Devices[j], ceiling, p.Hours())
		}
	}
	return min(descend(ctx, p, r, r.steps), widestMargin(p))
}
