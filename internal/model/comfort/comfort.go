// Package comfort finds a household's cheapest runs within a limit on discomfort, which
// is inconvenience beyond that of running every device as early as possible.
//
// Preemptive devices trade discomfort for money along a convex curve. The starts of the
// others are combined into all the choices that no other beats on both counts. The best
// choice, with the rest of the limit spent along the curve, is the optimum.
package comfort

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
)

const (
	// tie is the least saving per kWh that is worth waiting for, relative to the largest price.
	tie = 1e-11
	// rounding forgives runs that use up exactly the limit.
	rounding = 1e-10
	// maxChoices bounds the combinations of starts, which only dozens of devices in one household reach.
	maxChoices = 5000
)

// Planner plans one household after another. It is not safe for concurrent use.
type Planner struct {
	// Inexact is set once a household has had too many combinations of starts to keep
	// them all, so that its runs may not have been the very cheapest.
	Inexact bool

	hours, tie float64
	prices     []float64
	order      []int
	shifts     []shift
	choices    []choice
}

// NewPlanner returns a planner for slots of the given hours.
func NewPlanner(hours float64) *Planner { return &Planner{hours: hours} }

// SetPrices sets the money per kWh in each slot. The planner reads the slice until the next call.
func (p *Planner) SetPrices(prices []float64) {
	p.prices, p.tie = prices, tie*max(slices.Max(prices), -slices.Min(prices))
}

// Cheapest returns the runs with the least bill among those within the limit, and of
// those the ones with the least discomfort.
func (p *Planner) Cheapest(devices []grid.Device, limit float64) []grid.Run {
	limit *= 1 + rounding
	runs := make([]grid.Run, len(devices))
	for j := range devices {
		runs[j] = p.cheapestAlone(&devices[j])
	}
	if !math.IsInf(limit, 1) && Discomfort(devices, runs, p.hours) > limit {
		p.compromise(devices, runs, limit)
	}
	for j := range devices {
		if d := &devices[j]; d.Kind == grid.Preemptive {
			runs[j] = d.Run(runs[j].PowerKW)
		}
	}
	return runs
}

// cheapestAlone returns the earliest cheapest run; a preemptive one spans its window.
func (p *Planner) cheapestAlone(d *grid.Device) grid.Run {
	if d.Kind != grid.Preemptive {
		run := grid.Run{ID: d.ID, PowerKW: d.ProfileKW}
		p.eachBetterStart(d, func(start int, _ float64) { run.Start = start })
		return run
	}
	prices := p.prices[d.From:d.To]
	p.order = p.order[:0]
	for i := range prices {
		p.order = append(p.order, i)
	}
	slices.SortStableFunc(p.order, func(a, b int) int { return cmp.Compare(prices[a], prices[b]) })
	power, left := make([]float64, len(prices)), d.EnergyKWh/p.hours
	for _, i := range p.order {
		if left > rounding*d.EnergyKWh/p.hours {
			power[i] = min(left, d.MaxKW)
			left -= power[i]
		}
	}
	return grid.Run{ID: d.ID, Start: d.From, PowerKW: power}
}

// compromise changes the runs of the devices that mind waiting to the best within the limit.
func (p *Planner) compromise(devices []grid.Device, runs []grid.Run, limit float64) {
	p.shifts, p.choices = p.shifts[:0], append(p.choices[:0], choice{device: -1})
	front := 0
	for j := range devices {
		switch d := &devices[j]; {
		case d.DelayCost == 0:
		case d.Kind == grid.Preemptive:
			p.addShifts(j, d, runs[j].PowerKW, limit)
			flatOut(d, runs[j].PowerKW, p.hours)
		default:
			front = p.addStarts(j, d, front, limit)
		}
	}
	slices.SortStableFunc(p.shifts, func(a, b shift) int { return cmp.Compare(b.rate, a.rate) })

	best, least := front, math.Inf(1)
	for i := front; i < len(p.choices); i++ {
		c := &p.choices[i]
		if bill := c.bill - p.spend(limit-c.discomfort, nil); bill < least-p.tie {
			best, least = i, bill
		}
	}
	p.spend(limit/(1+rounding)-p.choices[best].discomfort, runs)
	for c := p.choices[best]; c.device >= 0; c = p.choices[c.parent] {
		runs[c.device].Start = c.start
	}
}

// Discomfort returns the inconvenience of the runs beyond that of the earliest ones.
func Discomfort(devices []grid.Device, runs []grid.Run, hours float64) float64 {
	total := 0.0
	for j := range devices {
		d, run := &devices[j], &runs[j]
		for i, kw := range run.PowerKW {
			late := run.Start - d.From
			if d.Kind == grid.Preemptive {
				late += i
			}
			total += kw * float64(late) * hours * hours * d.DelayCost
		}
		total -= Unavoidable(d, hours)
	}
	return total
}

// Unavoidable returns the inconvenience of a device's earliest run.
func Unavoidable(d *grid.Device, hours float64) float64 {
	if d.Kind != grid.Preemptive {
		return 0
	}
	full := math.Floor(d.EnergyKWh / (d.MaxKW * hours))
	restKWh := d.EnergyKWh - full*d.MaxKW*hours
	return d.DelayCost * hours * (d.MaxKW*hours*full*(full-1)/2 + restKWh*full)
}
