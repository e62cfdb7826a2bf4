package search

import (
	"context"
	"math/rand/v2"
	"slices"

	"offpeak/pricing/internal/flat"
)

// Batch is how many curves a [Judge] is mostly given at once. It is fixed, so that the number
// of cores makes no difference to the result.
const Batch = 4

// A Judge returns what each of some price curves is worth, by a measure of its own.
type Judge func(curves [][]float64) []float64

// judgedWalk changes the outline of a price curve, and asks a Judge about it.
type judgedWalk struct {
	*flat.Model
	judge       Judge
	random      *rand.Rand
	now, best   []float64
	worth, most float64
	temperature float64
	tries       int64
}

// Refine returns the best prices that it finds in about so many tries. It starts from the best of
// the given curves, the ceiling and some plain ramps. m gives the price limits and delay costs, and
// hot is the loss that a step may take at first.
func Refine(ctx context.Context, m *flat.Model, starts [][]float64, judge Judge, tries int, hot float64, seed uint64) []float64 {
	w := &judgedWalk{Model: m, judge: judge, random: rand.New(rand.NewPCG(seed, 0))}
	curves := [][]float64{slices.Clone(m.High)}
	for _, prices := range starts {
		curves = append(curves, varied(m, prices, 0, w.random))
	}
	if m.Units() > 0 && ctx.Err() == nil {
		curves = append(curves, w.ramps(tries/8)...)
	}
	w.now, w.worth = w.pick(curves)
	w.best, w.most = w.now, w.worth
	if m.Units() > 0 {
		anneal(ctx, w, cooling{hot: hot, cold: hot / 30, work: int64(tries)})
	}
	return w.best
}

// ramps returns n curves of one ramp each, of 6 to 20 hours, which begin at all times of the day.
func (w *judgedWalk) ramps(n int) (curves [][]float64) {
	daySlots := min(w.Slots, int(24/w.Hours))
	for i := range n {
		from := i * daySlots / n
		curves = append(curves, w.withRamp(w.High, from, from+int((6+14*w.random.Float64())/w.Hours)))
	}
	return curves
}

// withRamp returns a copy of prices in which some slots fall from the ceiling at a delay cost.
func (w *judgedWalk) withRamp(prices []float64, from, end int) []float64 {
	prices, drop := slices.Clone(prices), randomDelay(w.Model, w.random)
	for t := from; t < min(end, w.Slots); t++ {
		prices[t] = w.High[from] - drop*float64(t-from)
	}
	clamp(w.Model, prices)
	return prices
}

// redrawn returns the present prices with the rest of one valley replaced by a single ramp.
func (w *judgedWalk) redrawn() []float64 {
	from := w.random.IntN(w.Slots)
	end := from + 1
	for end < w.Slots && w.now[end] < w.High[end] {
		end++
	}
	return w.withRamp(w.now, from, max(end, edge(w.now, w.random)))
}

// pick returns the first of the best curves.
func (w *judgedWalk) pick(curves [][]float64) (prices []float64, worth float64) {
	w.tries += int64(len(curves))
	worths := w.judge(curves)
	worth = slices.Max(worths)
	return curves[max(0, slices.Index(worths, worth))], worth
}

func (w *judgedWalk) cool(temperature, _ float64) { w.temperature = temperature }

func (w *judgedWalk) spent() int64 { return w.tries }

func (w *judgedWalk) move() {
	const patience = 10 // for changes that the price limits undo
	curves := make([][]float64, Batch)
	for i := range curves {
		for try := 0; try < patience && (try == 0 || slices.Equal(curves[i], w.now)); try++ {
			if i == 0 {
				curves[i] = w.redrawn()
			} else {
				curves[i] = varied(w.Model, w.now, 1+i/(Batch-1), w.random)
			}
		}
	}
	if prices, worth := w.pick(curves); accepts(worth-w.worth, w.temperature, w.random) {
		w.now, w.worth = prices, worth
	}
	if w.worth > w.most {
		w.best, w.most = w.now, w.worth
	}
}
