package flat

import (
	"cmp"
	"math"
	"slices"
)

// alikeShare is the share of their energy in which two shapes may differ and count as one in a Sketch.
const alikeShare = 0.1

// storeRarity is how much more rarely a sample draws stores, whose response takes that much longer.
const storeRarity = 12

// Sketch is a model that is close to another and quicker to work on: shapes that are nearly the same
// are one. Its units stand in order of patience and arrival, so it cannot make a plan.
type Sketch struct{ *Model }

// Sketch returns the model's sketch.
func (m *Model) Sketch() Sketch {
	s := *m
	s.shapes, s.NonPreemptive, s.Preemptive = nil, slices.Clone(m.NonPreemptive), slices.Clone(m.Preemptive)
	alike := make([]int, len(m.shapes))
	for i, shape := range m.shapes {
		alike[i] = slices.IndexFunc(s.shapes, shape.isLike)
		if alike[i] < 0 {
			alike[i] = len(s.shapes)
			s.shapes = append(s.shapes, shape)
		}
	}
	for i := range s.NonPreemptive {
		s.NonPreemptive[i].Shape = alike[s.NonPreemptive[i].Shape]
	}
	order := func(delayA, delayB float64, fromA, fromB int) int {
		band := func(delay float64) float64 { return math.Round(math.Log2(delay/m.TypicalDelay + 0.1)) }
		return cmp.Or(cmp.Compare(band(delayA), band(delayB)), cmp.Compare(fromA, fromB))
	}
	slices.SortStableFunc(s.NonPreemptive, func(a, b NonPreemptive) int { return order(a.Delay, b.Delay, a.From, b.From) })
	slices.SortStableFunc(s.Preemptive, func(a, b Preemptive) int { return order(a.Delay, b.Delay, a.From, b.From) })
	s.Stores = slices.SortedStableFunc(slices.Values(m.Stores), func(a, b Store) int {
		return slices.Compare(a.traits(), b.traits())
	})
	s.layOut()
	return Sketch{&s}
}

// traits sorts batteries from heat pumps and tanks, and those by their windows and losses.
func (s *Store) traits() []float64 {
	return []float64{float64(cmp.Compare(s.DischargeKW, 0)), math.Round(s.EfficiencyAt(s.From) / 2), float64(s.From / 8), s.Holding}
}

func (s shape) isLike(other shape) bool {
	if len(s.share) != len(other.share) {
		return false
	}
	apart := 0.0
	for k, share := range s.share {
		apart += math.Abs(share - other.share[k])
	}
	return apart < alikeShare
}

// Sample returns a model in which at most about n units stand for all. A unit with an n-th of all
// energy stays as it is. Smaller ones are drawn at even steps, which keeps the load closer to the true
// one than a random draw would, and are made that large. The phase, from 0 to 1, says where the first
// step falls.
func (m Sketch) Sample(n int, phase float64) *Model {
	s := *m.Model
	s.NonPreemptive, s.Preemptive, s.Stores, s.shapes = nil, nil, nil, nil
	quantumKW := m.MeanKW * float64(m.Slots) / float64(n)
	owedKW := quantumKW * phase
	draw := func(sumKW float64) (standsForKW float64) {
		if sumKW >= quantumKW {
			return sumKW
		}
		owedKW += sumKW
		if owedKW < quantumKW {
			return 0
		}
		owedKW -= quantumKW
		return quantumKW
	}
	shapeOf := map[int]int{}
	for _, c := range m.NonPreemptive {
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
	for _, c := range m.Preemptive {
		if sumKW := draw(c.SumKW); sumKW > 0 {
			c.MaxKW, c.SumKW = c.MaxKW*sumKW/c.SumKW, sumKW
			s.Preemptive = append(s.Preemptive, c)
		}
	}
	quantumKW *= storeRarity
	owedKW = quantumKW * phase
	for _, c := range m.Stores {
		c.Count = draw(c.SumKW()) / c.SumKW()
		if c.Count > 0 {
			s.Stores = append(s.Stores, c)
		}
	}
	s.layOut()
	return &s
}
