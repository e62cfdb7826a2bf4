package scheduler

import (
	"slices"

	"offpeak/grid"
)

// chooser finds devices' cheapest options at one set of prices. It reuses its
// buffers, so a returned slice holds only until the next call.
type chooser struct {
	prices      []float64
	hours, tie  float64
	costs, sort []float64
}

func newChooser(p *grid.Problem, prices []float64) *chooser {
	return &chooser{prices: prices, hours: p.Hours(), tie: TieTolerance * p.PriceScale()}
}

// unitCosts returns the cost per kWh of each of the device's options, from d.From on.
func (c *chooser) unitCosts(d *grid.Device) []float64 {
	c.costs = c.costs[:0]
	delay := d.DelayCost * c.hours
	if d.Kind == grid.Preemptive {
		for t := d.From; t < d.To; t++ {
			c.costs = append(c.costs, c.prices[t]+delay*float64(t-d.From))
		}
		return c.costs
	}
	total := d.Energy(1)
	for s := d.From; s+len(d.ProfileKW) <= d.To; s++ {
		bill := 0.0
		for i, kw := range d.ProfileKW {
			bill += kw * c.prices[s+i]
		}
		c.costs = append(c.costs, bill/total+delay*float64(s-d.From))
	}
	return c.costs
}

// marginalCost returns the unit cost of the dearest option that a best response needs.
func (c *chooser) marginalCost(d *grid.Device, costs []float64) float64 {
	if d.Kind != grid.Preemptive {
		return slices.Min(costs)
	}
	c.sort = append(c.sort[:0], costs...)
	slices.Sort(c.sort)
	needed := int(d.EnergyKWh/(d.MaxKW*c.hours)*(1-crumb)) + 1
	return c.sort[min(needed, len(costs))-1]
}

// crumb is the share of a device's energy that is too small to be given a slot.
const crumb = 1e-10

// earliest returns the device's earliest cheapest run.
func (c *chooser) earliest(d *grid.Device) grid.Run {
	costs := c.unitCosts(d)
	marginal := c.marginalCost(d, costs)
	if d.Kind != grid.Preemptive {
		first := slices.IndexFunc(costs, func(cost float64) bool { return cost <= marginal+c.tie })
		return grid.Run{ID: d.ID, Start: d.From + first, PowerKW: d.ProfileKW}
	}
	power := make([]float64, len(costs))
	left := d.EnergyKWh / c.hours
	for i, cost := range costs {
		if cost < marginal-c.tie {
			power[i] = d.MaxKW
			left -= d.MaxKW
		}
	}
	for i, cost := range costs {
		if power[i] == 0 && cost <= marginal+c.tie && left > crumb*d.EnergyKWh/c.hours {
			power[i] = min(left, d.MaxKW)
			left -= power[i]
		}
	}
	return d.Run(power)
}

// tiedOptions appends the slots or starts among which the provider may choose.
func (c *chooser) tiedOptions(options []int, d *grid.Device) []int {
	costs := c.unitCosts(d)
	marginal := c.marginalCost(d, costs)
	for i, cost := range costs {
		if cost >= marginal-c.tie && cost <= marginal+c.tie {
			options = append(options, d.From+i)
		}
	}
	return options
}

// powerAt returns the run's power in slot t.
func powerAt(run *grid.Run, t int) float64 {
	if i := t - run.Start; i >= 0 && i < len(run.PowerKW) {
		return run.PowerKW[i]
	}
	return 0
}
