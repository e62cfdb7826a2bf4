package scheduler

import (
	"math"
	"slices"

	"offpeak/grid"
)

// Base returns the base case: BasePrices, and every device as early as possible. Where
// those prices dip, that is the earliest of its cheapest runs.
func Base(p *grid.Problem) *grid.Plan {
	return Unguided(p, BasePrices(p))
}

// Unguided returns the plan in which every device takes its earliest cheapest option.
func Unguided(p *grid.Problem, prices []float64) *grid.Plan {
	if p.Incentives != nil {
		return uncoordinated(p, prices)
	}
	if jointResponse(p) {
		return marketResponse(p, prices, false)
	}
	return earliestRuns(p, prices)
}

func earliestRuns(p *grid.Problem, prices []float64) *grid.Plan {
	c := newChooser(p, prices)
	plan := NewPlan(p, prices)
	for i := range p.Households {
		for j := range p.Households[i].Devices {
			plan.Households[i].Devices[j] = c.earliest(&p.Households[i].Devices[j])
		}
	}
	Score(p, plan)
	return plan
}

// Respond returns the households' best response to the prices, with ties broken for
// the provider by local search. A margin leaves no ties to break, and then the
// response to some prices does not pass Verify.
func Respond(p *grid.Problem, prices []float64) *grid.Plan {
	if p.Incentives != nil {
		return uncoordinated(p, prices)
	}
	if jointResponse(p) {
		return marketResponse(p, prices, true)
	}
	plan := earliestRuns(p, prices)
	BreakTies(p, plan)
	return plan
}

// Place returns a cheapest run for one more device at the given prices, with ties
// broken away from the peak of loadKW, the feeder's load without it. Of p it reads
// only the slots and the price limits.
func Place(p *grid.Problem, prices, loadKW []float64, d *grid.Device) grid.Run {
	c := newChooser(p, prices)
	run, options := c.earliest(d), c.tiedOptions(nil, d)
	if d.Kind == grid.Preemptive {
		return fillValleys(d, &run, options, loadKW)
	}
	lowest := math.Inf(1)
	for _, start := range options {
		top := math.Inf(-1)
		for i, kw := range d.ProfileKW {
			top = max(top, loadKW[start+i]+kw)
		}
		if top < lowest {
			lowest, run.Start = top, start
		}
	}
	return run
}

// fillValleys spreads what the run draws in the tied slots so that they reach one level.
func fillValleys(d *grid.Device, run *grid.Run, tied []int, loadKW []float64) grid.Run {
	power := windowPower(d, run)
	movable := 0.0
	for _, t := range tied {
		movable += power[t-d.From]
	}
	fill := func(level float64) (sum float64) {
		for _, t := range tied {
			power[t-d.From] = min(max(level-loadKW[t], 0), d.MaxKW)
			sum += power[t-d.From]
		}
		return sum
	}
	low, high := slices.Min(loadKW), slices.Max(loadKW)+d.MaxKW
	for range 100 {
		if middle := (low + high) / 2; fill(middle) < movable {
			low = middle
		} else {
			high = middle
		}
	}
	fill(high)
	return d.Run(power)
}

// NewPlan returns a plan with a copy of the prices and an empty run for each device.
func NewPlan(p *grid.Problem, prices []float64) *grid.Plan {
	plan := &grid.Plan{Prices: slices.Clone(prices), Households: make([]grid.Schedule, len(p.Households))}
	runs := make([]grid.Run, p.DeviceCount())
	for i, h := range p.Households {
		n := len(h.Devices)
		plan.Households[i] = grid.Schedule{ID: h.ID, Devices: runs[:n:n]}
		runs = runs[n:]
	}
	return plan
}

// windowPower returns a copy of the run's power, for each slot of the device's window.
func windowPower(d *grid.Device, run *grid.Run) []float64 {
	power := make([]float64, d.To-d.From)
	copy(power[run.Start-d.From:], run.PowerKW)
	return power
}
