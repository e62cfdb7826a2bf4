package flat

import (
	"encoding/binary"
	"math"
	"slices"
)

// shape is a power profile scaled to sum to 1. Units of one shape meet the same mean price
// at a start, so that is worked out once for each start from first to end-1.
type shape struct {
	share      []float64
	flat       bool
	first, end int
	at         int // where its first start stands among all shapes' starts
}

func (m *Model) findShape(known map[string]int, profileKW []float64, sumKW float64) int {
	key := make([]byte, 0, 128)
	for _, kw := range profileKW {
		key = binary.LittleEndian.AppendUint64(key, uint64(math.Round(kw/sumKW*1e13)))
	}
	i, found := known[string(key)]
	if !found {
		s := shape{share: slices.Clone(profileKW), flat: slices.Min(profileKW) == slices.Max(profileKW)}
		for k := range s.share {
			s.share[k] /= sumKW
		}
		i, known[string(key)] = len(m.shapes), len(m.shapes)
		m.shapes = append(m.shapes, s)
	}
	return i
}

// layOut gives every unit its place in the flat arrays.
func (m *Model) layOut() {
	for i := range m.shapes {
		m.shapes[i].first, m.shapes[i].end = m.Slots, 0
	}
	for _, c := range m.NonPreemptive {
		s := &m.shapes[c.Shape]
		s.first, s.end = min(s.first, c.From), max(s.end, c.From+c.Options)
	}
	m.Starts, m.ShapeWork, m.PreemptiveSlots = 0, 0, 0
	for i := range m.shapes {
		s := &m.shapes[i]
		s.at = m.Starts
		m.Starts += s.end - s.first
		m.ShapeWork += int64(s.end - s.first)
		if !s.flat {
			m.ShapeWork += int64((s.end - s.first) * len(s.share) / 2)
		}
	}
	for i := range m.NonPreemptive {
		c, s := &m.NonPreemptive[i], &m.shapes[m.NonPreemptive[i].Shape]
		c.At, c.KW = s.at+c.From-s.first, make([]float64, len(s.share))
		for k, share := range s.share {
			c.KW[k] = share * c.SumKW
		}
	}
	for i := range m.Preemptive {
		m.Preemptive[i].At = m.PreemptiveSlots
		m.PreemptiveSlots += m.Preemptive[i].Options
	}
	if m.Units() > 0 {
		m.Scales = measureScales(m)
	}
}

// Average sets, for each start of each shape, the mean of perSlot weighted by the shape.
func (m *Model) Average(perStart, perSlot []float64) {
	for i := range m.shapes {
		s := &m.shapes[i]
		out, in := perStart[s.at:s.at+s.end-s.first], perSlot[s.first:]
		if s.flat {
			sum, last := 0.0, len(s.share)-1
			for _, value := range in[:last] {
				sum += value
			}
			for k := range out {
				sum += in[k+last]
				out[k] = sum * s.share[0]
				sum -= in[k]
			}
			continue
		}
		for k := range out {
			sum, window := 0.0, in[k:k+len(s.share)]
			for j, share := range s.share {
				sum += share * window[j]
			}
			out[k] = sum
		}
	}
}

// Reaverage is Average in whole numbers, for the starts whose runs meet the slots from to end-1.
func (m *Model) Reaverage(perStart, perSlot []int64, from, end int) {
	for i := range m.shapes {
		s := &m.shapes[i]
		for start := max(s.first, from-len(s.share)+1); start < min(s.end, end); start++ {
			sum, window := 0.0, perSlot[start:start+len(s.share)]
			for j, share := range s.share {
				sum += share * float64(window[j])
			}
			perStart[s.at+start-s.first] = int64(sum)
		}
	}
}

// Spread is the transpose of Average: it adds to perSlot what starts at each start.
func (m *Model) Spread(perSlot, perStart []float64) {
	for i := range m.shapes {
		s := &m.shapes[i]
		for k, amount := range perStart[s.at : s.at+s.end-s.first] {
			if amount != 0 {
				for j, share := range s.share {
					perSlot[s.first+k+j] += share * amount
				}
			}
		}
	}
}

// Term is one slot's weight in a linear function of the prices.
type Term struct {
	Slot   int
	Weight float64
}

// Difference appends the terms of the mean price of the option that begins in slot a, less
// that of the one in slot b, for a unit of the given shape.
func (m *Model) Difference(terms []Term, shape, a, b int) []Term {
	if shape == NoShape {
		return append(terms, Term{a, 1}, Term{b, -1})
	}
	for k, share := range m.shapes[shape].share {
		terms = append(terms, Term{a + k, share}, Term{b + k, -share})
	}
	return terms
}
