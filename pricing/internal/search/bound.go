package search

import (
	"context"
	"math"
	"slices"

	"offpeak/scheduler"
)

// relaxation bounds net revenue by a problem in which every unit chooses alone. With q
// the discounts from the ceiling, three facts hold for every plan:
//
//  1. Any weights w ≥ 0 that sum to at most the peak cost give peak cost·peak ≥ Σ w·load.
//  2. A unit could take its base run, so its bill is at most its cost in the base case,
//     less its inconvenience, less the discount on its base run. The provider thus loses
//     at least Σ q·B, with B the billed energy of the base case.
//  3. A unit takes an option that costs it Δ more at the ceiling only if q gives it Δ.
//     Let each unit answer for a share of B in each slot: its move then costs the provider
//     that share of the discount that it needs.
//
// Any weights and shares give a true bound; Bound searches for good ones.
type relaxation struct {
	*Model
	base *State
	// fixed is what no choice changes, but for the weights.
	fixed float64
	// baseKW is B as power. onus is how much each unit answers for, cycles first, and toll
	// what the provider loses in each slot for each unit of Δ at full onus.
	baseKW, onus, toll []float64
	// extra is Δ per kWh for each option of each unit, or +Inf if no prices can meet it.
	extra [][]float64
	moved []float64 // how much each unit has lately left its base run

	ranking                       ranking
	perSlot, perStart, buffer, kw []float64
}

const (
	boundRounds = 4
	// maxBoundSteps is where further steps on the weights no longer pay.
	maxBoundSteps = 1500
)

// Bound returns a proven upper limit on net revenue.
func (m *Model) Bound(ctx context.Context, work int64) float64 {
	r := newRelaxation(m)
	steps := int(min(work/boundRounds/(4*m.options+m.shapeWork+30*int64(m.slots)), maxBoundSteps)) + 1
	// The last score is for a peak of zero, which a feeder that only exports has.
	scores, weights, loadKW := make([]float64, m.slots+1), make([]float64, m.slots+1), make([]float64, m.slots+1)
	trend, best := make([]float64, m.slots+1), math.Inf(1)
	for round := range boundRounds {
		r.share()
		for step := range steps {
			softmax(weights, scores, m.problem.PeakCost)
			best = min(best, r.value(weights, loadKW[:m.slots], 2/float64(steps+1)))
			if ctx.Err() != nil {
				return best
			}
			// Mirror descent with momentum: weight flows to the slots with most load.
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

// softmax also keeps the scores close enough together for any slot to come back.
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

func newRelaxation(m *Model) *relaxation {
	perSlot := func() []float64 { return make([]float64, m.slots) }
	r := &relaxation{
		Model: m, base: m.respond(m.high), baseKW: perSlot(), toll: perSlot(), perSlot: perSlot(), buffer: perSlot(), kw: perSlot(),
		onus: make([]float64, m.Units()), moved: slices.Repeat([]float64{1}, m.Units()), perStart: make([]float64, m.starts), ranking: newRanking(m),
	}
	m.load(r.baseKW, r.base)
	for t := range r.baseKW {
		r.fixed += m.hours * (m.high[t] - m.spot[t]) * (m.steadyKW[t] - m.otherKW[t])
		if r.baseKW[t] -= m.otherKW[t]; r.baseKW[t] < 0 { // a discount on exports earns money
			r.fixed -= m.hours * r.baseKW[t] * (m.high[t] - m.low[t])
			r.baseKW[t] = 0
		}
	}
	lowest := make([]float64, m.starts)
	m.average(r.perStart, m.high)
	m.average(lowest, m.low)
	for i := range m.cycles {
		c := &m.cycles[i]
		costs := c.costs(make([]float64, c.options), r.perStart)
		r.fixed += m.hours * c.sumKW * slices.Min(costs)
		r.addExtra(costs, c.costs(r.buffer, lowest), slices.Min(costs))
	}
	for i := range m.chargers {
		c := &m.chargers[i]
		costs, marginal := c.costs(make([]float64, c.options), m.high), math.Inf(-1)
		for o, kw := range r.base.power[c.at : c.at+c.options] {
			if r.fixed += m.hours * kw * costs[o]; kw > 0 {
				marginal = max(marginal, costs[o])
			}
		}
		r.addExtra(costs, c.costs(r.buffer, m.low), marginal)
	}
	return r
}

// addExtra turns a unit's costs at the ceiling into its row of extra.
func (r *relaxation) addExtra(costs, floorCosts []float64, marginal float64) {
	tie := 4 * scheduler.TieTolerance * r.priceScale
	for o := range costs {
		if costs[o] = max(0, costs[o]-marginal-tie); floorCosts[o] > marginal+tie {
			costs[o] = math.Inf(1)
		}
	}
	r.extra = append(r.extra, costs)
}

// share puts the onus on the units that moved, and works out the tolls.
func (r *relaxation) share() {
	clear(r.toll)
	for i := range r.onus {
		r.onus[i] = (r.onus[i] + r.moved[i]) / 4
	}
	for i, c := range r.cycles {
		// A cycle gains from a discount only where its new run draws more than its base run.
		topKW := slices.Max(c.kw)
		for k := range c.options + len(c.kw) - 1 {
			if at := k - r.base.start[i]; at < 0 || at >= len(c.kw) || c.kw[at] < topKW {
				r.toll[c.from+k] += r.onus[i] * topKW
			}
		}
	}
	for i, c := range r.chargers {
		for o, extra := range r.extra[len(r.cycles)+i] {
			if extra > 0 && !math.IsInf(extra, 1) {
				r.toll[c.from+o] += r.onus[len(r.cycles)+i] * c.maxKW
			}
		}
	}
	for t, claimedKW := range r.toll {
		if r.toll[t] = math.MaxFloat32; claimedKW > 0 { // where nobody answers, nobody gains
			r.toll[t] = r.baseKW[t] / claimedKW
		}
	}
}

// value returns the bound for the weights, and sets the load of the units' choices.
func (r *relaxation) value(weights, loadKW []float64, forget float64) float64 {
	value := r.fixed
	for t, kw := range r.steadyKW {
		value -= weights[t] * kw
		r.perSlot[t] = r.spot[t] + weights[t]/r.hours
	}
	copy(loadKW, r.steadyKW)
	r.average(r.perStart, r.perSlot)
	for i := range r.cycles {
		c := &r.cycles[i]
		costs := c.costs(r.buffer, r.perStart)
		best, least := r.base.start[i], costs[r.base.start[i]]
		for o, extra := range r.extra[i] {
			if costs[o] < least && !math.IsInf(extra, 1) {
				if cost := costs[o] + extra*r.onus[i]*slices.Min(r.toll[c.from+o:][:len(c.kw)]); cost < least {
					best, least = o, cost
				}
			}
		}
		value -= r.hours * c.sumKW * least
		for k, kw := range c.kw {
			loadKW[c.from+best+k] += kw
		}
		r.moved[i] += forget * (min(1, math.Abs(float64(best-r.base.start[i]))) - r.moved[i])
	}
	for i := range r.chargers {
		c, unit := &r.chargers[i], len(r.cycles)+i
		costs, power, moved := c.costs(r.buffer, r.perSlot), r.kw[:c.options], 0.0
		for o, extra := range r.extra[unit] {
			if math.IsInf(extra, 1) {
				costs[o] = math.MaxFloat32
			} else {
				costs[o] += extra * r.onus[unit] * r.toll[c.from+o]
			}
		}
		r.ranking.fill(c, costs, power, 0)
		for o, kw := range power {
			value -= r.hours * kw * costs[o]
			loadKW[c.from+o] += kw
			if kw > 0 && r.extra[unit][o] > 0 {
				moved = 1
			}
		}
		r.moved[unit] += forget * (moved - r.moved[unit])
	}
	return value
}
