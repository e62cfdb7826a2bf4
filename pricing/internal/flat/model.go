// Package flat lays a problem out in flat arrays, as the fast path of the price search and
// of the bound. It follows the households' response without a pointer or an interface per
// device, which package response cannot, and is tested against that package.
//
// A unit is devices that respond alike to any prices, merged into one. Its options are its
// starts if it is non-preemptive, and the slots of its window if it is preemptive. A store
// is a unit too. Every unit chooses alone, so a Model only approximates contracted power, a
// competitor, and a battery that supplies other devices.
package flat

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Negligible is the share of a unit's power that is rounding error and counts as none.
const Negligible = 1e-10

// mergedShare limits a unit of several non-preemptive devices to one part in so many of the
// devices' average load, which is fine enough not to roughen the peak.
const mergedShare = 1500

// Model is a problem in flat arrays. It is read-only.
type Model struct {
	// Problem is the nearest one in which each device chooses alone and has one supplier.
	// Exact says that households respond in it just as in the problem given to New.
	Problem *grid.Problem
	Exact   bool

	Slots                       int
	Hours, PeakCost, PriceScale float64
	Low, High, Spot             []float64
	// SteadyKW is all the load that cannot move, and OtherKW the part that is not billed.
	SteadyKW, OtherKW []float64
	// Movable lists the slots whose price is neither fixed nor surely best at the ceiling.
	Movable []int

	NonPreemptive []NonPreemptive
	Preemptive    []Preemptive
	Stores        []Store
	// Starts is the length of an array with a value for each start of each shape, and
	// PreemptiveSlots that of one with a value for each slot of each preemptive unit.
	Starts, PreemptiveSlots int
	// ShapeWork is the work of one call of Average.
	ShapeWork int64
	Scales

	shapes []shape
	// unitOf has, for each device, the index of its non-preemptive unit, the bitwise
	// complement of that of its preemptive unit, pinned or storeUnit.
	unitOf []int32
}

// pinned marks a device that has only one way to run.
const pinned = math.MaxInt32

// NonPreemptive is a unit whose options are the starts from slot From on.
type NonPreemptive struct {
	From, Options int
	At            int     // where its first option stands among all shapes' starts
	Delay         float64 // cost per kWh and option
	Shape         int
	SumKW         float64
	KW            []float64
}

// Preemptive is a unit whose options are the slots from From on.
type Preemptive struct {
	From, Options int
	At            int     // where its first option stands among all preemptive units' slots
	Delay         float64 // cost per kWh and option
	MaxKW, SumKW  float64
}

// NoShape stands for a preemptive unit where a shape is asked for.
const NoShape = -1

// class is what devices must share to respond alike to any prices.
type class struct {
	shape    int
	from, to int
	delay    float64
	slots    float64 // that a preemptive device needs at full power
}

// New lays out a valid, folded problem. It refuses an unknown kind of device.
func New(p *grid.Problem) (*Model, error) {
	if err := device.CheckTerms(p); err != nil {
		return nil, err
	}
	p, exact := nearest(p)
	m := &Model{
		Problem: p, Exact: exact, Slots: p.Slots, Hours: p.Hours(), PriceScale: p.PriceScale(),
		Low: p.PriceMin.Expand(p.Slots), High: p.PriceMax.Expand(p.Slots), Spot: p.Spot.Expand(p.Slots),
		OtherKW: p.OtherLoadKW.Expand(p.Slots), SteadyKW: p.BaseLoadKW.Expand(p.Slots),
	}
	if m.PriceScale == 0 {
		m.PriceScale = 1
	}
	m.PeakCost = max(p.PeakCost, 1e-9*m.PriceScale) // a free peak is still better kept low
	for t, kw := range m.OtherKW {
		m.SteadyKW[t] += kw
	}
	m.merge()
	m.layOut()
	m.findMovable()
	return m, nil
}

func (m *Model) findMovable() {
	seen := make([]bool, m.Slots)
	for _, c := range m.NonPreemptive {
		copy(seen[c.From:], slices.Repeat([]bool{true}, c.Options+len(c.KW)-1))
	}
	for _, c := range m.Preemptive {
		copy(seen[c.From:], slices.Repeat([]bool{true}, c.Options))
	}
	for _, s := range m.Stores {
		copy(seen[s.From:], slices.Repeat([]bool{true}, s.To-s.From))
	}
	for t := range seen {
		// Where homes export on balance, a lower price earns money by itself.
		if exports := m.SteadyKW[t] < m.OtherKW[t]; m.Low[t] < m.High[t] && (seen[t] || exports) {
			m.Movable = append(m.Movable, t)
		}
	}
}

// Units returns the number of devices with a choice, after merging.
func (m *Model) Units() int { return len(m.NonPreemptive) + len(m.Preemptive) + len(m.Stores) }

func (m *Model) eachDevice(visit func(i, j int, d *grid.Device)) {
	for i := range m.Problem.Households {
		for j := range m.Problem.Households[i].Devices {
			visit(i, j, &m.Problem.Households[i].Devices[j])
		}
	}
}

// merger sorts devices into units.
type merger struct {
	*Model
	// unitOfClass is the unit that takes the next device of a class.
	unitOfClass map[class]int
	shapeOf     map[string]int
	// mostKW limits the mean power of merged non-preemptive devices.
	mostKW float64
}

func (m *Model) merge() {
	g := merger{Model: m, unitOfClass: map[class]int{}, shapeOf: map[string]int{}}
	m.eachDevice(func(_, _ int, d *grid.Device) {
		g.mostKW += d.Energy(m.Hours) / m.Hours / float64(m.Slots) / mergedShare
	})
	m.unitOf = make([]int32, 0, m.Problem.DeviceCount())
	m.eachDevice(func(i, j int, d *grid.Device) {
		switch {
		case d.Store != nil:
			m.unitOf = append(m.unitOf, g.addStore(i, j))
		case device.Divisible(d):
			m.unitOf = append(m.unitOf, g.addPreemptive(d))
		default:
			m.unitOf = append(m.unitOf, g.addNonPreemptive(d))
		}
	})
}

// delayOf returns a device's cost per kWh and option. No prices make up for three times their
// scale, so more would change no response, and only drown the prices in rounding.
func (g *merger) delayOf(d *grid.Device) float64 { return min(d.DelayCost*g.Hours, 3*g.PriceScale) }

func (g *merger) addPreemptive(d *grid.Device) int32 {
	sumKW, options := d.EnergyKWh/g.Hours, d.To-d.From
	if options == 1 || sumKW >= d.MaxKW*float64(options)*(1-Negligible) {
		return g.pin(d)
	}
	key := class{shape: NoShape, from: d.From, to: d.To, delay: g.delayOf(d), slots: sumKW / d.MaxKW}
	i, known := g.unitOfClass[key]
	if !known {
		i, g.unitOfClass[key] = len(g.Preemptive), len(g.Preemptive)
		g.Preemptive = append(g.Preemptive, Preemptive{From: d.From, Options: options, Delay: key.delay})
	}
	g.Preemptive[i].MaxKW += d.MaxKW
	g.Preemptive[i].SumKW += sumKW
	return int32(^i)
}

func (g *merger) addNonPreemptive(d *grid.Device) int32 {
	sumKW, options := d.Energy(g.Hours)/g.Hours, d.To-d.From-len(d.ProfileKW)+1
	if options == 1 || sumKW == 0 {
		return g.pin(d)
	}
	key := class{shape: g.findShape(g.shapeOf, d.ProfileKW, sumKW), from: d.From, to: d.To, delay: g.delayOf(d)}
	i, known := g.unitOfClass[key]
	if !known || (g.NonPreemptive[i].SumKW+sumKW)/float64(len(d.ProfileKW)) > g.mostKW {
		i, g.unitOfClass[key] = len(g.NonPreemptive), len(g.NonPreemptive)
		g.NonPreemptive = append(g.NonPreemptive, NonPreemptive{From: d.From, Options: options, Delay: key.delay, Shape: key.shape})
	}
	g.NonPreemptive[i].SumKW += sumKW
	return int32(i)
}

// pin makes a device without a choice part of the steady load.
func (g *merger) pin(d *grid.Device) int32 {
	for t, kw := range onlyRun(d, g.Hours) {
		g.SteadyKW[d.From+t] += kw
	}
	return pinned
}

// onlyRun returns the power of a device that fills its window.
func onlyRun(d *grid.Device, hours float64) []float64 {
	if !device.Divisible(d) {
		return d.ProfileKW
	}
	return slices.Repeat([]float64{d.EnergyKWh / hours / float64(d.To-d.From)}, d.To-d.From)
}
