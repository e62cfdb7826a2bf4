package neighbourhood

import (
	"errors"
	"fmt"
)

// maxHomes keeps a typing mistake from exhausting memory.
const maxHomes = 1_000_000

// Config describes a neighbourhood. Start from [Default]: zero is a value.
type Config struct {
	Homes int    `yaml:"homes"`
	Seed  uint64 `yaml:"seed"`

	// The share of homes, from 0 to 1, that own each thing.
	Cars         float64 `yaml:"cars"`
	WaterHeaters float64 `yaml:"water_heaters"`
	HeatPumps    float64 `yaml:"heat_pumps"`
	Dishwashers  float64 `yaml:"dishwashers"`
	Washers      float64 `yaml:"washers"`
	Dryers       float64 `yaml:"dryers"`
	Solar        float64 `yaml:"solar"`

	// The share of homes with each [Store]. A tank takes the place of a water heater, and a
	// building that of a heat pump, first in the homes that have one.
	Tanks     float64 `yaml:"tanks"`
	Buildings float64 `yaml:"buildings"`
	Batteries float64 `yaml:"batteries"`
	// These leave the same stores to their thermostats.
	UnmanagedTanks     bool `yaml:"unmanaged_tanks"`
	UnmanagedBuildings bool `yaml:"unmanaged_buildings"`
	// The share of homes whose appliances may pause between phases, and whose dryer may be skipped.
	Phased   float64 `yaml:"phased"`
	Optional float64 `yaml:"optional"`

	// BaseKWhPerYear is what the average home uses apart from its devices.
	BaseKWhPerYear float64 `yaml:"base_kwh_per_year"`

	// Impatient is the share of homes that mind waiting. Delay costs are the
	// median of each group, in money per kWh per hour.
	Impatient          float64 `yaml:"impatient"`
	PatientDelayCost   float64 `yaml:"patient_delay_cost"`
	ImpatientDelayCost float64 `yaml:"impatient_delay_cost"`

	// The share of homes with each of the [Habits].
	Unannounced float64 `yaml:"unannounced"`
	LeaveEarly  float64 `yaml:"leave_early"`
	DrawLess    float64 `yaml:"draw_less"`

	// The share of meters with each [Manner].
	Late        float64 `yaml:"late"`
	Offline     float64 `yaml:"offline"`
	Disobedient float64 `yaml:"disobedient"`
}

// Default returns a well-electrified suburb of 200 homes.
func Default() Config {
	return Config{
		Homes: 200, Seed: 1,
		Cars: 0.6, WaterHeaters: 0.35, HeatPumps: 0.25,
		Dishwashers: 0.75, Washers: 0.95, Dryers: 0.4, Solar: 0.2,
		BaseKWhPerYear: 2800,
		Impatient:      0.2, PatientDelayCost: 0.001, ImpatientDelayCost: 0.02,
		Unannounced: 1, LeaveEarly: 0.1, DrawLess: 0.1,
		Offline: 0.02, Disobedient: 0.03,
	}
}

// WithStores returns the default homes, half of them with a tank or a heated building and a fifth with a battery.
func WithStores(homes int, seed uint64) Config {
	c := Default()
	c.Homes, c.Seed, c.Tanks, c.Buildings, c.Batteries = homes, seed, c.WaterHeaters, c.HeatPumps, 0.2
	return c
}

// Validate names every key whose value cannot be used.
func (c Config) Validate() error {
	var errs []error
	within := func(key string, value, most float64) {
		if !(value >= 0 && value <= most) {
			errs = append(errs, fmt.Errorf("%s must be from 0 to %g, not %g", key, most, value))
		}
	}
	if c.Homes < 1 || c.Homes > maxHomes {
		errs = append(errs, fmt.Errorf("homes must be from 1 to %d, not %d", maxHomes, c.Homes))
	}
	within("cars", c.Cars, 1)
	within("water_heaters", c.WaterHeaters, 1)
	within("heat_pumps", c.HeatPumps, 1)
	within("dishwashers", c.Dishwashers, 1)
	within("washers", c.Washers, 1)
	within("dryers", c.Dryers, 1)
	within("solar", c.Solar, 1)
	within("tanks", c.Tanks, 1)
	within("buildings", c.Buildings, 1)
	within("batteries", c.Batteries, 1)
	within("phased", c.Phased, 1)
	within("optional", c.Optional, 1)
	within("base_kwh_per_year", c.BaseKWhPerYear, 100_000)
	within("impatient", c.Impatient, 1)
	within("patient_delay_cost", c.PatientDelayCost, 100_000)
	within("impatient_delay_cost", c.ImpatientDelayCost, 100_000)
	within("unannounced", c.Unannounced, 1)
	within("leave_early", c.LeaveEarly, 1)
	within("draw_less", c.DrawLess, 1)
	within("late", c.Late, 1)
	within("offline", c.Offline, 1)
	within("disobedient", c.Disobedient, 1)
	if sum := c.Late + c.Offline + c.Disobedient; len(errs) == 0 && sum > 1+1e-9 {
		errs = append(errs, fmt.Errorf("late, offline and disobedient must add up to at most 1, not %g", sum))
	}
	return errors.Join(errs...)
}
