package search

import (
	"cmp"
	"math"
	"slices"
)

// sample returns a model in which about n units of equal energy stand for all. They are
// drawn at even steps through the units in order of patience and arrival, which keeps
// the load closer to the true one than a random draw would. The phase, from 0 to 1, says
// where the first step falls.
func (m *Model) sample(n int, phase float64) *Model {
	if m.Units() <= n {
		return m
	}
	s := *m
	s.cycles, s.chargers, s.shapes = nil, nil, nil
	quantumKW := m.meanKW * float64(m.slots) / float64(n)
	order := func(delayA, delayB float64, fromA, fromB int) int {
		band := func(delay float64) float64 { return math.Round(math.Log2(delay/m.typicalDelay + 0.1)) }
		return cmp.Or(cmp.Compare(band(delayA), band(delayB)), cmp.Compare(fromA, fromB))
	}
	owedKW := quantumKW * phase
	draw := func(sumKW float64) (standsForKW float64) {
		owedKW += sumKW
		standsForKW = math.Floor(owedKW/quantumKW) * quantumKW
		owedKW -= standsForKW
		return standsForKW
	}
	shapeOf := map[int]int{}
	for _, c := range slices.SortedStableFunc(slices.Values(m.cycles), func(a, b cycle) int { return order(a.delay, b.delay, a.from, b.from) }) {
		if c.sumKW = draw(c.sumKW); c.sumKW > 0 {
			if _, known := shapeOf[c.shape]; !known {
				shapeOf[c.shape] = len(s.shapes)
				s.shapes = append(s.shapes, m.shapes[c.shape])
			}
			c.shape = shapeOf[c.shape]
			s.cycles = append(s.cycles, c)
		}
	}
	for _, c := range slices.SortedStableFunc(slices.Values(m.chargers), func(a, b charger) int { return order(a.delay, b.delay, a.from, b.from) }) {
		if sumKW := draw(c.sumKW); sumKW > 0 {
			c.maxKW, c.sumKW = c.maxKW*sumKW/c.sumKW, sumKW
			s.chargers = append(s.chargers, c)
		}
	}
	s.layOut()
	return &s
}
