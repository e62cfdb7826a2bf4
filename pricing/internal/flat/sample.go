package flat

import (
	"cmp"
	"math"
	"slices"
)

// Sample returns a model in which about n units of equal energy stand for all. They are
// drawn at even steps through the units in order of patience and arrival, which keeps
// the load closer to the true one than a random draw would. The phase, from 0 to 1, says
// where the first step falls.
func (m *Model) Sample(n int, phase float64) *Model {
	if m.Units() <= n {
		return m
	}
	s := *m
	s.NonPreemptive, s.Preemptive, s.shapes = nil, nil, nil
	quantumKW := m.MeanKW * float64(m.Slots) / float64(n)
	order := func(delayA, delayB float64, fromA, fromB int) int {
		band := func(delay float64) float64 { return math.Round(math.Log2(delay/m.TypicalDelay + 0.1)) }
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
	for _, c := range slices.SortedStableFunc(slices.Values(m.NonPreemptive), func(a, b NonPreemptive) int { return order(a.Delay, b.Delay, a.From, b.From) }) {
		c.SumKW = draw(c.SumKW)
		if c.SumKW > 0 {
			if _, known := shapeOf[c.Shape]; !known {
				shapeOf[c.Shape] = len(s.shapes)
				s.shapes = append(s.shapes, m.shapes[c.Shape])
			}
			c.Shape = shapeOf[c.Shape]
			s.NonPreemptive = append(s.NonPreemptive, c)
		}
	}
	for _, c := range slices.SortedStableFunc(slices.Values(m.Preemptive), func(a, b Preemptive) int { return order(a.Delay, b.Delay, a.From, b.From) }) {
		if sumKW := draw(c.SumKW); sumKW > 0 {
			c.MaxKW, c.SumKW = c.MaxKW*sumKW/c.SumKW, sumKW
			s.Preemptive = append(s.Preemptive, c)
		}
	}
	s.layOut()
	return &s
}
