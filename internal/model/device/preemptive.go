package device

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

// preemptive takes EnergyKWh in any slots, at up to MaxKW. Its options are its window's slots.
type preemptive struct{}

func (preemptive) form(d *grid.Device, hours float64) Form {
	return Form{Options: d.To - d.From, Divisible: true, DemandKW: d.EnergyKWh / hours, PeakKW: d.MaxKW}
}

func (preemptive) Describe(d *grid.Device, hours float64) *Program {
	p, leastKW := &Program{}, LeastKW(d)
	var drawn, shorts, starts, wasRunning []mip.Term
	for t := d.From; t < d.To; t++ {
		kw := p.Add(Variable{High: d.MaxKW, Start: t, PowerKW: []float64{1}, Inconvenience: hours * hours * d.DelayCost * float64(t-d.From)})
		drawn = append(drawn, kw.Times(1))
		if !HasLimits(d) {
			continue
		}
		// A short slot opens or closes a stretch, and holds the part of leastKW that it does not draw.
		on, opens, closes := p.Add(Variable{Binary: true}), p.Add(Variable{Binary: true}), p.Add(Variable{Binary: true})
		held, start := p.Add(Variable{High: leastKW, Start: t, HeldKW: 1}), p.Add(Variable{High: 1})
		taken := mip.Sum(kw.Times(1), held.Times(1), opens.Times(-leastKW), closes.Times(-leastKW))
		p.Limit(0, 1, on.Times(1), opens.Times(1), closes.Times(1))
		p.Limit(0, mip.Inf, taken.With(on.Times(-leastKW)).Terms...)
		p.Limit(-mip.Inf, 0, taken.With(on.Times(-d.MaxKW)).Terms...)
		p.Limit(-mip.Inf, 0, held.Times(1), opens.Times(-leastKW), closes.Times(-leastKW))
		p.Limit(0, mip.Inf, start.Times(1), opens.Times(-1))
		p.Limit(0, mip.Inf, append(wasRunning, start.Times(1), on.Times(-1), closes.Times(-1))...)
		wasRunning = []mip.Term{on.Times(1), opens.Times(1)}
		shorts, starts = append(shorts, opens.Times(1), closes.Times(1)), append(starts, start.Times(1))
	}
	p.Limit(d.EnergyKWh/hours, d.EnergyKWh/hours, drawn...)
	if HasLimits(d) {
		p.Limit(0, 1, shorts...)
		p.Limit(0, cmp.Or(float64(d.MaxStarts), mip.Inf), starts...)
	}
	return p
}

func (preemptive) Range(d *grid.Device) (lowKW, highKW float64) { return 0, d.MaxKW }

func (preemptive) Serves(d *grid.Device, run *grid.Run, hours float64) error {
	energy := 0.0
	for _, kw := range run.PowerKW {
		if !(kw >= 0 && kw <= d.MaxKW*(1+PowerTolerance)) {
			return fmt.Errorf("power %g is outside 0 to %g kW", kw, d.MaxKW)
		}
		energy += kw * hours
	}
	if math.Abs(energy-d.EnergyKWh) > PowerTolerance*d.EnergyKWh {
		return fmt.Errorf("gets %g kWh, asked for %g", energy, d.EnergyKWh)
	}
	return nil
}

func (preemptive) Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64 {
	late := 0.0
	for i, kw := range run.PowerKW {
		late += kw * float64(run.Start+i-d.From)
	}
	return late * hours * hours * d.DelayCost
}

func (preemptive) Unavoidable(d *grid.Device, hours float64) float64 {
	demandKW := d.EnergyKWh / hours
	full := math.Floor(demandKW / d.MaxKW)
	return (d.MaxKW*full*(full-1)/2 + (demandKW-full*d.MaxKW)*full) * hours * hours * d.DelayCost
}

func (preemptive) unitCosts(costs []float64, d *grid.Device, prices []float64, hours float64) []float64 {
	delay := d.DelayCost * hours
	for i, price := range prices[d.From:d.To] {
		costs = append(costs, price+delay*float64(i))
	}
	return costs
}

func (preemptive) ties(c *Chooser, d *grid.Device) {
	costs := c.UnitCosts(d)
	c.scratch = append(c.scratch[:0], costs...)
	needed := int(d.EnergyKWh/(d.MaxKW*c.hours)*(1-negligible)) + 1
	marginal := nthLeast(c.scratch, min(needed, len(costs))-1)
	for i, cost := range costs {
		if cost < marginal-c.Tie {
			c.ties.Full = append(c.ties.Full, d.From+i)
		} else if cost <= marginal+c.Tie {
			c.ties.Tied = append(c.ties.Tied, d.From+i)
		}
	}
	c.ties.Divisible, c.ties.LeftKWh = true, d.EnergyKWh-float64(len(c.ties.Full))*d.MaxKW*c.hours
}

// nthLeast returns what would stand at index n if the values were sorted, in a fraction of
// the time. It reorders them.
func nthLeast(values []float64, n int) float64 {
	for low, high := 0, len(values)-1; low < high; {
		pivot, left, right := values[n], low, high
		for left <= right {
			for values[left] < pivot {
				left++
			}
			for values[right] > pivot {
				right--
			}
			if left <= right {
				values[left], values[right] = values[right], values[left]
				left, right = left+1, right-1
			}
		}
		if right < n {
			low = left
		}
		if n < left {
			high = right
		}
	}
	return values[n]
}

// cheapest fills the cheapest slots. That leaves at most one slot partly filled, so only
// MaxStarts, or less room than the least power, can make the run dearer.
func (k preemptive) cheapest(c *Chooser, d *grid.Device, roomKW []float64) (grid.Run, bool) {
	var free grid.Run
	if roomKW == nil {
		free = k.fillTies(c, d)
	} else if power := fillCheapest(c.UnitCosts(d), capsKW(d, roomKW, 0), d.EnergyKWh/c.hours); power != nil {
		free = d.Run(power)
	} else {
		return free, false
	}
	if !HasLimits(d) || CheckLimits(d, free.PowerKW) == nil && HasRoom(d, &free, roomKW) {
		return free, true
	}
	costs, caps := c.UnitCosts(d), capsKW(d, roomKW, LeastKW(d))
	power := fillCheapest(costs, caps, d.EnergyKWh/c.hours)
	if power != nil && CheckLimits(d, power) != nil {
		power = c.fillWithFewStarts(d, costs, caps)
	}
	if power == nil {
		return free, false
	}
	run := d.Run(power)
	run.Limited = c.Dearer(d, &run, &free)
	return run, true
}

// fillTies returns the earliest cheapest run of a device that has no limits.
func (preemptive) fillTies(c *Chooser, d *grid.Device) grid.Run {
	ties, power := c.Ties(d), make([]float64, d.To-d.From)
	for _, t := range ties.Full {
		power[t-d.From] = d.MaxKW
	}
	leftKW := ties.LeftKWh / c.hours
	for _, t := range ties.Tied {
		if leftKW > negligible*d.EnergyKWh/c.hours {
			power[t-d.From] = min(leftKW, d.MaxKW)
			leftKW -= d.MaxKW
		}
	}
	return d.Run(power)
}

// capsKW returns the most that the device can draw in each slot of its window: nothing
// where there is less room than leastKW.
func capsKW(d *grid.Device, roomKW []float64, leastKW float64) []float64 {
	caps := slices.Repeat([]float64{d.MaxKW}, d.To-d.From)
	for i := 0; roomKW != nil && i < len(caps); i++ {
		if room := roomKW[d.From+i]; room < max(leastKW*(1-FitTolerance), negligible*d.MaxKW) {
			caps[i] = 0
		} else {
			caps[i] = min(max(room, leastKW), d.MaxKW)
		}
	}
	return caps
}

// fillCheapest shares demandKW among slots, cheapest first. It returns nil if they hold too little.
func fillCheapest(costs, capsKW []float64, demandKW float64) []float64 {
	power := make([]float64, len(costs))
	if !topUp(power, cheapestFirst(costs), capsKW, demandKW) {
		return nil
	}
	return power
}

func cheapestFirst(costs []float64) []int {
	order := make([]int, len(costs))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(costs[a], costs[b]), a-b) })
	return order
}

// topUp raises power towards capsKW in the given order until it sums to demandKW, and
// reports whether it does.
func topUp(power []float64, order []int, capsKW []float64, demandKW float64) bool {
	leftKW := demandKW
	for _, kw := range power {
		leftKW -= kw
	}
	for _, i := range order {
		if leftKW > negligible*demandKW {
			kw := min(power[i]+leftKW, capsKW[i])
			leftKW -= kw - power[i]
			power[i] = kw
		}
	}
	return math.Abs(leftKW) <= 3*FitTolerance*demandKW
}
