package charging

import "offpeak/internal/saved"

// Config is a site's settings for chargers. The zero value works.
type Config struct {
	saved.Car `yaml:",inline"`
	// ManualStart leaves it to the household to start a charger that waits for a tag.
	ManualStart bool `yaml:"manual_start"`
}

// Default returns the car that is assumed where a household has said and shown nothing.
func (c Config) Default() saved.Car {
	return c.Or(saved.Car{EnergyKWh: 20, ReadyBy: "07:00", MaxKW: 11, Phases: 3})
}
