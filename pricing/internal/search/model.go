package search

import (
	"encoding/binary"
	"math"
	"slices"

	"offpeak/grid"
)

// lumpsPerLoad sets how far like devices are merged: into lumps of this fraction of the
// devices' average load, which is fine enough not to roughen the peak.
const lumpsPerLoad = 1500

// Model is a problem laid out for fast search, with like devices merged. It is read-only.
type Model struct {
	problem           *grid.Problem
	slots             int
	hours, peakCost   float64
	priceScale        float64
	low, high, spot   []float64
	otherKW, steadyKW []float64 // steadyKW is all the load that cannot move

	movable  []int // slots whose price is neither fixed nor surely best at the ceiling
	shapes   []shape
	cycles   []cycle
	chargers []charger
	// unitOf gives each device's cycle, or the complement of its charger, or pinned.
	unitOf []int32
	// starts is the length of an array with a value for each start of each shape, and
	// chargerSlots that of one with a value for each slot of each charger.
	starts, chargerSlots int
	shapeWork            int64 // of one call of average
	scales
}

// pinned marks a device that has only one way to run.
const pinned = math.MaxInt32

// shape is a power profile scaled to sum to 1, with the starts at which cycles use it.
type shape struct {
	share      []float64
	flat       bool
	first, end int
	at         int
}

// cycle is non-preemptive devices that move as one. Its options are starts from `from` on.
type cycle struct {
	from, options int
	at            int     // of its first option among all shapes' starts
	delay         float64 // per kWh and option
	shape         int
	sumKW         float64
	kw            []float64
}

// charger is preemptive devices that move as one. Its options are slots from `from` on.
type charger struct {
	from, options int
	at            int
	delay         float64
	maxKW, sumKW  float64
}

// class is what devices must share to respond alike to any prices.
type class struct {
	shape    int // -1 for a charger
	from, to int
	delay    float64
	slots    float64 // that a charger needs at full power
}

// NewModel lays out a valid problem.
func NewModel(p *grid.Problem) *Model {
	m := &Model{
		problem: p, slots: p.Slots, hours: p.Hours(), priceScale: p.PriceScale(),
		low: p.PriceMin.Expand(p.Slots), high: p.PriceMax.Expand(p.Slots), spot: p.Spot.Expand(p.Slots),
		otherKW: p.OtherLoadKW.Expand(p.Slots), steadyKW: p.BaseLoadKW.Expand(p.Slots),
	}
	if m.priceScale == 0 {
		m.priceScale = 1
	}
	m.peakCost = max(p.PeakCost, 1e-9*m.priceScale) // a free peak is still better kept low
	for t, kw := range m.otherKW {
		m.steadyKW[t] += kw
	}
	m.merge()
	m.layOut()
	seen := make([]bool, m.slots)
	for _, c := range m.cycles {
		copy(seen[c.from:], slices.Repeat([]bool{true}, c.options+len(c.kw)-1))
	}
	for _, c := range m.chargers {
		copy(seen[c.from:], slices.Repeat([]bool{true}, c.options))
	}
	for t := range seen {
		// Where homes export on balance, a lower price earns money by itself.
		if exports := m.steadyKW[t] < m.otherKW[t]; m.low[t] < m.high[t] && (seen[t] || exports) {
			m.movable = append(m.movable, t)
		}
	}
	return m
}

// Searchable reports whether some device has a choice and some price can change.
func (m *Model) Searchable() bool { return m.Units() > 0 && len(m.movable) > 0 }

// Size returns the number of options of all units.
func (m *Model) Size() int64 { return m.options }

// Units returns the number of devices with a choice, after merging.
func (m *Model) Units() int { return len(m.cycles) + len(m.chargers) }

func (m *Model) eachDevice(visit func(i, j int, d *grid.Device)) {
	for i := range m.problem.Households {
		for j := range m.problem.Households[i].Devices {
			visit(i, j, &m.problem.Households[i].Devices[j])
		}
	}
}

func (m *Model) merge() {
	lumpKW := 0.0
	m.eachDevice(func(_, _ int, d *grid.Device) {
		lumpKW += d.Energy(m.hours) / m.hours / float64(m.slots) / lumpsPerLoad
	})
	open, shapeOf := map[class]int{}, map[string]int{}
	m.unitOf = make([]int32, 0, m.problem.DeviceCount())
	m.eachDevice(func(_, _ int, d *grid.Device) {
		sumKW := d.Energy(m.hours) / m.hours
		key := class{shape: -1, from: d.From, to: d.To, delay: d.DelayCost * m.hours}
		switch {
		case d.To-d.From == max(len(d.ProfileKW), 1) || d.Kind == grid.Preemptive && sumKW >= d.MaxKW*float64(d.To-d.From)*(1-dust):
			for t, kw := range onlyRun(d, m.hours) {
				m.steadyKW[d.From+t] += kw
			}
			m.unitOf = append(m.unitOf, pinned)
		case d.Kind == grid.Preemptive:
			key.slots = sumKW / d.MaxKW
			i, known := open[key]
			if !known {
				i, open[key] = len(m.chargers), len(m.chargers)
				m.chargers = append(m.chargers, charger{from: d.From, options: d.To - d.From, delay: key.delay})
			}
			m.chargers[i].maxKW += d.MaxKW
			m.chargers[i].sumKW += sumKW
			m.unitOf = append(m.unitOf, int32(^i))
		default:
			key.shape = m.findShape(shapeOf, d.ProfileKW, sumKW)
			i, known := open[key]
			if !known || (m.cycles[i].sumKW+sumKW)/float64(len(d.ProfileKW)) > lumpKW {
				i, open[key] = len(m.cycles), len(m.cycles)
				m.cycles = append(m.cycles, cycle{from: d.From, options: d.To - d.From - len(d.ProfileKW) + 1, delay: key.delay, shape: key.shape})
			}
			m.cycles[i].sumKW += sumKW
			m.unitOf = append(m.unitOf, int32(i))
		}
	})
}

// onlyRun returns the power of a device that fills its window.
func onlyRun(d *grid.Device, hours float64) []float64 {
	if d.Kind != grid.Preemptive {
		return d.ProfileKW
	}
	return slices.Repeat([]float64{d.EnergyKWh / hours / float64(d.To-d.From)}, d.To-d.From)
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
		m.shapes[i].first, m.shapes[i].end = m.slots, 0
	}
	for _, c := range m.cycles {
		s := &m.shapes[c.shape]
		s.first, s.end = min(s.first, c.from), max(s.end, c.from+c.options)
	}
	m.starts, m.shapeWork, m.chargerSlots = 0, 0, 0
	for i := range m.shapes {
		s := &m.shapes[i]
		s.at = m.starts
		m.starts += s.end - s.first
		m.shapeWork += int64(s.end - s.first)
		if !s.flat {
			m.shapeWork += int64((s.end - s.first) * len(s.share) / 2)
		}
	}
	for i := range m.cycles {
		c, s := &m.cycles[i], &m.shapes[m.cycles[i].shape]
		c.at, c.kw = s.at+c.from-s.first, make([]float64, len(s.share))
		for k, share := range s.share {
			c.kw[k] = share * c.sumKW
		}
	}
	for i := range m.chargers {
		m.chargers[i].at = m.chargerSlots
		m.chargerSlots += m.chargers[i].options
	}
	if m.Units() > 0 {
		m.scales = measureScales(m)
	}
}

// average sets, for each start of each shape, the mean of perSlot that a cycle meets.
func (m *Model) average(perStart, perSlot []float64) {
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

// spread is the transpose of average: it adds to perSlot what starts at each start.
func (m *Model) spread(perSlot, perStart []float64) {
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

// steepestDrop returns the most that prices fall from one slot to the next. A charger
// whose delay cost is higher runs as early as it can.
func steepestDrop(prices []float64) float64 {
	drop := 0.0
	for t := 1; t < len(prices); t++ {
		if d := prices[t-1] - prices[t]; d > drop {
			drop = d
		}
	}
	return drop
}

// difference appends the terms of the mean price at start a less that at start b, for
// a cycle of the given shape or, at -1, for a charger.
func (m *Model) difference(terms []term, shape, a, b int) []term {
	if shape < 0 {
		return append(terms, term{a, 1}, term{b, -1})
	}
	for k, share := range m.shapes[shape].share {
		terms = append(terms, term{a + k, share}, term{b + k, -share})
	}
	return terms
}
