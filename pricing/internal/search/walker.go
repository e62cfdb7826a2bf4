package search

import (
	"math"
	"math/rand/v2"

	"offpeak/internal/model/softpeak"
)

// walker anneals one state.
type walker struct {
	*Model
	now, best *State
	peak      *softpeak.Penalty
	lines     lines
	random    rand.PCG
	// temperature is the loss, in money, that a move is likely to be forgiven.
	temperature float64
	// tie is how close two unit costs are when the walk takes them for equal.
	tie float64
	// work counts options looked at, roughly.
	work int64
	// unfitted counts moves since the level of the peak was fitted.
	unfitted int

	bills    []float64 // mean price at each start of each shape
	lateness []float64 // how far each charger is from its earliest run, in kW times slots
	ray      ray
}

func newWalker(m *Model, from *State, seed uint64) *walker {
	w := &walker{
		Model: m, now: m.newState(), best: m.newState(), lines: make(lines, m.slots),
		peak: softpeak.New(make([]float64, m.slots), m.peakCost, m.typicalKW),
		tie:  1e-9 * m.priceScale, bills: make([]float64, m.starts), lateness: make([]float64, len(m.chargers)),
		ray: ray{line: make([]float64, m.slots), rates: make([]float64, m.starts)},
	}
	w.random.Seed(seed, 0x0ff9eac)
	w.best.set(from)
	w.jumpTo(from)
	return w
}

func (w *walker) jumpTo(s *State) {
	w.now.set(s)
	w.lines.reset()
	w.recount()
}

// recount works out afresh all that steps only update, before rounding builds up.
func (w *walker) recount() {
	w.load(w.peak.LoadKW, w.now)
	w.peak.Fit()
	w.average(w.bills, w.now.prices)
	for i, c := range w.chargers {
		w.lateness[i] = 0
		for o, kw := range w.now.power[c.at : c.at+c.options] {
			w.lateness[i] += float64(o) * (kw - min(max(c.sumKW-float64(o)*c.maxKW, 0), c.maxKW))
		}
	}
	w.work += int64(2*w.chargerSlots + 8*len(w.cycles))
}

// record keeps the present state if it is the best yet.
func (w *walker) record() {
	w.now.Value = w.revenue(w.now.prices, w.peak.LoadKW) - w.peakCost*w.peak.PeakKW()
	if w.now.Value > w.best.Value {
		w.best.set(w.now)
	}
}

func (w *walker) intN(n int) int { return int(w.random.Uint64() >> 32 * uint64(n) >> 32) }

// luck is Gumbel noise: the option with the most value plus luck is a Boltzmann draw.
func (w *walker) luck() float64 { return w.temperature * gumbel[w.random.Uint64()>>52] }

var gumbel = func() (table [1 << 12]float64) {
	for i := range table {
		table[i] = -math.Log(-math.Log((float64(i) + 0.5) / float64(len(table))))
	}
	return table
}()

// profit is what a kW in slot t earns.
func (w *walker) profit(t int) float64 { return w.hours * (w.now.prices[t] - w.spot[t]) }

// early reports whether the charger runs as early as it can, and will while prices fall
// by no more than drop a slot.
func (w *walker) early(i int, drop float64) bool {
	return w.chargers[i].delay > drop && w.lateness[i] < dust*w.chargers[i].sumKW
}

// shift moves kw of a charger's power between two options, leaving the load to the caller.
func (w *walker) shift(i, from, to int, kw float64) {
	c := &w.chargers[i]
	source, sink := &w.now.power[c.at+from], &w.now.power[c.at+to]
	*source -= kw
	*sink += kw
	if *source < dust*dust*c.maxKW {
		*source = 0
	}
	w.lateness[i] += kw * float64(to-from)
}
