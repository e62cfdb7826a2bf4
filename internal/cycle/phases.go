package cycle

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// mostPhases is more than any appliance has.
const mostPhases = 24

// Phase is a part of a phased request's cycle.
type Phase struct {
	PowerKW         float64 `json:"power_kw"`
	DurationMinutes float64 `json:"duration_minutes"`
	// MaxPauseMinutes is the longest pause before it.
	MaxPauseMinutes float64 `json:"max_pause_minutes,omitempty"`
}

// Task is the part of a request of kind phased that its schedule repeats.
type Task struct {
	Phases []Phase `json:"phases,omitempty"`
	// SkipCost, unless nil, is the money for which the household would rather not run the cycle at all.
	SkipCost *float64 `json:"skip_cost,omitempty"`
}

func decodePhases(list []json.RawMessage) (phases []Phase, err error) {
	for i, raw := range list {
		var p Phase
		err = cmp.Or(err, decodeObject(raw, fmt.Sprintf("phases[%d]", i), []field{
			newField("power_kw", "a number", &p.PowerKW), newField("duration_minutes", "a number", &p.DurationMinutes),
			newField("max_pause_minutes", "a number", &p.MaxPauseMinutes),
		}))
		phases = append(phases, p)
	}
	return phases, err
}

func (s Site) checkPhases(r Request) error {
	energy, profile, constant := r.forms()
	switch {
	case energy || profile || constant || r.MinKW != nil || r.MaxStarts != 0:
		return refuse("kind", "a phased request takes its power and time from phases alone")
	case len(r.Phases) == 0 || len(r.Phases) > mostPhases:
		return refuse("phases", "must list 1 to %d, each with power_kw and duration_minutes, got %d", mostPhases, len(r.Phases))
	case r.Phases[0].MaxPauseMinutes != 0:
		return refuse("phases[0].max_pause_minutes", "is the pause before a phase, so the first has none")
	}
	for i, p := range r.Phases {
		prefix := fmt.Sprintf("phases[%d].", i)
		if err := cmp.Or(
			positive(prefix+"power_kw", p.PowerKW), s.checkPower(prefix+"power_kw", p.PowerKW),
			positive(prefix+"duration_minutes", p.DurationMinutes), between(prefix+"max_pause_minutes", p.MaxPauseMinutes, 0, day.Minutes()),
		); err != nil {
			return err
		}
	}
	return cmp.Or(s.checkSize("phases", r), optionalBetween("skip_cost", r.SkipCost, 0, maxDelayCostRatio*s.PriceMax))
}

// phasePlace is where a phase lies in slots: in which unbroken part, and how many minutes into it.
type phasePlace struct {
	part    int
	minutes float64
}

// inSlots returns the task in slots. A phase after a pause starts with a slot. One that may not wait
// even that long follows the last at once, in the same part.
func (t Task) inSlots(slotMinutes int) (*grid.Task, []phasePlace) {
	task, places, slot := &grid.Task{SkipCost: t.SkipCost}, make([]phasePlace, len(t.Phases)), float64(slotMinutes)
	at := 0.0
	for i, p := range t.Phases {
		wait := math.Ceil(at/slot-tolerance)*slot - at
		if i == 0 || p.MaxPauseMinutes > 0 && p.MaxPauseMinutes >= wait {
			task.Phases, at = append(task.Phases, grid.Phase{MaxPauseSlots: int((p.MaxPauseMinutes-wait)/slot + tolerance)}), 0
		}
		part := &task.Phases[len(task.Phases)-1]
		places[i] = phasePlace{len(task.Phases) - 1, at}
		part.ProfileKW = withStep(part.ProfileKW, at, at+p.DurationMinutes, p.PowerKW, slot)
		at += p.DurationMinutes
	}
	return task, places
}

// phaseStarts returns when each phase begins, or nil unless the run has them all.
func (t Task) phaseStarts(run Curve) (starts []time.Time) {
	task, places := t.inSlots(run.SlotMinutes)
	parts := device.PhaseStarts(task, run.Values)
	for i := 0; parts != nil && i < len(places); i++ {
		starts = append(starts, run.Time(parts[places[i].part]).Add(time.Duration(places[i].minutes*float64(time.Minute))))
	}
	return starts
}

// samePhases reports whether a request asks for the cycle that a schedule runs.
func (r Request) samePhases(run *Schedule) bool {
	if r.phased() {
		return slices.Equal(r.Phases, run.Phases)
	}
	return slices.Equal(r.profile(run.SlotMinutes), run.PowerKW)
}

// skippedRun returns the curve of a task that is left out: no power until its deadline, so that its meter is told so.
func (s Site) skippedRun(e Entry, from time.Time) Curve {
	return Curve{from, s.SlotMinutes, make([]float64, max(1, s.slots(from, s.Floor(e.Deadline))))}
}
