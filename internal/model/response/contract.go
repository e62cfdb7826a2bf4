package response

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// contract is the budget of a household's contracted power.
type contract struct {
	*Responder
	solver enumerator
	// anyFit says that nothing costs anything, so that the first runs that fit will do.
	anyFit bool
}

func (c *contract) share(h *grid.Household, runs []grid.Run) error {
	roomKW := h.RoomKW(c.problem.Slots)
	if roomKW == nil {
		return nil
	}
	_, rivals := partition(h, roomKW)
	for _, indices := range rivals {
		devices, chosen := make([]grid.Device, len(indices)), make([]grid.Run, len(indices))
		for k, j := range indices {
			devices[k], chosen[k] = h.Devices[j], runs[j]
		}
		if followable(devices, chosen, roomKW) && !slices.ContainsFunc(chosen, func(run grid.Run) bool { return run.Limited }) {
			continue
		}
		if err := c.schedule(devices, c.jobsOf(devices), chosen, roomKW); err != nil {
			return blame(h, devices, err)
		}
		for k, j := range indices {
			runs[j] = chosen[k]
		}
	}
	return nil
}

func (c *contract) jobsOf(devices []grid.Device) []*job {
	jobs := make([]*job, len(devices))
	for k := range devices {
		jobs[k] = new(newJob(&devices[k], c.hours))
		copy(jobs[k].costs, c.unitCosts(&devices[k]))
	}
	return jobs
}

// schedule sets the runs of devices that compete for the room.
func (c *contract) schedule(devices []grid.Device, jobs []*job, runs []grid.Run, roomKW []float64) error {
	if len(devices) == 1 {
		run, fits := c.alone(&devices[0], roomKW)
		if !fits {
			return ErrNoRoom
		}
		runs[0] = run
		return nil
	}
	from, to, slots := len(roomKW), 0, make([]float64, len(roomKW))
	for t := range slots {
		slots[t] = float64(t)
	}
	for _, j := range jobs {
		from, to = min(from, j.From), max(to, j.To)
	}
	nudge(jobs, slots, from, to, c.ours.Tie)
	if err := c.solver.solve(jobs, roomKW, math.Inf(1), c.GroupWork); err != nil {
		return err
	}
	for k, j := range jobs {
		runs[k] = j.run()
	}
	c.rechoose(withoutLimits(devices), runs, roomKW)
	if followable(devices, runs, roomKW) {
		return nil
	}
	free := slices.Clone(runs)
	if err := c.keepLimits(devices, jobs, runs, roomKW); err != nil {
		return err
	}
	c.markLimited(devices, runs, free)
	return nil
}

// rechoose gives each device in turn its earliest cheapest run in the room that the others
// leave. A device for which there is none keeps its run.
func (c *contract) rechoose(devices []grid.Device, runs []grid.Run, roomKW []float64) {
	leftKW := roomLeft(devices, runs, roomKW)
	for j := range devices {
		d := &devices[j]
		addDraw(leftKW, d, &runs[j], 1)
		if run, fits := c.alone(d, leftKW); fits {
			runs[j] = run
		}
		addDraw(leftKW, d, &runs[j], -1)
	}
}

// betterOne gives one device a cheaper run in the room that the others leave, if any has one.
func (r *Responder) betterOne(devices []grid.Device, runs []grid.Run, roomKW []float64) (gained bool) {
	leftKW := roomLeft(devices, runs, roomKW)
	for j := range devices {
		d := &devices[j]
		addDraw(leftKW, d, &runs[j], 1)
		if run, fits := r.alone(d, leftKW); fits && r.Cost(d, &runs[j])-r.Cost(d, &run) > 2*r.ours.Tie*device.SizeKWh(d, r.hours) {
			runs[j] = run
			return true
		}
		addDraw(leftKW, d, &runs[j], -1)
	}
	return false
}

func addDraw(seriesKW []float64, d *grid.Device, run *grid.Run, factor float64) {
	for i, kw := range run.PowerKW {
		seriesKW[run.Start+i] += factor * device.DrawKW(d, kw)
	}
}

func roomLeft(devices []grid.Device, runs []grid.Run, roomKW []float64) []float64 {
	leftKW := slices.Clone(roomKW)
	for j := range devices {
		addDraw(leftKW, &devices[j], &runs[j], -1)
	}
	return leftKW
}

// overdrawn reports whether what is left of a slot's room is below zero by more than rounding.
func overdrawn(leftKW, roomKW float64) bool { return leftKW < -10*device.FitTolerance*roomKW }

// followable reports whether the runs keep their devices' limits and, unless it is nil, the room.
func followable(devices []grid.Device, runs []grid.Run, roomKW []float64) bool {
	for j := range devices {
		if device.CheckLimits(&devices[j], runs[j].PowerKW) != nil {
			return false
		}
	}
	if roomKW == nil {
		return true
	}
	for t, kw := range roomLeft(devices, runs, roomKW) {
		if overdrawn(kw, roomKW[t]) {
			return false
		}
	}
	return true
}

// partition returns the indices of the devices that meet no contested slot, and those of
// each set of devices that such slots join.
func partition(h *grid.Household, roomKW []float64) (apart []int, rivals [][]int) {
	contested := ContestedSlots(h, roomKW)
	// Windows are intervals, so in order of their first contested slot a set's devices are adjacent.
	type reach struct{ index, first, last int }
	var reaches []reach
	for i := range h.Devices {
		first, _ := slices.BinarySearch(contested, h.Devices[i].From)
		if end, _ := slices.BinarySearch(contested, h.Devices[i].To); end > first {
			reaches = append(reaches, reach{i, first, end - 1})
		} else {
			apart = append(apart, i)
		}
	}
	slices.SortStableFunc(reaches, func(a, b reach) int { return cmp.Compare(a.first, b.first) })
	last := -1
	for _, r := range reaches {
		if r.first > last {
			rivals = append(rivals, nil)
		}
		rivals[len(rivals)-1] = append(rivals[len(rivals)-1], r.index)
		last = max(last, r.last)
	}
	return apart, rivals
}

// ContestedSlots returns the slots in which the devices could exceed the room.
func ContestedSlots(h *grid.Household, roomKW []float64) (slots []int) {
	leftKW := slices.Clone(roomKW)
	for i := 0; roomKW != nil && i < len(h.Devices); i++ {
		d := &h.Devices[i]
		peakKW := device.FormOf(d, 1).PeakKW
		for t := d.From; t < d.To; t++ {
			leftKW[t] -= peakKW
		}
	}
	for t, kw := range leftKW {
		if kw < 0 {
			slots = append(slots, t)
		}
	}
	return slots
}
