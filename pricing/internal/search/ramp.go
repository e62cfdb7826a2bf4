package search

import (
	"context"
	"math/rand/v2"
	"slices"
)

// sampleUnits is how many units stand in for all when ramps are tried.
const sampleUnits = 250

// ramp is a discount that grows at one unit's delay cost from slot `from` to `bottom`,
// and then holds until `end`. It leaves all who share that delay cost indifferent along
// its length, which neither small steps nor a blur would find.
type ramp struct {
	from, bottom, end int
	delay             float64
}

func (r ramp) discount(t int) float64 {
	if t >= r.end {
		return 0
	}
	return r.delay * float64(max(0, min(t, r.bottom)-r.from))
}

func (m *Model) randomRamp(random *rand.Rand) ramp {
	slots := []int{random.IntN(m.slots), random.IntN(m.slots), random.IntN(m.slots) + 1}
	slices.Sort(slots)
	return ramp{slots[0], slots[1], max(slots[2], slots[1]+1), m.randomDelay(random)}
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

// discounted returns the prices less the ramps, within the price limits.
func (m *Model) discounted(prices []float64, ramps ...ramp) []float64 {
	prices = slices.Clone(prices)
	for t := range prices {
		for _, r := range ramps {
			prices[t] -= r.discount(t)
		}
		prices[t] = min(max(prices[t], m.low[t]), m.high[t])
	}
	return prices
}

// bestRamps returns the prices of the best three ramps that a hill climb finds.
func (m *Model) bestRamps(ctx context.Context, random *rand.Rand, work int64) []float64 {
	sample := m.sample()
	var ramps [3]ramp
	best, spent := sample.settled(m.high, 6)
	for spent < work && ctx.Err() == nil {
		trial := ramps
		r := &trial[random.IntN(len(trial))]
		nudge := (1 + random.IntN(1+m.slots/12)) * (random.IntN(2)*2 - 1)
		switch move := random.IntN(6); {
		case r.end == 0 || move == 0:
			*r = m.randomRamp(random)
		case move == 1:
			r.from += nudge
		case move == 2:
			r.bottom, r.end = r.bottom+nudge, r.end+nudge
		case move == 3:
			r.end += nudge
		case move == 4:
			r.bottom += nudge
		default:
			r.delay = m.randomDelay(random)
		}
		s, cost := sample.settled(m.discounted(m.high, trial[:]...), 6)
		if spent += cost; s.Value > best.Value {
			best, ramps = s, trial
		}
	}
	return best.prices
}

// sample returns a model in which a few units, scaled up, stand for all.
func (m *Model) sample() *Model {
	stride := (m.Units() + sampleUnits - 1) / sampleUnits
	if stride == 1 {
		return m
	}
	s := *m
	s.cycles, s.chargers, s.shapes = nil, nil, nil
	for group := range slices.Chunk(m.cycles, stride) {
		c := group[0]
		for _, other := range group[1:] {
			c.sumKW += other.sumKW
		}
		s.shapes = append(s.shapes, shape{share: m.shapes[c.shape].share, flat: m.shapes[c.shape].flat})
		c.shape = len(s.shapes) - 1
		s.cycles = append(s.cycles, c)
	}
	for group := range slices.Chunk(m.chargers, stride) {
		c := group[0]
		for _, other := range group[1:] {
			c.sumKW += other.sumKW
		}
		c.maxKW *= c.sumKW / group[0].sumKW
		s.chargers = append(s.chargers, c)
	}
	s.layOut()
	return &s
}
