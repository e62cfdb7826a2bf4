package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/pricing/internal/flat"
)

// Good price curves are valleys: a cliff down, a ramp at some delay cost that leaves
// units indifferent along it, and a cliff up. Between one such shape and the next lie
// prices that cost money and move nobody, so neither small steps nor a gradient get there.

// vary makes one change to the outline of a price curve.
func vary(m *flat.Model, prices []float64, random *rand.Rand) {
	from, end := edge(prices, random), edge(prices, random)
	from, end = min(from, end, m.Slots-1), max(from, end, min(from, end, m.Slots-1)+1)
	size := m.TypicalDelay * math.Pow(m.TypicalSpan/m.TypicalDelay, random.Float64()) * random.NormFloat64()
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
		line(at, prices[at], randomDelay(m, random)*float64(min(random.IntN(4), 1)))
	case 4: // dig a valley
		end = min(m.Slots, from+1+random.IntN(1+m.Slots/3))
		line(from, m.High[from]-randomDelay(m, random)*float64(random.IntN(2)*random.IntN(1+m.Slots/3)), randomDelay(m, random))
	case 5: // fill one in
		copy(prices[from:end], m.High[from:end])
	case 6, 7: // move a cliff later
		from = max(edge(prices, random), 1)
		end = min(m.Slots, from+1+random.IntN(1+random.IntN(1+m.Slots/8)))
		line(from-1, prices[from-1], max(0, prices[max(from-2, 0)]-prices[from-1]))
	default: // or earlier
		end = min(edge(prices, random), m.Slots-1)
		from = max(0, end-1-random.IntN(1+random.IntN(1+m.Slots/8)))
		line(end, prices[end], max(0, prices[end]-prices[min(end+1, m.Slots-1)]))
	}
	clamp(m, prices)
}

// edge draws a boundary between slots, most often one where the price jumps.
func edge(prices []float64, random *rand.Rand) int {
	total := 0.0
	for t := 1; t < len(prices); t++ {
		total += math.Abs(prices[t] - prices[t-1])
	}
	left := total * random.Float64() * 1.4
	for t := 1; t < len(prices); t++ {
		left -= math.Abs(prices[t] - prices[t-1])
		if left < 0 {
			return t
		}
	}
	return random.IntN(len(prices) + 1)
}

// randomDelay draws a unit's delay cost, favouring the patient. That of a store is negative, since it
// would rather buy late.
func randomDelay(m *flat.Model, random *rand.Rand) float64 {
	draw := func() float64 {
		i := random.IntN(m.Units())
		if i < len(m.NonPreemptive) {
			return m.NonPreemptive[i].Delay
		}
		i -= len(m.NonPreemptive)
		if i < len(m.Preemptive) {
			return m.Preemptive[i].Delay
		}
		return -m.Stores[i-len(m.Preemptive)].Holding
	}
	first, second := draw(), draw()
	if math.Abs(second) < math.Abs(first) {
		return second
	}
	return first
}

func clamp(m *flat.Model, prices []float64) {
	for t, price := range prices {
		prices[t] = min(max(price, m.Low[t]), m.High[t])
	}
}

// varied returns a copy of the prices with some changes to their outline.
func varied(m *flat.Model, prices []float64, changes int, random *rand.Rand) []float64 {
	prices = slices.Clone(prices)
	for range changes {
		vary(m, prices, random)
	}
	clamp(m, prices)
	return prices
}
