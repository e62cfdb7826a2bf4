package search

import (
	"context"
	"math"
	"math/rand/v2"

	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

const (
	coolingStages = 40
	// Tied units choose again every stepsPerSettle steps, and rounding errors are cleared every stepsPerRecount.
	stepsPerSettle, stepsPerRecount = 3, 1000
	// quenchShare is the part of the work kept for the descent from the best state met.
	quenchShare = 0.08
)

// tieWalk moves prices from one point of indifference to the next. The best prices leave many
// units indifferent, so each step keeps the other ties, and tied units go where the provider likes.
type tieWalk struct {
	*flat.Model
	now, best *flat.State
	peak      *softpeak.Penalty
	lines     lines
	random    rand.PCG
	// temperature is the loss, in money, that a move is likely to be forgiven.
	temperature float64
	// tie is how close two unit costs are when the walk takes them for equal.
	tie float64
	// work counts options looked at, roughly.
	work int64
	// steps counts those made, and softness is the first width of the peak, in typical units' kW.
	steps    int
	softness float64
	// crossings is the most that one step passes.
	crossings int
	// unfitted counts moves since the level of the peak was fitted.
	unfitted int

	bills    []float64 // mean price at each start of each shape
	lateness []float64 // how far each preemptive unit is from its earliest run, in kW times slots
	ray      ray
}

func newTieWalk(m *flat.Model, from *flat.State, seed uint64) *tieWalk {
	w := &tieWalk{
		Model: m, now: m.NewState(), best: m.NewState(), lines: make(lines, m.Slots),
		peak: softpeak.New(make([]float64, m.Slots), m.PeakCost, m.TypicalKW),
		tie:  1e-9 * m.PriceScale, bills: make([]float64, m.Starts), lateness: make([]float64, len(m.Preemptive)),
		ray: ray{line: make([]float64, m.Slots), rates: make([]float64, m.Starts)},
	}
	w.random.Seed(seed, 0x0ff9eac)
	w.best.Set(from)
	w.jumpTo(from)
	return w
}

func (w *tieWalk) jumpTo(s *flat.State) {
	w.now.Set(s)
	w.lines.reset()
	w.recount()
}

// recount works out afresh all that steps only update, before rounding builds up.
func (w *tieWalk) recount() {
	w.Load(w.peak.LoadKW, w.now)
	w.peak.Fit()
	w.Average(w.bills, w.now.Prices)
	for i, c := range w.Preemptive {
		w.lateness[i] = 0
		for o, kw := range w.now.Power[c.At : c.At+c.Options] {
			w.lateness[i] += float64(o) * (kw - min(max(c.SumKW-float64(o)*c.MaxKW, 0), c.MaxKW))
		}
	}
	w.work += int64(2*w.PreemptiveSlots + 8*len(w.NonPreemptive))
}

// record keeps the present state if it is the best yet.
func (w *tieWalk) record() {
	w.now.Value = w.Revenue(w.now.Prices, w.peak.LoadKW) - w.PeakCost*w.peak.PeakKW()
	if w.now.Value > w.best.Value {
		w.best.Set(w.now)
	}
}

func (w *tieWalk) intN(n int) int { return int(w.random.Uint64() >> 32 * uint64(n) >> 32) }

// noise has a Gumbel distribution, so the option with the most value plus noise is a Boltzmann draw.
func (w *tieWalk) noise() float64 { return w.temperature * gumbel[w.random.Uint64()>>52] }

var gumbel = func() (table [1 << 12]float64) {
	for i := range table {
		table[i] = -math.Log(-math.Log((float64(i) + 0.5) / float64(len(table))))
	}
	return table
}()

// profit is what a kW in slot t earns.
func (w *tieWalk) profit(t int) float64 { return w.Hours * (w.now.Prices[t] - w.Spot[t]) }

// early reports whether a preemptive unit runs as early as it can, and will while prices fall
// by no more than drop a slot.
func (w *tieWalk) early(i int, drop float64) bool {
	return w.Preemptive[i].Delay > drop && w.lateness[i] < flat.Negligible*w.Preemptive[i].SumKW
}

// shift moves kw of a preemptive unit's power between two options, leaving the load to the caller.
func (w *tieWalk) shift(i, from, to int, kw float64) {
	c := &w.Preemptive[i]
	source, sink := &w.now.Power[c.At+from], &w.now.Power[c.At+to]
	*source -= kw
	*sink += kw
	if *source < flat.Negligible*flat.Negligible*c.MaxKW {
		*source = 0
	}
	w.lateness[i] += kw * float64(to-from)
}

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
	m.Restock(w.best) // the walk takes their runs as given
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
	widthKW, tied := m.MeanKW*float64(m.Slots)/4, w.tiedStores()
	for sweep := range 16 {
		if sweep < 10 {
			w.peak.SetWidth(widthKW)
			widthKW *= 0.55
		} else {
			w.peak.Sharpen()
		}
		w.settleStores(tied)
		w.settle()
	}
	return w.best, w.work + int64(20*m.PreemptiveSlots)
}
