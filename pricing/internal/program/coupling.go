package program

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// mostCoupledDual, in units of price, is as large as a big-M value can be before the solver's tolerances defeat it.
const mostCoupledDual = 2000

// priceRange returns the lowest of the prices, and the largest by magnitude.
func (m *model) priceRange(prices []mip.Expr) (lowest, largest float64) {
	lowest = math.Inf(1)
	for _, price := range prices {
		low, high := m.span(price)
		lowest, largest = min(lowest, low), max(largest, -low, high)
	}
	return lowest, largest
}

// mayGainByWaste reports whether a household could gain if a battery charged and discharged at once.
// Otherwise energy to spare does no harm: the battery can keep it, and buy less later.
func mayGainByWaste(devices []grid.Device, lowestPrice, hours float64) bool {
	return slices.ContainsFunc(devices, func(d grid.Device) bool {
		return d.Store != nil && d.DischargeKW > 0 && (lowestPrice < 0 || d.TargetCost > 0 || overflows(&d, hours))
	})
}

// overflows reports whether a store can exceed its capacity without charging.
func overflows(d *grid.Device, hours float64) bool {
	levelKWh := *d.StartKWh
	for t := d.From; t < d.To; t++ {
		if d.LevelAfter(t, levelKWh, 0, hours) > d.CapacityKWh.At(t) {
			return true
		}
		levelKWh = d.CapacityKWh.At(t)
	}
	return false
}

// coupledLimit returns a limit on the duals of a group's coupled conditions, and whether some optimal
// duals are known to keep it, whatever the binaries are.
//
// With those held, the group is a flow of energy from the meter through its slots and stores. A dual is
// the difference of what a kWh is worth in two places. Each worth is a price, changed by the delays
// and losses on a path to it. That has a limit in three cases:
//
//   - one device is continuous, so that a path passes through it once
//   - no store loses or gains energy
//   - only the household's use limits one battery, which can always discharge less and then charge less
//
// Otherwise a path may close into a loop that loses almost nothing, and the limit is a guess.
func (m *model) coupledLimit(g *group, prices []mip.Expr, strict bool) (limit float64, proven bool) {
	hours := m.problem.Hours()
	_, worth := m.priceRange(prices)
	gain, continuous, batteries, known, overflowing := 1.0, 0, 0, true, false
	for _, member := range g.members {
		d := member.device
		if !slices.ContainsFunc(member.Block.(*described).program.Variables, func(v device.Variable) bool { return !v.Binary }) {
			continue
		}
		continuous++
		windowHours := hours * float64(d.To-d.From)
		if d.Store == nil {
			worth += d.DelayCost * windowHours
			known = known && device.Divisible(d) && !device.HasLimits(d)
			continue
		}
		worth, gain = worth+d.TargetCost*windowHours, max(gain, gainThrough(d, hours))
		if d.DischargeKW > 0 {
			batteries, overflowing = batteries+1, overflowing || overflows(d, hours)
		}
	}
	if strict { // a battery's choice of direction has duals too, at the worths of the slots
		gain *= gain
	}
	limit = 2 * gain * worth
	proven = known && (continuous == 1 || gain == 1 || batteries == 1 && !overflowing && !g.mayFillRoom(hours))
	return min(limit, mostCoupledDual*m.unit), proven && limit <= mostCoupledDual*m.unit
}

// gainThrough returns the largest factor by which a path through a store changes a kWh's worth.
func gainThrough(d *grid.Device, hours float64) float64 {
	least, most := 1.0, 1.0
	for t := d.From; t < d.To; t++ {
		least, most = min(least, d.EfficiencyAt(t)), max(most, d.EfficiencyAt(t))
	}
	return most / least / math.Pow(1-d.LossPerHour*hours, float64(d.To-d.From))
}

// mayFillRoom reports whether the group's devices can exceed its room.
func (g *group) mayFillRoom(hours float64) bool {
	leftKW := slices.Clone(g.roomKW)
	for _, member := range g.members {
		peakKW := device.FormOf(member.device, hours).PeakKW
		for t := member.device.From; leftKW != nil && t < member.device.To; t++ {
			leftKW[t] -= peakKW
		}
	}
	return leftKW != nil && slices.Min(leftKW) < 0
}
