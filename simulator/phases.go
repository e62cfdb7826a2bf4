package simulator

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
)

// inPhases returns a cycle's request with a phase for each step of its task, unless that is nil.
func inPhases(r cycle.Request, task *grid.Task) cycle.Request {
	if task == nil {
		return r
	}
	r.Kind, r.ProfileKW, r.StepMinutes, r.SkipCost = grid.Phased, nil, 0, task.SkipCost
	for _, phase := range task.Phases {
		pause := float64(phase.MaxPauseSlots) * step.Minutes()
		for _, kw := range phase.ProfileKW {
			r.Phases, pause = append(r.Phases, cycle.Phase{PowerKW: kw, DurationMinutes: step.Minutes(), MaxPauseMinutes: pause}), 0
		}
	}
	return r
}

// unphased undoes inPhases.
func unphased(r cycle.Request) cycle.Request {
	for _, phase := range r.Phases {
		r.Kind, r.ProfileKW, r.StepMinutes = grid.NonPreemptive, append(r.ProfileKW, phase.PowerKW), step.Minutes()
	}
	r.Task = cycle.Task{}
	return r
}

// skips reports whether a run leaves out a task that allows it.
func skips(r cycle.Request, run meters.Run) bool {
	return r.SkipCost != nil && !slices.ContainsFunc(run.PowerKW, func(kw float64) bool { return kw != 0 })
}

// inSteps reports whether a run has a slot for each phase. Other slots blur the phases, and only the energy is audited.
func inSteps(run meters.Run) bool { return float64(run.SlotMinutes) == step.Minutes() }

func keepsPhases(r cycle.Request, run meters.Run) error {
	if !inSteps(run) {
		return nil
	}
	left := run.PowerKW
	for i, phase := range r.Phases {
		pause := slices.IndexFunc(left, func(kw float64) bool { return kw != 0 })
		switch {
		case pause < 0:
			return errors.New("it ends before its last phase")
		case i > 0 && float64(pause)*step.Minutes() > phase.MaxPauseMinutes:
			return fmt.Errorf("it pauses for %d slots before phase %d, which can wait %g minutes", pause, i, phase.MaxPauseMinutes)
		case math.Abs(left[pause]-phase.PowerKW) > negligibleKWh:
			return fmt.Errorf("it draws %g kW in phase %d, which takes %g", left[pause], i, phase.PowerKW)
		}
		left = left[pause+1:]
	}
	return nil
}

// phasedCosts is cycleCosts for a task, which may also pause or be skipped.
func phasedCosts(r cycle.Request, run meters.Run, slots []meters.Price) (scheduled, least float64) {
	if !inSteps(run) || !skips(r, run) && (run.Start.Before(slots[0].Start) || run.End.After(slots[len(slots)-1].End)) {
		return 0, 0
	}
	// ending has the least cost of the phases so far, by the slot of the last. unavoidable is their delay without any waiting.
	var ending []float64
	var unavoidable float64
	for i, phase := range r.Phases {
		kwh, next := phase.PowerKW*step.Hours(), make([]float64, len(slots))
		for t, slot := range slots {
			next[t] = kwh * unitCost(r, slot)
			if i > 0 {
				next[t] += slices.Min(append([]float64{math.Inf(1)}, ending[max(0, t-1-int(phase.MaxPauseMinutes/step.Minutes())):t]...))
			}
		}
		ending, unavoidable = next, unavoidable+kwh**r.DelayCost*float64(i)*step.Hours()
	}
	least = slices.Min(ending) - unavoidable
	if skips(r, run) {
		return *r.SkipCost, least
	}
	if r.SkipCost != nil {
		least = min(least, *r.SkipCost)
	}
	for _, slot := range slots {
		scheduled += powerOf(run).Integral(slot.Start, slot.End) * unitCost(r, slot)
	}
	return scheduled - unavoidable, least
}
