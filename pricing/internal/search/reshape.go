package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

// Good price curves are valleys: a cliff down, a ramp at some delay cost that leaves
// units indifferent along it, and a cliff up. Between one such shape and the next lie
// prices that cost money and move nobody, so neither small steps nor a gradient get there.

// reshape anneals the outline of a price curve, judged by the blurred response. The heat
// is the first temperature, in money.
func (m *Model) reshape(ctx context.Context, prices []float64, blur, heat float64, work int64, random *rand.Rand) []float64 {
	b := newBlurred(m)
	b.blur = blur
	b.peak.SetWidth(2 * m.meanKW) // an outline is too rough for a sharp peak
	judge := func(prices []float64) float64 {
		b.respond(prices)
		b.work += 2*b.shapeWork + int64(40*m.slots)
		return m.revenue(prices, b.peak.LoadKW) - b.peak.Value()
	}
	prices, trial := slices.Clone(prices), make([]float64, m.slots)
	value := judge(prices)
	for b.work < work && ctx.Err() == nil {
		copy(trial, prices)
		m.vary(trial, random)
		temperature := heat * math.Pow(0.01, float64(b.work)/float64(work))
		if next := judge(trial); next > value-temperature*random.ExpFloat64() {
			value, prices, trial = next, trial, prices
		}
	}
	return prices
}

// vary makes one change to the outline of a price curve.
func (m *Model) vary(prices []float64, random *rand.Rand) {
	from, end := edge(prices, random), edge(prices, random)
	from, end = min(from, end, m.slots-1), max(from, end, min(from, end, m.slots-1)+1)
	size := m.typicalDelay * math.Pow(m.typicalSpan/m.typicalDelay, random.Float64()) * random.NormFloat64()
	// line sets the span to fall by drop a slot, through a price at some slot.
	line := func(at int, price, drop float64) {
		for t := from; t < end; t++ {
			prices[t] = price - drop*float64(t-at)
		}
	}
	switch random.IntN(10) {
	case 0, 1: // lift or sink
		for t := from; t < end; t++ {
			prices[t] += size
		}
	case 2: // tilt
		pivot := from + random.IntN(3)*(end-from)/2
		for t := from; t < end; t++ {
			prices[t] += size * float64(t-pivot) / float64(end-from)
		}
	case 3: // straighten
		at := []int{max(from-1, 0), from, (from + end) / 2, end - 1}[random.IntN(4)]
		line(at, prices[at], m.randomDelay(random)*float64(min(random.IntN(4), 1)))
	case 4: // dig a valley
		end = min(m.slots, from+1+random.IntN(1+m.slots/3))
		line(from, m.high[from]-m.randomDelay(random)*float64(random.IntN(2)*random.IntN(1+m.slots/3)), m.randomDelay(random))
	case 5: // fill one in
		copy(prices[from:end], m.high[from:end])
	case 6, 7: // move a cliff later
		from = max(edge(prices, random), 1)
		end = min(m.slots, from+1+random.IntN(1+random.IntN(1+m.slots/8)))
		line(from-1, prices[from-1], max(0, prices[max(from-2, 0)]-prices[from-1]))
	default: // or earlier
		end = min(edge(prices, random), m.slots-1)
		from = max(0, end-1-random.IntN(1+random.IntN(1+m.slots/8)))
		line(end, prices[end], max(0, prices[end]-prices[min(end+1, m.slots-1)]))
	}
	m.clamp(prices)
}

// edge draws a boundary between slots, most often one where the price jumps.
func edge(prices []float64, random *rand.Rand) int {
	total := 0.0
	for t := 1; t < len(prices); t++ {
		total += math.Abs(prices[t] - prices[t-1])
	}
	left := total * random.Float64() * 1.4
	for t := 1; t < len(prices); t++ {
		if left -= math.Abs(prices[t] - prices[t-1]); left < 0 {
			return t
		}
	}
	return random.IntN(len(prices) + 1)
}

// randomDelay draws a unit's delay cost, favouring the patient.
func (m *Model) randomDelay(random *rand.Rand) float64 {
	draw := func() float64 {
		i := random.IntN(m.Units())
		if i < len(m.cycles) {
			return m.cycles[i].delay
		}
		return m.chargers[i-len(m.cycles)].delay
	}
	return min(draw(), draw())
}

func (m *Model) clamp(prices []float64) {
	for t, price := range prices {
		prices[t] = min(max(price, m.low[t]), m.high[t])
	}
}

// varied returns a copy of the prices with some changes to their outline.
func (m *Model) varied(prices []float64, changes int, random *rand.Rand) []float64 {
	prices = slices.Clone(prices)
	for range changes {
		m.vary(prices, random)
	}
	m.clamp(prices)
	return prices
}
