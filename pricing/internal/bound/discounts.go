package bound

import (
	"math"
	"slices"

	"offpeak/pricing/internal/flat"
	"offpeak/scheduler"
)

// discounts is the relaxation on the flat model. It is tighter than responses, since it also
// charges the provider for the discounts that make units move. With q the discounts from the
// ceiling, two more facts hold for every plan:
//
//  1. A unit could take its base run, so its bill is at most its cost in the base case,
//     less its inconvenience, less the discount on its base run. The provider thus loses
//     at least Σ q·B, with B the billed energy of the base case.
//  2. A unit takes an option that costs it Δ more at the ceiling only if q gives it Δ.
//     Make each unit liable for a share of B in each slot: its move then costs the provider
//     that share of the discount that it needs.
//
// Any shares give a true bound. Each round raises those of the units that moved in the last.
type discounts struct {
	*flat.Model
	base *flat.State
	// fixed is what no choice changes, but for the weights.
	fixed float64
	// baseKW is B as power. liability is each unit's share of it, non-preemptive units first.
	// lossRate is what the provider loses in each slot for a Δ of 1 at a liability of 1.
	baseKW, liability, lossRate []float64
	// extra is Δ per kWh for each option of each unit, or +Inf if no prices can meet it.
	extra  [][]float64
	moved  []float64 // how much each unit has lately left its base run
	forget float64   // the weight of the latest step in moved

	ranking                       flat.Ranking
	perSlot, perStart, buffer, kw []float64
}

// maxDiscountSteps is where further steps in a round no longer pay.
const maxDiscountSteps = 1500

// steps returns how many steps each round can have within the work.
func (r *discounts) steps(work int64) int {
	return int(min(work/rounds/(4*r.Options+r.ShapeWork+30*int64(r.Slots)), maxDiscountSteps)) + 1
}

func newDiscounts(m *flat.Model) *discounts {
	perSlot := func() []float64 { return make([]float64, m.Slots) }
	r := &discounts{
		Model: m, base: m.Respond(m.High), baseKW: perSlot(), lossRate: perSlot(), perSlot: perSlot(), buffer: perSlot(), kw: perSlot(),
		liability: make([]float64, m.Units()), moved: slices.Repeat([]float64{1}, m.Units()), perStart: make([]float64, m.Starts), ranking: flat.NewRanking(m),
	}
	m.Load(r.baseKW, r.base)
	for t := range r.baseKW {
		r.fixed += m.Hours * (m.High[t] - m.Spot[t]) * (m.SteadyKW[t] - m.OtherKW[t])
		r.baseKW[t] -= m.OtherKW[t]
		if r.baseKW[t] < 0 { // a discount on exports earns money
			r.fixed -= m.Hours * r.baseKW[t] * (m.High[t] - m.Low[t])
			r.baseKW[t] = 0
		}
	}
	lowest := make([]float64, m.Starts)
	m.Average(r.perStart, m.High)
	m.Average(lowest, m.Low)
	for i := range m.NonPreemptive {
		c := &m.NonPreemptive[i]
		costs := c.Costs(make([]float64, c.Options), r.perStart)
		r.fixed += m.Hours * c.SumKW * slices.Min(costs)
		r.addExtra(costs, c.Costs(r.buffer, lowest), slices.Min(costs))
	}
	for i := range m.Preemptive {
		c := &m.Preemptive[i]
		costs, marginal := c.Costs(make([]float64, c.Options), m.High), math.Inf(-1)
		for o, kw := range r.base.Power[c.At : c.At+c.Options] {
			r.fixed += m.Hours * kw * costs[o]
			if kw > 0 {
				marginal = max(marginal, costs[o])
			}
		}
		r.addExtra(costs, c.Costs(r.buffer, m.Low), marginal)
	}
	return r
}

// addExtra turns a unit's costs at the ceiling into its row of extra.
func (r *discounts) addExtra(costs, floorCosts []float64, marginal float64) {
	tie := 4 * scheduler.TieTolerance * r.PriceScale
	for o := range costs {
		costs[o] = max(0, costs[o]-marginal-tie)
		if floorCosts[o] > marginal+tie {
			costs[o] = math.Inf(1)
		}
	}
	r.extra = append(r.extra, costs)
}

func (r *discounts) beginRound(steps int) {
	r.forget = 2 / float64(steps+1)
	clear(r.lossRate)
	for i := range r.liability {
		r.liability[i] = (r.liability[i] + r.moved[i]) / 4
	}
	for i, c := range r.NonPreemptive {
		// A non-preemptive unit gains from a discount only where its new run draws more than its base run.
		topKW := slices.Max(c.KW)
		for k := range c.Options + len(c.KW) - 1 {
			if at := k - r.base.Start[i]; at < 0 || at >= len(c.KW) || c.KW[at] < topKW {
				r.lossRate[c.From+k] += r.liability[i] * topKW
			}
		}
	}
	for i, c := range r.Preemptive {
		for o, extra := range r.extra[len(r.NonPreemptive)+i] {
			if extra > 0 && !math.IsInf(extra, 1) {
				r.lossRate[c.From+o] += r.liability[len(r.NonPreemptive)+i] * c.MaxKW
			}
		}
	}
	for t, claimedKW := range r.lossRate {
		r.lossRate[t] = math.MaxFloat32 // no unit can gain from a discount in a slot that none claims
		if claimedKW > 0 {
			r.lossRate[t] = r.baseKW[t] / claimedKW
		}
	}
}

func (r *discounts) solve(weights, loadKW []float64) float64 {
	value := r.fixed
	for t, kw := range r.SteadyKW {
		value -= weights[t] * kw
		r.perSlot[t] = r.Spot[t] + weights[t]/r.Hours
	}
	copy(loadKW, r.SteadyKW)
	r.Average(r.perStart, r.perSlot)
	for i := range r.NonPreemptive {
		c := &r.NonPreemptive[i]
		costs := c.Costs(r.buffer, r.perStart)
		best, least := r.base.Start[i], costs[r.base.Start[i]]
		for o, extra := range r.extra[i] {
			if costs[o] < least && !math.IsInf(extra, 1) {
				if cost := costs[o] + extra*r.liability[i]*slices.Min(r.lossRate[c.From+o:][:len(c.KW)]); cost < least {
					best, least = o, cost
				}
			}
		}
		value -= r.Hours * c.SumKW * least
		for k, kw := range c.KW {
			loadKW[c.From+best+k] += kw
		}
		r.moved[i] += r.forget * (min(1, math.Abs(float64(best-r.base.Start[i]))) - r.moved[i])
	}
	for i := range r.Preemptive {
		c, unit := &r.Preemptive[i], len(r.NonPreemptive)+i
		costs, power, moved := c.Costs(r.buffer, r.perSlot), r.kw[:c.Options], 0.0
		for o, extra := range r.extra[unit] {
			if math.IsInf(extra, 1) {
				costs[o] = math.MaxFloat32
			} else {
				costs[o] += extra * r.liability[unit] * r.lossRate[c.From+o]
			}
		}
		r.ranking.Fill(c, costs, power, 0)
		for o, kw := range power {
			value -= r.Hours * kw * costs[o]
			loadKW[c.From+o] += kw
			if kw > 0 && r.extra[unit][o] > 0 {
				moved = 1
			}
		}
		r.moved[unit] += r.forget * (moved - r.moved[unit])
	}
	return value
}
