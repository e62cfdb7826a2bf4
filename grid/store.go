package grid

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Store is what a device of kind Storage has beside its window and MaxKW. In a slot of h hours in
// which it charges c kW or discharges d kW, never both, its level becomes
//
//	level·(1 − LossPerHour·h) + h·(Efficiency·c − d − DrawKW)
//
// and its run has the power c − d. Series are by the problem's slots. Those of levels hold at a slot's end.
type Store struct {
	// The level stays from MinKWh to CapacityKWh.
	CapacityKWh Series `json:"capacity_kwh,omitempty"`
	MinKWh      Series `json:"min_kwh,omitempty"`
	// StartKWh is required. EndKWh is the least level at the window's end; nil means StartKWh.
	StartKWh *float64 `json:"start_kwh,omitempty"`
	EndKWh   *float64 `json:"end_kwh,omitempty"`
	// DischargeKW is the most that it gives back to its household.
	DischargeKW float64 `json:"discharge_kw,omitempty"`
	LossPerHour float64 `json:"loss_per_hour,omitempty"`
	// DrawKW leaves the store without passing the meter, as hot water does.
	DrawKW Series `json:"draw_kw,omitempty"`
	// Efficiency is the kWh stored for each one bought. Empty means 1.
	Efficiency Series `json:"efficiency,omitempty"`
	// TargetCost is the inconvenience per hour of each kWh between the level and TargetKWh.
	TargetKWh  Series  `json:"target_kwh,omitempty"`
	TargetCost float64 `json:"target_cost,omitempty"`
}

// EfficiencyAt returns the efficiency in slot t.
func (s *Store) EfficiencyAt(t int) float64 { return cmp.Or(s.Efficiency.At(t), 1) }

// LevelAfter returns the level after slot t, given the one before it and the run's power in it.
func (s *Store) LevelAfter(t int, levelKWh, powerKW, hours float64) float64 {
	if powerKW > 0 {
		powerKW *= s.EfficiencyAt(t)
	}
	return levelKWh*(1-s.LossPerHour*hours) + hours*(powerKW-s.DrawKW.At(t))
}

// Band returns the least and the most that a storage device may hold after slot t.
func (d *Device) Band(t int) (lowKWh, highKWh float64) {
	lowKWh = d.MinKWh.At(t)
	if t == d.To-1 {
		lowKWh = max(lowKWh, *cmp.Or(d.EndKWh, d.StartKWh))
	}
	return lowKWh, d.CapacityKWh.At(t)
}

// storeSeries is one of a store's series, with its key.
type storeSeries struct {
	key    string
	values *Series
}

func (s *Store) series() []storeSeries {
	return []storeSeries{
		{"capacity_kwh", &s.CapacityKWh}, {"min_kwh", &s.MinKWh}, {"draw_kw", &s.DrawKW},
		{"efficiency", &s.Efficiency}, {"target_kwh", &s.TargetKWh},
	}
}

// padSeries turns the series that a file gives for the window alone into series by slot.
func (d *Device) padSeries(slots int) {
	for _, s := range d.series() {
		values := *s.values
		if len(values) > 1 && len(values) == d.To-d.From && d.From >= 0 && d.To <= min(slots, maxSlots) {
			*s.values = slices.Concat(slices.Repeat(values[:1], d.From), values, slices.Repeat(values[len(values)-1:], slots-d.To))
		}
	}
}

func (d *Device) checkStore(slots int, hours float64) error {
	switch {
	case d.EnergyKWh != 0 || d.ProfileKW != nil || d.MinKW != 0 || d.MaxStarts != 0:
		return errors.New("energy_kwh, profile_kw, min_kw and max_starts: are not for a storage device")
	case d.Store == nil || len(d.CapacityKWh) == 0:
		return errors.New("capacity_kwh: is required")
	case d.StartKWh == nil:
		return errors.New("start_kwh: is required")
	case !(d.MaxKW > 0 && d.MaxKW <= maxMagnitude):
		return fmt.Errorf("max_kw: must be a positive number, got %g", d.MaxKW)
	}
	for _, s := range d.series() {
		if err := checkSeries(s.key, *s.values, slots); err != nil {
			return err
		}
	}
	if err := cmp.Or(
		checkAmount("start_kwh", *d.StartKWh), checkOptionalAmount("end_kwh", d.EndKWh), checkAmount("discharge_kw", d.DischargeKW),
		checkAmount("loss_per_hour", d.LossPerHour), checkAmount("target_cost", d.TargetCost),
	); err != nil {
		return err
	}
	return cmp.Or(d.checkStoreValues(hours), d.checkReach(hours))
}

func (d *Device) checkStoreValues(hours float64) error {
	start := *d.StartKWh
	switch {
	case slices.Min(d.CapacityKWh) < 0 || slices.Max(d.CapacityKWh) == 0:
		return fmt.Errorf("capacity_kwh: must be a positive number, got %g", slices.Min(d.CapacityKWh))
	case len(d.MinKWh) > 0 && slices.Min(d.MinKWh) < 0:
		return fmt.Errorf("min_kwh: must not be negative, got %g", slices.Min(d.MinKWh))
	case len(d.Efficiency) > 0 && slices.Min(d.Efficiency) <= 0:
		return fmt.Errorf("efficiency: must be above 0, got %g", slices.Min(d.Efficiency))
	case len(d.Efficiency) > 0 && slices.Max(d.Efficiency) > 1 && d.DischargeKW > 0:
		return fmt.Errorf("efficiency: must be at most 1 in a store that discharges, got %g", slices.Max(d.Efficiency))
	case d.LossPerHour*hours >= 1:
		return fmt.Errorf("loss_per_hour: must be below %g, which empties the store in one slot, got %g", 1/hours, d.LossPerHour)
	case d.TargetCost > 0 && len(d.TargetKWh) == 0:
		return errors.New("target_cost: needs target_kwh")
	// Limits that change by slot may lead back from a level outside them.
	case len(d.CapacityKWh) == 1 && start > d.CapacityKWh[0]:
		return fmt.Errorf("start_kwh: must be at most capacity_kwh (%g), got %g", d.CapacityKWh[0], start)
	case len(d.MinKWh) == 1 && start < d.MinKWh[0]:
		return fmt.Errorf("start_kwh: must be at least min_kwh (%g), got %g", d.MinKWh[0], start)
	}
	return nil
}

// checkReach follows the highest and the lowest level that the store can have.
func (d *Device) checkReach(hours float64) error {
	least, most := *d.StartKWh, *d.StartKWh
	for t := d.From; t < d.To; t++ {
		low, high := d.Band(t)
		key, rounding := "min_kwh", fitTolerance*math.Max(high, d.MaxKW*hours)
		if low > d.MinKWh.At(t) {
			key = "end_kwh"
		}
		least, most = d.LevelAfter(t, least, -d.DischargeKW, hours), d.LevelAfter(t, most, d.MaxKW, hours)
		switch {
		case low > high:
			return fmt.Errorf("%s: must be at most capacity_kwh (%g), got %g in slot %d", key, high, low, t)
		case most < low-rounding:
			return fmt.Errorf("%s: %g asked for, but max_kw reaches at most %.6g kWh in slot %d", key, low, most, t)
		case least > high+rounding:
			return fmt.Errorf("capacity_kwh: is %g, but the store holds at least %.6g kWh in slot %d", high, least, t)
		}
		least, most = max(least, low), min(most, high)
	}
	return nil
}
