package market

import (
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
)

// Rounds of each of the bound's two halves: the least, whatever the work, and the most.
const leastRounds, mostRounds = 3, 400

// Bound returns a proven upper limit on net revenue, which is loose if ctx ends early.
//
// What households pay the provider is their whole cost, less their inconvenience and
// what they pay a competitor. So net revenue is at most the most that any prices can
// cost them, less the least that any schedule comes to in inconvenience, competitor's
// bills, spot cost and peak cost.
func Bound(ctx context.Context, p *grid.Problem, work float64) float64 {
	steps := int(work / 2 * stepsPerWork)
	return min(mostCost(ctx, p, steps)-leastBurden(ctx, p, steps), widestMargin(p))
}

// widestMargin is a bound that takes no search: every kWh earns the most that any slot
// can, and the peak is free.
func widestMargin(p *grid.Problem) float64 {
	f, hours := tariff.New(p), p.Hours()
	bound := hours * dot(f.Slots(f.Dearest(p.BaseLoadKW)), p.BaseLoadKW)
	widest := 0.0
	for t, kw := range p.BaseLoadKW {
		bound -= hours * kw * p.Spot.At(t)
		widest = max(widest, p.PriceMax.At(t)-p.Spot.At(t))
	}
	for _, h := range p.Households {
		for i := range h.Devices {
			bound += widest * h.Devices[i].Energy(hours)
		}
	}
	return bound
}

// mostCost limits the households' cost at any allowed prices, base load included. They
// can do no worse than any fixed schedule, or mean of schedules, and what that costs is
// linear in the prices. The mean is that of the responses to its own dearest prices.
func mostCost(ctx context.Context, p *grid.Problem, steps int) float64 {
	f, reference := tariff.New(p), *p
	if len(p.CompetitorRise) > 0 { // then ours is never the dearer supplier
		reference.CompetitorPrice, reference.CompetitorRise = nil, nil
	}
	state, most := response.New(&reference), math.Inf(1)
	baseKW, _ := p.FixedLoadKW()
	meanKW, meanRest := make([]float64, p.Slots), 0.0
	prices := f.Slots(f.Base())
	for round := 0; round < mostRounds && (round < leastRounds || state.Work() < steps) && ctx.Err() == nil; round++ {
		if state.Earliest(prices) != nil {
			break
		}
		weight, rest := 2/float64(round+2), state.Cost()
		for t, kw := range state.BilledKW() {
			rest -= p.Hours() * prices[t] * (kw - baseKW[t])
			meanKW[t] += weight * (kw - meanKW[t])
		}
		meanRest += weight * (rest - meanRest)
		dearest := f.Slots(f.Dearest(meanKW))
		most = min(most, meanRest+p.Hours()*mostPaid(p, dearest, meanKW))
		if slices.Equal(dearest, prices) && p.AveragePrice == nil {
			break
		}
		prices = dearest
	}
	return most
}

// mostPaid returns the sum of price times load, when only so many prices can follow a
// competitor's rise.
func mostPaid(p *grid.Problem, prices, loadKW []float64) float64 {
	paid, rises := 0.0, make([]float64, p.Slots)
	for t, kw := range loadKW {
		paid += prices[t] * kw
		if over := prices[t] - p.CompetitorPrice.At(t); len(p.CompetitorRise) > 0 && over > 0 && kw > 0 {
			paid -= over * kw
			rises[t] = p.CompetitorRise.At(t) * kw
		}
	}
	slices.Sort(rises)
	followed, unlimited := 0.0, dot(prices, loadKW)
	for _, rise := range rises[p.Slots-p.CompetitorRiseSlots:] {
		followed += rise
	}
	return min(paid+followed, unlimited)
}

func dot(a, b []float64) float64 {
	sum := 0.0
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}

// leastBurden limits from below what any schedule comes to. Weights on the slots that
// sum to at most peak_cost charge no more than the peak does, and turn the least burden
// into the households' least cost at spot plus weight. The weights grow where load is high.
func leastBurden(ctx context.Context, p *grid.Problem, steps int) float64 {
	quoted := *p
	quoted.CompetitorRise = nil
	state, least := response.New(&quoted), math.Inf(-1)
	state.GroupWork = response.DefaultGroupWork / 20
	baseKW, otherKW := p.FixedLoadKW()
	// One more slot, always empty, takes the weight that a negative peak must not have.
	scores, weights := make([]float64, p.Slots+1), make([]float64, p.Slots+1)
	prices := make([]float64, p.Slots)
	for round := 0; round < mostRounds && (round < leastRounds || state.Work() < steps) && ctx.Err() == nil; round++ {
		softmax(weights, scores, p.PeakCost)
		for t := range prices {
			prices[t] = p.Spot.At(t) + weights[t]/p.Hours()
		}
		if state.Earliest(prices) != nil {
			break
		}
		least = max(least, state.Cost()+p.Hours()*dot(prices, baseKW)+dot(otherKW, weights))
		if p.PeakCost == 0 {
			break
		}
		loadKW := append(state.BilledKW(), 0)
		for t, kw := range otherKW {
			loadKW[t] += kw
		}
		spread := slices.Max(loadKW) - slices.Min(loadKW)
		for t := 0; t < len(scores) && spread > 0; t++ {
			scores[t] += 2 * loadKW[t] / spread / math.Pow(float64(round+1), 0.6)
		}
	}
	return least
}

// softmax shares a total in proportion to the exponentials of the scores.
func softmax(shares, scores []float64, total float64) {
	top, sum := slices.Max(scores), 0.0
	for i, score := range scores {
		shares[i] = math.Exp(score - top)
		sum += shares[i]
	}
	for i := range shares {
		shares[i] *= total / sum
	}
}
