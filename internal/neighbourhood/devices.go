package neighbourhood

import (
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// inSlots returns a need in slots of one Step, counted from start. It has no least power, which
// narrows only the choice among ties, so that these problems measure the price search alone.
func (h *Home) inSlots(r cycle.Request, start time.Time) grid.Device {
	d := grid.Device{
		ID: r.ID, Kind: r.Kind, From: int(r.Earliest.Sub(start) / Step), To: int(r.Deadline.Sub(start) / Step),
		EnergyKWh: r.EnergyKWh, MaxKW: r.MaxKW, ProfileKW: r.ProfileKW, DelayCost: *r.DelayCost,
	}
	d.Task = h.Task(r)
	if d.Task != nil {
		d.Kind, d.ProfileKW = grid.Phased, nil
	}
	return d
}

// device returns the store as a device for steps with the given conditions. It ends no lower than it began.
func (s *Store) device(steps []Conditions) grid.Device {
	kWh := func(level float64) float64 { return level * s.KWhPerUnit }
	store := &grid.Store{StartKWh: new(kWh(s.Start)), LossPerHour: s.LossKWPerK / s.KWhPerUnit}
	d := grid.Device{ID: string(s.Kind), Kind: grid.Storage, To: len(steps), MaxKW: s.MaxKW, Store: store}
	if s.Kind == Battery {
		store.DischargeKW = s.MaxKW
	} else {
		store.TargetKWh, store.TargetCost = grid.Series{kWh(s.Target)}, s.StrayCost/s.KWhPerUnit
	}
	// The band gives way where a long shower or a warm day leaves no choice.
	least, most := *store.StartKWh, *store.StartKWh
	for t, c := range steps {
		store.DrawKW = append(store.DrawKW, round(c.UseKW-s.LossKWPerK*c.AroundCelsius, 4))
		store.Efficiency = append(store.Efficiency, round(c.Efficiency, 3))
		least, most = store.LevelAfter(t, least, 0, Step.Hours()), store.LevelAfter(t, most, s.MaxKW, Step.Hours())
		low, high := min(kWh(s.Low), math.Floor(100*most)/100), max(kWh(s.High), math.Ceil(100*least)/100)
		store.MinKWh, store.CapacityKWh = append(store.MinKWh, low), append(store.CapacityKWh, high)
		least, most = max(least, low), min(most, high)
	}
	store.EndKWh = new(min(*store.StartKWh, most))
	for _, series := range []*grid.Series{&store.DrawKW, &store.Efficiency, &store.MinKWh, &store.CapacityKWh} {
		if slices.Min(*series) == slices.Max(*series) {
			*series = (*series)[:1]
		}
	}
	return d
}

// addThermostat adds what the store draws if it only holds its target.
func (s *Store) addThermostat(loadKW []float64, steps []Conditions) {
	level := s.Start
	for t, c := range steps {
		kw := s.PowerTo(s.Target, level, c)
		level = s.After(level, kw, c)
		loadKW[t] += round(kw, 3)
	}
}
