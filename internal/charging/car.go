package charging

import (
	"cmp"
	"fmt"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
)

// mostKWh is more than any car's battery holds.
const mostKWh = 250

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
}

// Config is a site's settings for chargers. The zero value works.
type Config struct {
	Car `yaml:",inline"`
	// ManualStart leaves it to the household to start a charger that waits for a tag.
	ManualStart bool `yaml:"manual_start"`
}

// Default returns the car that is assumed where a household has said and shown nothing.
func (c Config) Default() Car {
	return Car{cmp.Or(c.EnergyKWh, 20), cmp.Or(c.ReadyBy, "07:00"), cmp.Or(c.MaxKW, 11), cmp.Or(c.Phases, 3)}
}

// Validate returns a [cycle.FieldError] for the first field that breaks a rule.
func (c Car) Validate(site cycle.Site) error {
	if _, ok := timeOfDay(c.ReadyBy); !ok && c.ReadyBy != "" {
		return refuse("ready_by", "must be a time of day such as 07:00, got %.20q", c.ReadyBy)
	}
	if c.Phases < 0 || c.Phases > 3 {
		return refuse("phases", "must be 1, 2 or 3, got %d", c.Phases)
	}
	if least := leastKW(max(1, c.Phases)); c.MaxKW != 0 && !(least <= c.MaxKW && c.MaxKW <= site.Limits.DeviceKW) {
		return refuse("max_kw", "must be from %g kW, which is %d A, to %g kW, got %g", least, ocpp.LeastAmps, site.Limits.DeviceKW, c.MaxKW)
	}
	if c.EnergyKWh == 0 {
		return nil
	}
	return checkEnergy(c.EnergyKWh)
}

func checkEnergy(kwh float64) error {
	if !(1 <= kwh && kwh <= mostKWh) {
		return refuse("energy_kwh", "must be from 1 to %d kWh, got %g", mostKWh, kwh)
	}
	return nil
}

func refuse(field, format string, args ...any) error {
	return &cycle.FieldError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

func timeOfDay(text string) (time.Duration, bool) {
	if text == "24:00" {
		return 0, true
	}
	t, err := time.Parse("15:04", text)
	return time.Duration(t.Hour())*time.Hour + time.Duration(t.Minute())*time.Minute, err == nil
}

// leavesAfter returns the first time after t at which the car leaves.
func (c Car) leavesAfter(t time.Time, site cycle.Site) time.Time {
	clock, _ := timeOfDay(c.ReadyBy) // it was validated
	if today := site.Date(t).At(clock, site.Location()); today.After(t) {
		return today
	}
	return site.Date(t).AddDays(1).At(clock, site.Location())
}
