package search

import (
	"context"
	"math"

	"offpeak/pricing/internal/flat"
)

const (
	coolingStages = 40
	// Tied units choose again every stepsPerSettle steps, and rounding errors are cleared every stepsPerRecount.
	stepsPerSettle, stepsPerRecount = 3, 1000
	// quenchShare is the part of the work kept for the descent from the best state met.
	quenchShare = 0.08
)

// settings are those of one walk on the flat model.
type settings struct {
	cooling
	// softness is the first width of the peak, in typical units' kW.
	softness float64
	// crossings is the most that one step of a tieWalk passes.
	crossings int
}

// annealTies returns the best state met on a walk from the given one, which it does not count.
func annealTies(ctx context.Context, m *flat.Model, from *flat.State, s settings, seed uint64) *flat.State {
	w := newTieWalk(m, from, seed)
	w.best.Value, w.softness, w.crossings = math.Inf(-1), s.softness, s.crossings
	s.stages, s.reserve = coolingStages, quenchShare
	anneal(ctx, w, s.cooling)
	w.record()
	w.jumpTo(w.best)
	w.temperature /= 100
	w.peak.SetWidth(m.TypicalKW * s.softness / 10)
	for stage := range coolingStages {
		walkUntil(ctx, w, (1-quenchShare*(1-float64(stage+1)/coolingStages))*float64(s.work))
		w.peak.Sharpen()
	}
	m.Score(w.best)
	return w.best
}

func (w *tieWalk) cool(temperature, progress float64) {
	w.temperature = temperature
	w.peak.SetWidth(w.TypicalKW * w.softness * math.Pow(1.0/3, progress))
}

func (w *tieWalk) move() {
	w.step(w.Movable[w.intN(len(w.Movable))], 1+w.intN(w.crossings))
	w.steps++
	if w.steps%stepsPerSettle == 0 {
		w.settle()
	}
	if w.steps%stepsPerRecount == 0 {
		w.jumpTo(w.now)
	}
}

func (w *tieWalk) spent() int64 { return w.work }

// settled returns the response to the prices with its ties broken for the provider,
// and the work that this took.
func settled(m *flat.Model, prices []float64) (*flat.State, int64) {
	w := newTieWalk(m, m.Respond(prices), 0)
	widthKW := m.MeanKW * float64(m.Slots) / 4
	for sweep := range 16 {
		if sweep < 10 {
			w.peak.SetWidth(widthKW)
			widthKW *= 0.55
		} else {
			w.peak.Sharpen()
		}
		w.settle()
	}
	return w.best, w.work + int64(20*m.PreemptiveSlots)
}
