// Package bound proves upper limits on net revenue, at any size and under any terms.
//
// What households pay the provider is their whole cost, less their inconvenience and what they
// pay a competitor. So net revenue is at most
//
//	the most that any allowed prices can cost the households
//	− the least that any schedule comes to in inconvenience, competitor's bills, spot cost and peak cost
//
// Weights on the slots that sum to at most peak_cost charge no more than the peak does. With
// them in place of the peak, each household can choose alone. Any weights give a true bound,
// and [Prove] searches for good ones.
package bound

import (
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/tariff"
	"offpeak/pricing/internal/flat"
)

// rounds is how often the search for weights starts again, each time with shorter steps.
const rounds = 4

// A relaxation is the problem with weights on the slots in place of the peak.
type relaxation interface {
	// beginRound lets it learn from the last round, and says how many steps the next has.
	beginRound(steps int)
	// solve returns the bound for the weights, and sets loadKW to the load that reaches it.
	// The bound is infinite if the relaxation can go no further.
	solve(weights, loadKW []float64) float64
}

// Prove returns an upper limit on the net revenue of a folded problem, whose flat model is m.
// Work counts options looked at. The limit holds, but is loose, if ctx ends early.
func Prove(ctx context.Context, p *grid.Problem, m *flat.Model, work int64) float64 {
	switch {
	case p.Incentives != nil: // households do not follow prices; coordinating them proves more
		return widestMargin(p)
	case m.Exact && p.AveragePrice == nil:
		r := newDiscounts(m)
		return descend(ctx, p, r, r.steps(work))
	}
	r := newResponses(ctx, p, work)
	return min(descend(ctx, p, r, r.steps), widestMargin(p))
}

// descend returns the lowest bound that it meets. It is mirror descent with momentum: weight
// flows to the slots with the most load.
func descend(ctx context.Context, p *grid.Problem, r relaxation, steps int) float64 {
	// One more slot, always empty, takes the weight that a feeder that only exports must not have.
	vector := func() []float64 { return make([]float64, p.Slots+1) }
	scores, weights, loadKW, trend := vector(), vector(), vector(), vector()
	best := math.Inf(1)
	for round := range rounds {
		r.beginRound(steps)
		for step := range steps {
			softmax(weights, scores, p.PeakCost)
			bound := r.solve(weights[:p.Slots], loadKW[:p.Slots])
			best = min(best, bound)
			if ctx.Err() != nil || math.IsInf(bound, 1) {
				return best
			}
			spread := slices.Max(loadKW) - slices.Min(loadKW)
			pace := 2 / float64(1+round) * math.Pow(0.01, float64(step)/float64(steps))
			for t, kw := range loadKW {
				trend[t] += (kw/max(spread, math.SmallestNonzeroFloat32) - trend[t]) / 2
				scores[t] += pace * trend[t]
			}
		}
	}
	return best
}

// softmax shares a total in proportion to the exponentials of the scores. It also keeps the
// scores close enough together for any slot to come back.
func softmax(weights, scores []float64, total float64) {
	top, sum := slices.Max(scores), 0.0
	for t := range scores {
		scores[t] = max(scores[t]-top, -12)
		weights[t] = math.Exp(scores[t])
		sum += weights[t]
	}
	for t := range weights {
		weights[t] *= total / sum
	}
}

// widestMargin is a bound that takes no search: every kWh earns the most that any slot can,
// and the peak is free.
func widestMargin(p *grid.Problem) float64 {
	prices := p.PriceMax.Expand(p.Slots)
	if p.Incentives == nil { // else that is the fixed tariff
		f := tariff.New(p)
		prices = f.Slots(f.Dearest(p.BaseLoadKW))
	}
	bound, widest := 0.0, math.Inf(-1)
	if len(p.CompetitorPrice) > 0 {
		widest = 0 // load that would lose money may go to the competitor
	}
	for t, price := range prices {
		bound += p.Hours() * p.BaseLoadKW.At(t) * (price - p.Spot.At(t))
		widest = max(widest, p.PriceMax.At(t)-p.Spot.At(t))
	}
	for _, h := range p.Households {
		for i := range h.Devices {
			if d := &h.Devices[i]; device.General(d) {
				bound += mostEarned(p, d)
			} else {
				bound += widest * d.Energy(p.Hours())
			}
		}
	}
	return bound
}

// mostEarned limits what a device earns the provider whose energy is not fixed: each slot has
// the power and the price that suit best.
func mostEarned(p *grid.Problem, d *grid.Device) (most float64) {
	form := device.FormOf(d, p.Hours())
	for t := d.From; t < d.To; t++ {
		most += p.Hours() * max(0, form.PeakKW*(p.PriceMax.At(t)-p.Spot.At(t)), form.ExportKW*(p.Spot.At(t)-p.PriceMin.At(t)))
	}
	return most
}
