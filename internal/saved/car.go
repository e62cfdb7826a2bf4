package saved

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
)

const (
	// MostKWh is more than any car's battery holds.
	MostKWh = 250
	// efficiency is the share of what a home charger draws that is taken to reach the battery.
	efficiency = 0.9
)

// Car is what a household, or a site for all of its households, says about a car. A
// field that is zero is not said.
type Car struct {
	// EnergyKWh is what it usually needs at a plug-in.
	EnergyKWh float64 `json:"energy_kwh,omitempty" yaml:"energy_kwh"`
	// ReadyBy is the time of day at which it leaves, such as 07:00.
	ReadyBy string `json:"ready_by,omitempty" yaml:"ready_by"`
	// MaxKW is the most that it is offered.
	MaxKW  float64 `json:"max_kw,omitempty" yaml:"max_kw"`
	Phases int     `json:"phases,omitempty" yaml:"phases"`
	// BatteryKWh lets its household ask in percent.
	BatteryKWh float64 `json:"battery_kwh,omitempty" yaml:"-"`
	// Last is what its household last asked for.
	Last Charge `json:"last,omitzero" yaml:"-"`
}

// Validate returns a [cycle.FieldError] for the first field that breaks a rule.
func (c Car) Validate(site cycle.Site) error {
	if err := checkReadyBy(c.ReadyBy); err != nil && c.ReadyBy != "" {
		return err
	}
	if c.Phases < 0 || c.Phases > 3 {
		return refuse("phases", "must be 1, 2 or 3, got %d", c.Phases)
	}
	least := math.Round(1000*ocpp.KW(ocpp.LeastAmps, ocpp.Amperes, max(1, c.Phases))) / 1000
	if c.MaxKW != 0 && !(least <= c.MaxKW && c.MaxKW <= site.Limits.DeviceKW) {
		return refuse("max_kw", "must be from %g kW, which is %d A, to %g kW, got %g", least, ocpp.LeastAmps, site.Limits.DeviceKW, c.MaxKW)
	}
	if err := CheckEnergy("battery_kwh", c.BatteryKWh); err != nil && c.BatteryKWh != 0 {
		return err
	}
	if c.EnergyKWh == 0 {
		return nil
	}
	return CheckEnergy("energy_kwh", c.EnergyKWh)
}

// CheckEnergy returns a [cycle.FieldError] unless a car could take that much.
func CheckEnergy(field string, kwh float64) error {
	if !(1 <= kwh && kwh <= MostKWh) {
		return refuse(field, "must be from 1 to %d kWh, got %g", MostKWh, kwh)
	}
	return nil
}

// Or returns the car with what it does not say taken from another.
func (c Car) Or(other Car) Car {
	c.EnergyKWh, c.ReadyBy = cmp.Or(c.EnergyKWh, other.EnergyKWh), cmp.Or(c.ReadyBy, other.ReadyBy)
	c.MaxKW, c.Phases = cmp.Or(c.MaxKW, other.MaxKW), cmp.Or(c.Phases, other.Phases)
	return c
}

// LeavesAfter returns the first time after t at which the car leaves.
func (c Car) LeavesAfter(t time.Time, site cycle.Site) time.Time { return next(c.ReadyBy, t, site) }

func namedLikeACar(id string) bool {
	words := strings.FieldsFunc(strings.ToLower(id), func(letter rune) bool { return letter < 'a' || letter > 'z' })
	return slices.ContainsFunc(words, func(word string) bool { return slices.Contains([]string{"car", "ev", "wallbox"}, word) })
}

// Charge is all that a car is to draw in one stay. The percentages are zero if it was asked for in kWh.
type Charge struct {
	EnergyKWh   float64 `json:"energy_kwh"`
	FromPercent float64 `json:"from_percent,omitempty"`
	ToPercent   float64 `json:"to_percent,omitempty"`
}

// ChargeTo returns the charge that takes the battery from its present level to a higher one, of a stay
// that has drawn some energy already. An error is a [cycle.FieldError].
func (c Car) ChargeTo(nowPercent, toPercent, drawnKWh float64) (Charge, error) {
	switch {
	case c.BatteryKWh == 0:
		return Charge{}, refuse("from_percent", "needs the size of the battery; save that with the car")
	case nowPercent < 0 || nowPercent > 100:
		return Charge{}, refuse("from_percent", "must be from 0 to 100, got %g", nowPercent)
	case toPercent <= nowPercent || toPercent > 100:
		return Charge{}, refuse("to_percent", "must be above the present %g %%, and at most 100, got %g", nowPercent, toPercent)
	}
	kwhPerPercent := c.BatteryKWh / 100 / efficiency
	kwh := max(1, math.Round(10*(drawnKWh+(toPercent-nowPercent)*kwhPerPercent))/10)
	return Charge{kwh, nowPercent - drawnKWh/kwhPerPercent, toPercent}, nil
}

// InPercent reports whether the charge was asked for in percent.
func (c Charge) InPercent() bool { return c.ToPercent > 0 }

// PercentAt estimates the battery's level once that much of the charge is drawn.
func (c Charge) PercentAt(drawnKWh float64) float64 {
	return min(100, max(0, c.FromPercent+(c.ToPercent-c.FromPercent)*drawnKWh/c.EnergyKWh))
}

// CutTo returns the charge with less energy, and the level that this reaches.
func (c Charge) CutTo(kwh float64) Charge {
	return Charge{kwh, c.FromPercent, c.PercentAt(kwh)}
}
