package response

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

const (
	// billTie is the least saving per kWh that is worth waiting for, relative to the largest price.
	billTie = 1e-11
	// limitRounding forgives runs that use up exactly the discomfort limit.
	limitRounding = 1e-10
	// maxChoices bounds the combinations of starts, which only dozens of devices in one household reach.
	maxChoices = 5000
)

// comfort is the budget of a household's discomfort limit. Within it the household takes
// the least bill, and then the least discomfort.
//
// Divisible devices trade discomfort for money along a convex curve. The starts of the
// cycles are combined into all the choices that no other beats on both counts. The best
// choice, with the rest of the limit spent along the curve, is the optimum.
type comfort struct {
	*Responder
	shifts  []shift
	choices []choice
}

func (c *comfort) share(h *grid.Household, runs []grid.Run) error {
	limit := c.problem.DiscomfortLimit(h) * (1 + limitRounding)
	if math.IsInf(limit, 1) || device.Discomfort(h.Devices, runs, c.hours) <= limit {
		return nil
	}
	for j := range h.Devices {
		if d := &h.Devices[j]; device.HasLimits(d) {
			runs[j], _ = c.alone(new(device.WithoutLimits(d)), nil)
		}
	}
	c.compromise(h.Devices, runs, limit)
	if !followable(h.Devices, runs, nil) {
		free := slices.Clone(runs)
		c.keepLimits(h.Devices, runs, limit)
		c.markLimited(h.Devices, runs, free)
	}
	return nil
}

// compromise changes the runs of the devices that mind waiting to the best within the limit.
func (c *comfort) compromise(devices []grid.Device, runs []grid.Run, limit float64) {
	c.shifts, c.choices = c.shifts[:0], append(c.choices[:0], choice{index: -1})
	front := 0
	for j := range devices {
		switch d := &devices[j]; {
		case d.DelayCost == 0:
		case device.Divisible(d):
			runs[j] = grid.Run{ID: d.ID, Start: d.From, PowerKW: make([]float64, d.To-d.From)}
			c.addShifts(j, d, runs[j].PowerKW, limit)
			flatOut(d, runs[j].PowerKW, c.hours)
		default:
			front = c.addStarts(j, d, front, limit)
		}
	}
	slices.SortStableFunc(c.shifts, func(a, b shift) int { return cmp.Compare(b.rate, a.rate) })

	best, least := front, math.Inf(1)
	for i := front; i < len(c.choices); i++ {
		if bill := c.choices[i].bill - c.spend(limit-c.choices[i].discomfort, nil); bill < least-c.ours.Tie {
			best, least = i, bill
		}
	}
	c.spend(limit/(1+limitRounding)-c.choices[best].discomfort, runs)
	for chosen := c.choices[best]; chosen.index >= 0; chosen = c.choices[chosen.parent] {
		runs[chosen.index].Start = chosen.start
	}
	for j := range devices {
		if d := &devices[j]; d.DelayCost > 0 && device.Divisible(d) {
			runs[j] = d.Run(runs[j].PowerKW)
		}
	}
}

// keepLimits replaces each run that breaks its device's limits, by the cheapest of some that
// keep them and the discomfort limit: those in one stretch at full power, and those that are
// cheapest at a delay cost just high enough. A cheaper one may exist.
func (c *comfort) keepLimits(devices []grid.Device, runs []grid.Run, limit float64) {
	for j := range devices {
		d := devices[j]
		if device.CheckLimits(&d, runs[j].PowerKW) == nil {
			continue
		}
		earliestKW := make([]float64, d.To-d.From)
		flatOut(&d, earliestKW, c.hours)
		stretch := d.Run(earliestKW)
		best := stretch
		try := func(run grid.Run) (within bool) {
			runs[j] = run
			within = device.Discomfort(devices, runs, c.hours) <= limit
			if within && c.Cost(&d, &run) < c.Cost(&d, &best)-c.ours.Tie*d.EnergyKWh {
				best = run
			}
			return within
		}
		for stretch.Start+len(stretch.PowerKW) <= d.To && try(stretch) {
			stretch.Start++
		}
		// Beyond the highest delay cost, no difference in price is worth a slot's wait.
		low, high := 0.0, (slices.Max(c.prices)-slices.Min(c.prices))/c.hours
		for range 20 {
			d.DelayCost = (low + high) / 2
			if try(c.ours.Earliest(&d)) {
				high = d.DelayCost
			} else {
				low = d.DelayCost
			}
		}
		runs[j] = best
	}
}

// Compensate sets each run's incentive. A household is paid what its runs add to the bill of
// those in first, and that is shared among the runs that became dearer.
func Compensate(p *grid.Problem, plan, first *grid.Plan) {
	hours, scale := p.Hours(), p.PriceScale()
	for i := range p.Households {
		runs, extra, dearer := plan.Households[i].Devices, 0.0, 0.0
		for j := range runs {
			more := device.Bill(&runs[j], plan.Prices, hours) - device.Bill(&first.Households[i].Devices[j], plan.Prices, hours)
			runs[j].Incentive = max(0, more)
			extra, dearer = extra+more, dearer+runs[j].Incentive
		}
		for j := range runs {
			if min(extra, runs[j].Incentive) > limitRounding*scale*device.SizeKWh(&p.Households[i].Devices[j], hours) {
				runs[j].Incentive *= extra / dearer
			} else {
				runs[j].Incentive = 0
			}
		}
	}
}
