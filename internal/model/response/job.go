package response

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// job is a device with the costs of its options, and the choice among them.
type job struct {
	*grid.Device
	device.Form
	// costs has the unit cost of each option.
	costs []float64
	// capsKW, unless nil, has the most that a divisible job may draw in each option.
	capsKW []float64
	// start is the choice for a cycle; windowKW, from slot From on, that for any other job.
	start    int
	windowKW []float64
}

func newJob(d *grid.Device, hours float64) job {
	j := job{Device: d, Form: device.FormOf(d, hours), start: d.From}
	j.costs = make([]float64, j.Options)
	if j.Divisible || j.General {
		j.windowKW = make([]float64, d.To-d.From)
	}
	return j
}

// cost returns the cost of the present choice, per hour of a slot.
func (j *job) cost() float64 {
	if !j.Divisible {
		return j.DemandKW * j.costs[j.start-j.From]
	}
	cost := 0.0
	for i, kw := range j.windowKW {
		cost += kw * j.costs[i]
	}
	return cost
}

// addTo adds factor times the present choice's power to a series by slot.
func (j *job) addTo(seriesKW []float64, factor float64) {
	if j.windowKW != nil {
		addPower(seriesKW, j.From, j.windowKW, factor)
	} else {
		addPower(seriesKW, j.start, j.ProfileKW, factor)
	}
}

// run returns a copy of the present choice.
func (j *job) run() grid.Run {
	if j.windowKW != nil {
		return j.Run(slices.Clone(j.windowKW))
	}
	return grid.Run{ID: j.ID, Start: j.start, PowerKW: j.ProfileKW}
}

// mean returns a series' value in the option that begins in a slot, weighted by a cycle's profile.
func (j *job) mean(series []float64, slot int) float64 {
	if j.Divisible {
		return series[slot]
	}
	sum := 0.0
	for i, value := range series[slot : slot+len(j.ProfileKW)] {
		sum += j.ProfileKW[i] * value
	}
	return sum / j.DemandKW
}

func addPower(seriesKW []float64, start int, powerKW []float64, factor float64) {
	for i, kw := range powerKW {
		seriesKW[start+i] += factor * kw
	}
}

func totalCost(jobs []*job) float64 {
	cost := 0.0
	for _, j := range jobs {
		cost += j.cost()
	}
	return cost
}

// nudge makes options a little dearer where ranks, which are by slot, are high in the slots
// from to to-1. That is by far less than a tie, so it only steers among equally cheap schedules.
func nudge(jobs []*job, ranks []float64, from, to int, tie float64) {
	low := slices.Min(ranks[from:to])
	spread := slices.Max(ranks[from:to]) - low
	for _, j := range jobs {
		for i := 0; i < len(j.costs) && spread > 0; i++ {
			j.costs[i] += tie / 4 * (j.mean(ranks, j.From+i) - low) / spread
		}
	}
}
