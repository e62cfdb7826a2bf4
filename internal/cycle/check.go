package cycle

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"offpeak/grid"
)

const (
	// minEnergyKWh keeps requests clear of the planner's tolerances.
	minEnergyKWh = 0.001
	// maxDelayCostRatio is how many times price_max an hour's delay may cost a
	// kWh. Once is enough never to wait; far more would swamp the solver's digits.
	maxDelayCostRatio = 1e4
)

// Check judges a request on its own, whatever the time and the meter's other
// requests. An error is a [FieldError].
func (s Site) Check(r Request) error {
	switch {
	case !ValidID(r.ID):
		return refuse("id", "%s, got %s", idRule, quote(r.ID))
	case r.Revision < 0:
		return refuse("revision", "must be 0 or more, got %d", r.Revision)
	case r.Cancel:
		return nil
	case r.Progress != nil:
		return r.checkProgress()
	}
	r = r.completedStore()
	var formFault error
	switch r.Kind {
	case grid.Preemptive:
		formFault = s.checkPreemptive(r)
	case grid.NonPreemptive:
		formFault = s.checkCycle(r)
	case grid.Phased:
		formFault = s.checkPhases(r)
	case grid.Storage:
		formFault = s.checkStore(r)
	default:
		return refuseKind(r.Kind)
	}
	switch {
	case !r.phased() && (r.Phases != nil || r.SkipCost != nil):
		return refuse("kind", `must be "phased" for phases and skip_cost; a cycle that may be skipped can have a single phase`)
	case !r.IsStore() && r.given():
		return refuse("kind", `must be "storage" for capacity_kwh, battery, tank, building and the keys that go with them`)
	}
	formFault = cmp.Or(formFault, s.checkKind(r.Kind))
	if most := maxDelayCostRatio * s.PriceMax; r.DelayCost != nil && !(0 <= *r.DelayCost && *r.DelayCost <= most) {
		return refuse("delay_cost", "must be from 0 to %g per kWh and hour, got %g", most, *r.DelayCost)
	}
	if formFault != nil {
		return formFault
	}
	if r.Repeat != nil && r.ChargeNow {
		return refuse("charge_now", "is for one run; send it with the id of one occurrence, such as %s", occurrenceID(r.ID, ordinaryDay))
	}
	if r.Repeat != nil {
		return s.checkRepeat(r)
	}
	switch window := r.Deadline.Sub(r.Earliest); {
	case r.Earliest.IsZero():
		return refuse("earliest", "is required")
	case r.Deadline.IsZero():
		return refuse("deadline", "is required")
	case window <= 0:
		return refuse("deadline", "must be after earliest (%s), got %s", s.format(r.Earliest), s.format(r.Deadline))
	case window.Hours() > float64(s.Limits.WindowHours):
		return refuse("deadline", "makes a window of %.6g hours; the limit is %d", window.Hours(), s.Limits.WindowHours)
	}
	if r.ChargeNow {
		return nil // whether it fits depends on when it arrives
	}
	return s.checkFit(r, s.Ceil(r.Earliest), 0)
}

// forms reports of which forms the request has any field.
func (r Request) forms() (energy, profile, constant bool) {
	return r.EnergyKWh != 0 || r.MaxKW != 0, len(r.ProfileKW) != 0 || r.StepMinutes != 0, r.PowerKW != 0 || r.DurationMinutes != 0
}

func (s Site) checkPreemptive(r Request) error {
	const forms = "a preemptive request takes energy_kwh and max_kw, or power_kw and duration_minutes"
	var err error
	switch energy, profile, constant := r.forms(); {
	case profile:
		return refuse("profile_kw", "does not suit the kind: "+forms)
	case constant && energy:
		return refuse("power_kw", "mixes two forms: "+forms)
	case constant:
		err = s.checkConstant(r)
	default:
		err = cmp.Or(positive("energy_kwh", r.EnergyKWh), positive("max_kw", r.MaxKW), s.checkPower("max_kw", r.MaxKW), s.checkSize("energy_kwh", r))
	}
	switch {
	case err != nil:
		return err
	case r.MinKW != nil && !(0 <= *r.MinKW && *r.MinKW <= r.limitKW()):
		return refuse("min_kw", "must be from 0 to the device's highest power (%g kW), got %g", r.limitKW(), *r.MinKW)
	case r.MaxStarts < 0:
		return refuse("max_starts", "must be 1 or more, got %d", r.MaxStarts)
	}
	return nil
}

func (s Site) checkCycle(r Request) error {
	const forms = "a nonpreemptive request takes profile_kw and step_minutes, or power_kw and duration_minutes"
	var err error
	switch energy, profile, constant := r.forms(); {
	case energy:
		return refuse("energy_kwh", "does not suit the kind: "+forms)
	case constant && profile:
		return refuse("power_kw", "mixes two forms: "+forms)
	case constant:
		err = s.checkConstant(r)
	case len(r.ProfileKW) == 0:
		return refuse("profile_kw", "is required: "+forms)
	default:
		err = cmp.Or(s.checkPower("profile_kw", slices.Max(r.ProfileKW)), s.checkPower("profile_kw", slices.Min(r.ProfileKW)),
			positive("step_minutes", r.StepMinutes), s.checkSize("profile_kw", r))
	}
	switch {
	case err != nil:
		return err
	case r.MinKW != nil:
		return refuse("min_kw", "is for preemptive requests; a cycle runs as its profile says")
	case r.MaxStarts != 0:
		return refuse("max_starts", "is for preemptive requests; a cycle starts once")
	}
	return nil
}

func (s Site) checkConstant(r Request) error {
	return cmp.Or(positive("power_kw", r.PowerKW), s.checkPower("power_kw", r.PowerKW),
		positive("duration_minutes", r.DurationMinutes), s.checkSize("duration_minutes", r))
}

// checkSize blames a field for a request that is too long or too small.
func (s Site) checkSize(field string, r Request) error {
	switch {
	case r.runMinutes() > float64(60*s.Limits.WindowHours):
		return refuse(field, "lasts %.6g minutes; the limit is %d hours", r.runMinutes(), s.Limits.WindowHours)
	case r.Energy() < minEnergyKWh:
		return refuse(field, "comes to %.6g kWh; the least is %g", r.Energy(), minEnergyKWh)
	}
	return nil
}

func positive(field string, value float64) error {
	if finite(value) && value > 0 {
		return nil
	}
	return refuse(field, "is required and must be above 0, got %g", value)
}

func (s Site) checkPower(field string, kw float64) error {
	if kw > s.Limits.DeviceKW {
		return refuse(field, "%g kW is above the limit of %g kW; if that is in watts, send %g", kw, s.Limits.DeviceKW, kw/1000)
	}
	if !finite(kw) || kw < 0 {
		return refuse(field, "must be 0 or more, got %g", kw)
	}
	return nil
}

// checkFit checks that what is still to run fits between from and the deadline.
func (s Site) checkFit(r Request, from time.Time, deliveredKWh float64) error {
	to := s.Floor(r.Deadline)
	slots := s.slots(from, to)
	window := func() string {
		if slots == 0 {
			return fmt.Sprintf("from %s to the deadline, which leaves no whole slot of %d minutes", s.format(from), s.SlotMinutes)
		}
		return fmt.Sprintf("from %s to %s", s.format(from), s.format(to))
	}
	switch r.Kind {
	case grid.Preemptive:
		return s.checkEnergyFit(r, slots, deliveredKWh, window)
	case grid.Storage:
		if slots == 0 {
			return refuse("deadline", "leaves the store no time %s", window())
		}
		return nil
	case grid.NonPreemptive, grid.Phased:
		field := "profile_kw"
		if r.phased() {
			field = "phases"
		} else if len(r.ProfileKW) == 0 {
			field = "duration_minutes"
		}
		if need := r.runSlots(s.SlotMinutes); need > slots {
			return refuse(field, "the cycle takes %d slots of %d minutes, but the window has only %d, %s", need, s.SlotMinutes, slots, window())
		}
		return nil
	}
	return refuseKind(r.Kind)
}

func (s Site) checkEnergyFit(r Request, slots int, deliveredKWh float64, window func() string) error {
	fits, need := r.limitKW()*float64(slots)*s.Slot().Hours(), r.Energy()-deliveredKWh
	if need <= fits+tolerance {
		return nil
	}
	field, hint := "energy_kwh", ""
	if r.EnergyKWh == 0 {
		field = "duration_minutes"
	} else if r.EnergyKWh >= 1000 {
		hint = fmt.Sprintf("; if that is in watt-hours, send %g", r.EnergyKWh/1000)
	}
	return refuse(field, "%.6g kWh are needed, but at most %.6g kWh fit at %g kW in the window %s%s", need, fits, r.limitKW(), window(), hint)
}

// format writes a time for a message, as the site's clocks show it.
func (s Site) format(t time.Time) string { return t.In(s.Location()).Format(time.RFC3339) }
