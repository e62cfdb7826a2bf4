package grid

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Validate returns the first reason why the device cannot run in a horizon of the
// given number of slots, each lasting the given hours.
func (d *Device) Validate(slots int, hours float64) error {
	switch {
	case d.PowerKW != 0 || d.DurationMinutes != 0:
		return errors.New("power_kw and duration_minutes: are only read from a problem file")
	case d.From < 0:
		return fmt.Errorf("from: must not be negative, got %d", d.From)
	case d.To <= d.From || d.To > slots:
		return fmt.Errorf("to: must be after from (%d) and at most slots (%d), got %d", d.From, slots, d.To)
	}
	if err := checkAmount("delay_cost", d.DelayCost); err != nil {
		return err
	}
	var noStore, noTask error
	if d.Store != nil {
		noStore = errors.New("capacity_kwh, start_kwh and the other keys of a store: are only for a storage device")
	}
	if d.Task != nil {
		noTask = errors.New("phases and skip_cost: are only for a phased device")
	}
	switch d.Kind {
	case Preemptive:
		return cmp.Or(noStore, noTask, d.checkPreemptive(hours))
	case NonPreemptive:
		return cmp.Or(noStore, noTask, d.checkProfile())
	case Storage:
		return cmp.Or(noTask, d.checkStore(slots, hours))
	case Phased:
		return cmp.Or(noStore, d.checkTask())
	}
	return fmt.Errorf("kind: must be %q, %q, %q or %q, got %q", Preemptive, NonPreemptive, Storage, Phased, d.Kind)
}

func (d *Device) checkPreemptive(hours float64) error {
	fits := d.MaxKW * hours * float64(d.To-d.From)
	switch {
	case d.ProfileKW != nil:
		return errors.New("profile_kw: is only for a nonpreemptive device")
	case !(d.EnergyKWh > 0 && d.EnergyKWh <= maxMagnitude):
		return fmt.Errorf("energy_kwh: must be a positive number, got %g", d.EnergyKWh)
	case !(d.MaxKW > 0 && d.MaxKW <= maxMagnitude):
		return fmt.Errorf("max_kw: must be a positive number, got %g", d.MaxKW)
	case !(d.MinKW >= 0 && d.MinKW <= d.MaxKW):
		return fmt.Errorf("min_kw: must be from 0 to max_kw (%g), got %g", d.MaxKW, d.MinKW)
	case d.MaxStarts < 0:
		return fmt.Errorf("max_starts: must not be negative, got %d", d.MaxStarts)
	case d.EnergyKWh > fits*(1+fitTolerance):
		return fmt.Errorf("energy_kwh: %g asked for, but at most %g kWh fit in the window", d.EnergyKWh, fits)
	}
	return nil
}

func (d *Device) checkProfile() error {
	switch {
	case d.EnergyKWh != 0:
		return errors.New("energy_kwh: is only for a preemptive device")
	case d.MaxKW != 0:
		return errors.New("max_kw: is only for a preemptive device")
	case d.MinKW != 0:
		return errors.New("min_kw: is only for a preemptive device")
	case d.MaxStarts != 0:
		return errors.New("max_starts: is only for a preemptive device")
	case len(d.ProfileKW) > d.To-d.From:
		return fmt.Errorf("profile_kw: a %d-slot cycle does not fit in a %d-slot window", len(d.ProfileKW), d.To-d.From)
	}
	for _, kw := range d.ProfileKW {
		if err := checkAmount("profile_kw", kw); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(d.ProfileKW, func(kw float64) bool { return kw > 0 }) {
		return errors.New("profile_kw: needs at least one positive value")
	}
	return nil
}

// expandShortForm replaces PowerKW and DurationMinutes by what they stand for: a
// preemptive device that is on or off, or a cycle of constant power.
func (d *Device) expandShortForm(slotMinutes int) error {
	kw, minutes := d.PowerKW, d.DurationMinutes
	window := float64(min(d.To-d.From, maxSlots)) * float64(slotMinutes)
	switch {
	case kw == 0 && minutes == 0:
		return nil
	case d.EnergyKWh != 0 || d.MaxKW != 0 || d.MinKW != 0 || d.ProfileKW != nil:
		return errors.New("power_kw and duration_minutes: cannot be given with energy_kwh, max_kw, min_kw or profile_kw")
	case !(kw > 0 && kw <= maxMagnitude):
		return fmt.Errorf("power_kw: must be a positive number, got %g", kw)
	case !(minutes > 0 && minutes <= window):
		return fmt.Errorf("duration_minutes: must be above 0 and at most the window's %g, got %g", window, minutes)
	}
	d.PowerKW, d.DurationMinutes = 0, 0
	switch d.Kind { // Validate refuses any other
	case Preemptive:
		d.EnergyKWh, d.MinKW, d.MaxKW = kw*minutes/60, kw, kw
	case NonPreemptive:
		for left := minutes / float64(slotMinutes); left > 0; left-- {
			d.ProfileKW = append(d.ProfileKW, kw*min(left, 1))
		}
	case Storage, Phased:
		return fmt.Errorf("power_kw and duration_minutes: are not for a %s device", d.Kind)
	}
	return nil
}
