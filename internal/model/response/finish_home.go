package response

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// residueKW is the least power worth publishing, unless a device is itself that small.
const residueKW = 0.01

// home is a household while its plan is finished.
type home struct {
	*grid.Household
	runs     []grid.Run
	flexible []*flexible
	// roomKW is the contracted room by slot, or nil, and leftKW what the runs leave of it.
	roomKW, leftKW []float64
	// comfortLeft is what the runs leave of the discomfort limit. It may be infinite.
	comfortLeft float64
	// exports says that a device may supply the others, whose runs then stay as they are.
	exports bool
	// settled has the runs as they were found, if limits made them dearer under a contracted power.
	settled []grid.Run
}

// shared reports whether the household's devices share a budget.
func (h *home) shared() bool { return h.roomKW != nil || h.exports || !math.IsInf(h.comfortLeft, 1) }

func (f *finisher) followable(h *home) bool {
	return !anyLimits(h.Devices) || followable(h.Devices, h.runs, h.roomKW)
}

// trim takes the idle slots off either end of the flexible devices' runs.
func (h *home) trim() {
	for _, d := range h.flexible {
		trimmed := d.Run(d.powerKW)
		d.run.Start, d.run.PowerKW = trimmed.Start, trimmed.PowerKW
	}
}

// flexible is a divisible device that can move power among tied slots at no cost to its
// household. Its slices are by slot of its window, and its run shares powerKW.
type flexible struct {
	*grid.Device
	run     *grid.Run
	powerKW []float64
	tied    []bool
	// budgets is its household, if that has any to share.
	budgets *home
	// leastKW is the least power that it can draw, and floorKW the least that is no residue.
	leastKW, floorKW float64
	roughness        float64
}

// open finds a household's flexible devices, and rids the other runs of rounding error.
func (f *finisher) open(h *home) {
	h.flexible, h.comfortLeft, h.roomKW = nil, math.Inf(1), h.RoomKW(f.problem.Slots)
	h.exports = device.Exports(h.Devices)
	if h.roomKW != nil {
		h.leftKW = roomLeft(withoutLimits(h.Devices), h.runs, h.roomKW)
	}
	limited := slices.ContainsFunc(h.runs, func(run grid.Run) bool { return run.Limited })
	if limited && h.roomKW != nil {
		h.settled = slices.Clone(h.runs)
	}
	for j := range h.Devices {
		d, run := &h.Devices[j], &h.runs[j]
		form := device.FormOf(d, f.hours)
		if !form.Divisible {
			continue
		}
		f.round(d, run, form)
		tied := f.tiedSlots(d, run, h.leftKW, run.Limited || limited && h.roomKW != nil)
		if tied == nil || h.exports {
			continue
		}
		run.Start, run.PowerKW = d.From, device.WindowKW(d, run)
		flex := &flexible{
			Device: d, run: run, powerKW: run.PowerKW, tied: tied,
			leastKW: device.LeastKW(d), floorKW: min(residueKW, typicalKW(d, form)/4),
		}
		flex.roughness = flex.measure(flex.powerKW)
		h.flexible = append(h.flexible, flex)
	}
	if h.roomKW != nil {
		h.leftKW = roomLeft(h.Devices, h.runs, h.roomKW)
	}
	if f.problem.Incentives != nil {
		h.comfortLeft = max(f.problem.DiscomfortLimit(h.Household)-device.Discomfort(h.Devices, h.runs, f.hours), 0)
	}
	for i := 0; h.shared() && i < len(h.flexible); i++ {
		h.flexible[i].budgets = h
	}
}

// round makes powers that are within rounding error of nothing or of full exactly so. A partly
// filled slot, if there is one, takes up the difference.
func (f *finisher) round(d *grid.Device, run *grid.Run, form device.Form) {
	errorKW := device.PowerTolerance * typicalKW(d, form)
	nearly := func(kw float64) bool { return kw != 0 && kw != d.MaxKW && (kw < errorKW || kw > d.MaxKW-errorKW) }
	if !slices.ContainsFunc(run.PowerKW, nearly) {
		return
	}
	powerKW, freedKW, taker := device.WindowKW(d, run), 0.0, -1
	for i, kw := range powerKW {
		if nearly(kw) {
			powerKW[i] = math.Round(kw/d.MaxKW) * d.MaxKW
			freedKW += kw - powerKW[i]
		} else if kw > 0 && kw < d.MaxKW && (taker < 0 || kw > powerKW[taker]) {
			taker = i
		}
	}
	if taker >= 0 && math.Abs(freedKW) > device.FitTolerance*form.DemandKW {
		powerKW[taker] = min(max(powerKW[taker]+freedKW, 0), d.MaxKW)
	}
	addPower(f.feeder.poolKW, run.Start, run.PowerKW, -1)
	addPower(f.feeder.poolKW, d.From, powerKW, 1)
	trimmed := d.Run(powerKW)
	run.Start, run.PowerKW = trimmed.Start, trimmed.PowerKW
}

// tiedSlots returns the slots among which a run may move its power, or nil if it has no choice.
// Under incentives that is all of them. A margin allows none but the earliest.
func (f *finisher) tiedSlots(d *grid.Device, run *grid.Run, leftKW []float64, limited bool) []bool {
	if f.problem.Margin > 0 {
		return nil
	}
	if f.problem.Incentives != nil {
		return slices.Repeat([]bool{true}, d.To-d.From)
	}
	costs := f.unitCosts(d)
	low, high := f.marginalCosts(d, run, costs, leftKW)
	if limited {
		low, high = f.commonestCost(d, run, costs)
	}
	count := 0
	for _, cost := range costs {
		if cost >= low && cost <= high {
			count++
		}
	}
	if count < 2 {
		return nil
	}
	tied := make([]bool, len(costs))
	for i, cost := range costs {
		tied[i] = cost >= low && cost <= high
	}
	return tied
}

// marginalCosts returns the range of unit costs round a cheapest run's dearest used slot and
// its cheapest slot with room for more. Moves within it leave the run as cheap as it is.
func (f *finisher) marginalCosts(d *grid.Device, run *grid.Run, costs, leftKW []float64) (low, high float64) {
	dearestUsed, cheapestFree := math.Inf(-1), math.Inf(1)
	for i, cost := range costs {
		kw := device.PowerAt(run, d.From+i)
		if kw > 0 && cost > dearestUsed {
			dearestUsed = cost
		}
		if kw < d.MaxKW && cost < cheapestFree && (leftKW == nil || leftKW[d.From+i] > device.PowerTolerance*d.MaxKW) {
			cheapestFree = cost
		}
	}
	middle := (dearestUsed + min(cheapestFree, dearestUsed)) / 2
	return min(middle-f.ours.Tie, cheapestFree), max(middle+f.ours.Tie, dearestUsed)
}

// commonestCost returns the narrow range of unit costs that holds a used slot and the most
// others. A run that its limits made dearer has no one marginal cost.
func (f *finisher) commonestCost(d *grid.Device, run *grid.Run, costs []float64) (low, high float64) {
	sorted, most := slices.Sorted(slices.Values(costs)), 0
	for i, cost := range costs {
		first, _ := slices.BinarySearch(sorted, cost-f.ours.Tie/8)
		if end, _ := slices.BinarySearch(sorted, cost+f.ours.Tie/8); end-first > most && device.PowerAt(run, d.From+i) > 0 {
			low, high, most = sorted[first], sorted[end-1], end-first
		}
	}
	if most == 0 {
		return 1, 0
	}
	return low, high
}

// The weights of roughness, in starts.
const (
	faultWeight  = 100  // a broken limit, or a slot of residue
	swingWeight  = 0.1  // a change by all of MaxKW
	changeWeight = 0.01 // any change of power
)

// measure returns how hard powers are to follow.
func (d *flexible) measure(powerKW []float64) float64 {
	var shorts, residues, changes int
	var swingKW, before float64
	for _, kw := range powerKW {
		if kw == before && (kw == 0 || kw >= d.leastKW && kw >= d.floorKW) {
			continue
		}
		if device.Short(kw, d.leastKW) {
			shorts++
		}
		if device.Short(kw, d.floorKW) {
			residues++
		}
		if step := math.Abs(kw - before); step > device.PowerTolerance*d.MaxKW {
			swingKW, changes = swingKW+step, changes+1
		}
		before = kw
	}
	if before > 0 {
		swingKW, changes = swingKW+before, changes+1
	}
	starts := device.Starts(powerKW, d.leastKW)
	faults := residues + max(shorts-1, 0)
	if d.MaxStarts > 0 {
		faults += max(starts-d.MaxStarts, 0)
	}
	return float64(faultWeight*faults+starts) + swingWeight*swingKW/d.MaxKW + changeWeight*float64(changes)
}

// smooth reports whether the run has one start, and hardly changes its power.
func (d *flexible) smooth() bool { return d.roughness <= 1+2*swingWeight+3*changeWeight+1e-9 }

// followable reports whether the run keeps its limits and its household's room.
func (d *flexible) followable() bool {
	if h := d.budgets; h != nil && h.roomKW != nil {
		for i, kw := range d.powerKW {
			if kw > 0 && overdrawn(h.leftKW[d.From+i], h.roomKW[d.From+i]) {
				return false
			}
		}
	}
	return device.CheckLimits(d.Device, d.powerKW) == nil
}

// capKW returns the most that the device can draw in slot i of its window.
func (d *flexible) capKW(i int) float64 {
	if d.budgets == nil || d.budgets.roomKW == nil {
		return d.MaxKW
	}
	return min(d.MaxKW, max(d.budgets.leftKW[d.From+i]+device.DrawKW(d.Device, d.powerKW[i]), 0))
}

// discomfort returns what other powers would add to the household's discomfort.
func (f *finisher) discomfort(d *flexible, powerKW []float64) float64 {
	if d.budgets == nil || math.IsInf(d.budgets.comfortLeft, 1) {
		return 0
	}
	return device.Inconvenience(d.Device, &grid.Run{Start: d.From, PowerKW: powerKW}, f.hours) - device.Inconvenience(d.Device, d.run, f.hours)
}

// affords reports whether other powers keep within the household's budgets, or at least
// exceed them nowhere by more than the present ones.
func (f *finisher) affords(d *flexible, powerKW []float64) bool {
	h := d.budgets
	if h == nil {
		return true
	}
	for i := 0; h.roomKW != nil && i < len(powerKW); i++ {
		moreKW := device.DrawKW(d.Device, powerKW[i]) - device.DrawKW(d.Device, d.powerKW[i])
		if moreKW > 0 && moreKW-h.leftKW[d.From+i] > device.FitTolerance*h.roomKW[d.From+i] {
			return false
		}
	}
	return f.discomfort(d, powerKW) <= max(h.comfortLeft, 0)+rounding*d.EnergyKWh*d.DelayCost
}

// set gives a device other powers.
func (f *finisher) set(d *flexible, powerKW []float64) {
	h := d.budgets
	if h != nil {
		h.comfortLeft -= f.discomfort(d, powerKW)
	}
	for i, kw := range powerKW {
		f.feeder.poolKW[d.From+i] += kw - d.powerKW[i]
		if h != nil && h.roomKW != nil {
			h.leftKW[d.From+i] -= device.DrawKW(d.Device, kw) - device.DrawKW(d.Device, d.powerKW[i])
		}
	}
	copy(d.powerKW, powerKW)
	d.roughness = d.measure(powerKW)
	if f.problem.Incentives != nil {
		d.run.Limited = false // the provider chose this run, and pays for it
	}
}
