package grid

import (
	"errors"
	"fmt"
)

// Task is what a device of kind Phased has beside its window. Each kWh pays DelayCost for the time by
// which it is later than in the earliest run without pauses.
type Task struct {
	Phases []Phase `json:"phases,omitempty"`
	// SkipCost, unless nil, is the inconvenience of not running at all. Such a run has no power.
	SkipCost *float64 `json:"skip_cost,omitempty"`
}

// Phase is a part of a cycle that runs unbroken.
type Phase struct {
	// ProfileKW begins above 0.
	ProfileKW []float64 `json:"profile_kw"`
	// MaxPauseSlots is the longest pause before it.
	MaxPauseSlots int `json:"max_pause_slots,omitempty"`
}

// Unpaused returns the power of the phases when each follows the last at once.
func (t *Task) Unpaused() (powerKW []float64) {
	for _, phase := range t.Phases {
		powerKW = append(powerKW, phase.ProfileKW...)
	}
	return powerKW
}

func (d *Device) checkTask() error {
	switch {
	case d.EnergyKWh != 0 || d.MaxKW != 0 || d.ProfileKW != nil || d.MinKW != 0 || d.MaxStarts != 0:
		return errors.New("energy_kwh, max_kw, profile_kw, min_kw and max_starts: are not for a phased device")
	case d.Task == nil || len(d.Phases) == 0:
		return errors.New("phases: needs at least one")
	case d.Phases[0].MaxPauseSlots != 0:
		return errors.New("phases[0].max_pause_slots: is the pause before a phase, so the first has none")
	case len(d.Unpaused()) > d.To-d.From:
		return fmt.Errorf("phases: %d slots do not fit in a %d-slot window", len(d.Unpaused()), d.To-d.From)
	}
	for i, phase := range d.Phases {
		if len(phase.ProfileKW) == 0 || !(phase.ProfileKW[0] > 0) {
			return fmt.Errorf("phases[%d].profile_kw: must begin with a positive value", i)
		}
		if phase.MaxPauseSlots < 0 {
			return fmt.Errorf("phases[%d].max_pause_slots: must not be negative, got %d", i, phase.MaxPauseSlots)
		}
		for _, kw := range phase.ProfileKW {
			if err := checkAmount("profile_kw", kw); err != nil {
				return fmt.Errorf("phases[%d].%w", i, err)
			}
		}
	}
	return checkOptionalAmount("skip_cost", d.SkipCost)
}

// expandSkipCost turns a file's cycle that may be skipped into a task of one phase.
func (d *Device) expandSkipCost() {
	switch d.Kind {
	case NonPreemptive:
		if d.Task != nil && d.Phases == nil {
			d.Kind, d.Phases, d.ProfileKW = Phased, []Phase{{ProfileKW: d.ProfileKW}}, nil
		}
	case Preemptive, Storage, Phased:
	}
}
