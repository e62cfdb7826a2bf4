package dispatch

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Device is one whose run may be steered.
type Device struct {
	// Device has the window in which the run may change. Its energy is not read.
	grid.Device
	// Run is the whole of the present run, so it may begin before slot 0 and end after the window.
	Run grid.Run
	// RoomKW, unless nil, is the most that the device may draw in each slot.
	RoomKW []float64
	// FloorKW is the least that a store may draw in each slot. Its Run lies within its window.
	FloorKW []float64
}

// job is a Device with its task.
type job struct {
	task
	index int // among the devices
	*Device
	leastKW float64
	// presentKW is the power from slot first on, over the run and the window.
	first     int
	presentKW []float64
	// pastStarts is how often the device has been switched on before its window.
	pastStarts int
}

// newJob finds what can move at no cost. It reports false if that is nothing.
func newJob(c *device.Chooser, d *Device) (job, bool) {
	j := job{Device: d, first: min(d.From, d.Run.Start), leastKW: device.LeastKW(&d.Device)}
	j.presentKW = make([]float64, max(d.To, d.Run.Start+len(d.Run.PowerKW))-j.first)
	copy(j.presentKW[d.Run.Start-j.first:], d.Run.PowerKW)
	j.pastStarts = device.Starts(j.presentKW[:d.From-j.first], j.leastKW)
	costs := c.UnitCosts(&d.Device)
	if !device.Divisible(&d.Device) {
		j.task = task{tied: costing(costs, costs[d.Run.Start-d.From], c.Tie, d.From), profileKW: d.ProfileKW, scale: 1}
		return j, len(j.tied) > 1
	}
	// In a cheapest run these two are equal, or nothing can move. They differ once a plan has
	// lowered tomorrow's prices, since that leaves the rest of today as it was.
	dearestUsed, cheapestFree := math.Inf(-1), math.Inf(1)
	for i, cost := range costs {
		kw := j.presentKW[d.From+i-j.first]
		if kw > 0 {
			dearestUsed = max(dearestUsed, cost)
		}
		if kw < j.mostKW(d.From+i)*(1-device.PowerTolerance) {
			cheapestFree = min(cheapestFree, cost)
		}
	}
	widestKW := 0.0
	for _, cost := range []float64{dearestUsed, cheapestFree} {
		t, capacityKW := task{tied: costing(costs, cost, c.Tie, d.From), maxKW: d.MaxKW}, 0.0
		for _, slot := range t.tied {
			t.demandKW += j.presentKW[slot-j.first]
			capacityKW += j.mostKW(slot)
		}
		if freedomKW := min(t.demandKW, capacityKW-t.demandKW); len(t.tied) > 1 && freedomKW > widestKW {
			j.task, widestKW = t, freedomKW
		}
	}
	return j, widestKW > device.PowerTolerance*j.demandKW
}

// costing returns the options, counted from first, whose cost is the given one. Half of the
// tolerance lies on either side, so that any two of them tie.
func costing(costs []float64, wanted, tie float64, first int) (options []int) {
	for i, cost := range costs {
		if math.Abs(cost-wanted) <= tie/2 {
			options = append(options, first+i)
		}
	}
	return options
}

func (j *job) mostKW(slot int) float64 {
	if j.RoomKW == nil {
		return j.MaxKW
	}
	return min(j.MaxKW, j.RoomKW[slot])
}

// running reports whether the device is on as its window opens.
func (j *job) running() bool {
	return j.From > j.first && j.presentKW[j.From-j.first-1] > 0
}

// addMovable adds sign times what powerKW, which is like presentKW, draws where the task may.
func (j *job) addMovable(loadKW, powerKW []float64, sign float64) {
	if j.profileKW != nil {
		for t := j.From; t < j.To; t++ {
			loadKW[t] += sign * powerKW[t-j.first]
		}
		return
	}
	for _, t := range j.tied {
		loadKW[t] += sign * powerKW[t-j.first]
	}
}

// fitsUnder reports whether the movable part of powerKW keeps loadKW within levelKW.
func (j *job) fitsUnder(powerKW, loadKW, levelKW []float64) bool {
	for t := j.From; t < j.To; t++ {
		kw := powerKW[t-j.first]
		if kw > 0 && loadKW[t]+kw > levelKW[t]+stepKW/2 && (j.profileKW != nil || slices.Contains(j.tied, t)) {
			return false
		}
	}
	return true
}

// followable reports whether powerKW keeps the device's limits, or at least breaks them no more
// than the present run, which making up for a shortfall may have forced to.
func (j *job) followable(powerKW []float64) bool {
	shortSlots := func(powerKW []float64) (n int) {
		for _, kw := range powerKW {
			if device.Short(kw, j.leastKW) {
				n++
			}
		}
		return n
	}
	return shortSlots(powerKW) <= max(1, shortSlots(j.presentKW)) &&
		(j.MaxStarts == 0 || device.Starts(powerKW, j.leastKW) <= max(j.MaxStarts, device.Starts(j.presentKW, j.leastKW)))
}

// run returns the run that draws powerKW.
func (j *job) run(powerKW []float64) grid.Run {
	if j.profileKW != nil { // which may begin with idle slots
		on := func(kw float64) bool { return kw > 0 }
		return grid.Run{ID: j.ID, Start: j.first + slices.IndexFunc(powerKW, on) - slices.IndexFunc(j.profileKW, on), PowerKW: j.profileKW}
	}
	return grid.Run{ID: j.ID, Start: j.first, PowerKW: powerKW}
}
