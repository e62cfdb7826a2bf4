package alert

import (
	"errors"
	"fmt"
	"time"
)

const (
	defaultSilentAfter = 24 * time.Hour
	leastSilentAfter   = time.Minute
)

// Config is the configuration's key alerts.
type Config struct {
	Webhook `yaml:",inline"`
	// SilentAfter is how long a device may go unheard before it is silent. Nil means 24 hours.
	SilentAfter *time.Duration `yaml:"silent_after"`
	// SilentHomes is how many of a site's homes must have gone silent for a fault. Zero means never.
	SilentHomes int `yaml:"silent_homes"`
}

// Silence returns SilentAfter, or its default.
func (c Config) Silence() time.Duration {
	if c.SilentAfter == nil {
		return defaultSilentAfter
	}
	return *c.SilentAfter
}

// Validate returns an error that names each key that breaks a rule. It quotes no secret.
func (c Config) Validate() error {
	errs := []error{c.validate()}
	if c.Silence() < leastSilentAfter {
		errs = append(errs, fmt.Errorf("silent_after: must be at least %s, got %s", leastSilentAfter, c.Silence()))
	}
	if c.SilentHomes < 0 {
		errs = append(errs, fmt.Errorf("silent_homes: must be 0, for no alert, or more, got %d", c.SilentHomes))
	}
	return errors.Join(errs...)
}
