package saved

import (
	"errors"
	"strings"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

// HomeBattery is a home's battery, which charges and discharges at up to MaxKW.
type HomeBattery struct {
	CapacityKWh    float64 `json:"capacity_kwh"`
	MaxKW          float64 `json:"max_kw"`
	ReservePercent float64 `json:"reserve_percent,omitempty"`
	// HomeLoadKW is what it may supply until readings show what the home uses.
	HomeLoadKW float64 `json:"home_load_kw,omitempty"`
}

// Heating is what a WaterTank and a HeatedHome have in common. Its fields are those of their requests.
type Heating struct {
	MaxKW             float64  `json:"max_kw"`
	Efficiency        float64  `json:"efficiency,omitempty"`
	MinCelsius        float64  `json:"min_celsius"`
	MaxCelsius        float64  `json:"max_celsius"`
	TargetCelsius     *float64 `json:"target_celsius,omitempty"`
	CostPerDegreeHour float64  `json:"cost_per_degree_hour,omitempty"`
}

// WaterTank is a tank of hot water.
type WaterTank struct {
	Heating
	Litres float64 `json:"litres"`
	// UseLitres is as in [cycle.Tank].
	UseLitres map[string]float64 `json:"use_litres,omitzero"`
}

// HeatedHome is a building whose warmth is a store. It needs FloorM2 or HeatLossWPerK.
type HeatedHome struct {
	Heating
	FloorM2       float64 `json:"floor_m2,omitempty"`
	HeatLossWPerK float64 `json:"heat_loss_w_per_k,omitempty"`
}

func (h Heating) comfort(celsius float64) cycle.Comfort {
	return cycle.Comfort{
		Celsius: &celsius, MinCelsius: h.MinCelsius, MaxCelsius: h.MaxCelsius, TargetCelsius: h.TargetCelsius, CostPerDegreeHour: h.CostPerDegreeHour,
	}
}

// StoreRequest returns the request that has a store planned every day, from its present level in percent
// or °C. It reports false for a device that is no store.
func (d Device) StoreRequest(level float64) (cycle.Request, bool) {
	r := cycle.Request{ID: d.ID, Kind: grid.Storage}
	switch d.Kind {
	case KindBattery:
		b := d.Battery
		r.MaxKW, r.HomeLoadKW = b.MaxKW, b.HomeLoadKW
		r.Battery = &cycle.Battery{CapacityKWh: b.CapacityKWh, Percent: &level, ReservePercent: b.ReservePercent}
	case KindTank:
		t := d.Tank
		r.MaxKW, r.Efficiency = t.MaxKW, t.Efficiency
		r.Tank = &cycle.Tank{Litres: t.Litres, Comfort: t.comfort(level), UseLitres: t.UseLitres}
	case KindBuilding:
		b := d.Building
		r.MaxKW, r.Efficiency = b.MaxKW, b.Efficiency
		r.Building = &cycle.Building{Comfort: b.comfort(level), FloorM2: b.FloorM2, HeatLossWPerK: b.HeatLossWPerK}
	case KindCar, KindAppliance:
		return cycle.Request{}, false
	}
	return r, true
}

// validateStore holds a store to the rules for its request, and names the field as it is saved.
func (d Device) validateStore(site cycle.Site) error {
	const possibleLevel = 20 // in percent, and in °C
	r, _ := d.StoreRequest(possibleLevel)
	err := site.Check(r)
	if fault, ok := errors.AsType[*cycle.FieldError](err); ok {
		return refuse(strings.TrimPrefix(fault.Field, string(d.Kind)+"."), "%s", fault.Reason)
	}
	return err
}
