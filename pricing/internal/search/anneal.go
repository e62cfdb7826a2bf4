package search

import (
	"context"
	"math"
)

const (
	coolingStages = 40
	// stepsPerSettle and stepsPerRecount pace the chores between steps.
	stepsPerSettle, stepsPerRecount = 3, 1000
	// quenchShare is the part of the work kept for the descent from the best state met.
	quenchShare = 0.08
)

// cooling is one run of annealing.
type cooling struct {
	// hot and cold are the first and last temperature, in typical stakes of a move.
	hot, cold float64
	// softness is the first width of the peak, in typical units' kW.
	softness float64
	// crossings is the most that one step passes.
	crossings int
	work      int64
}

// anneal returns the best state met on a walk from the given one, which it does not count.
func (m *Model) anneal(ctx context.Context, from *State, c cooling, seed uint64) *State {
	w := newWalker(m, from, seed)
	w.best.Value = math.Inf(-1)
	steps := 0
	walk := func(until float64) {
		for float64(w.work) < until*float64(c.work) && (steps%16 != 0 || ctx.Err() == nil) {
			w.step(m.movable[w.intN(len(m.movable))], 1+w.intN(c.crossings))
			if steps++; steps%stepsPerSettle == 0 {
				w.settle()
			}
			if steps%stepsPerRecount == 0 {
				w.jumpTo(w.now)
			}
		}
	}
	for stage := range coolingStages {
		done := float64(stage+1) / coolingStages
		w.temperature = m.stake * c.hot * math.Pow(c.cold/c.hot, done)
		w.peak.SetWidth(m.typicalKW * c.softness * math.Pow(1.0/3, done))
		walk(done * (1 - quenchShare))
	}
	w.record()
	w.jumpTo(w.best)
	w.temperature /= 100
	w.peak.SetWidth(m.typicalKW * c.softness / 10)
	for stage := range coolingStages {
		walk(1 - quenchShare*(1-float64(stage+1)/coolingStages))
		w.peak.Sharpen()
	}
	m.score(w.best)
	return w.best
}

// settled returns the response to the prices with its ties broken for the provider,
// and the work that this took.
func (m *Model) settled(prices []float64) (*State, int64) {
	w := newWalker(m, m.respond(prices), 0)
	widthKW := m.meanKW * float64(m.slots) / 4
	for sweep := range 16 {
		if sweep < 10 {
			w.peak.SetWidth(widthKW)
			widthKW *= 0.55
		} else {
			w.peak.Sharpen()
		}
		w.settle()
	}
	return w.best, w.work + int64(20*m.chargerSlots)
}
