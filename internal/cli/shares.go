package cli

import (
	"cmp"
	"fmt"

	"offpeak/internal/neighbourhood"
)

// Shares is the flags that give generated homes stores and phased appliances. Nil changes nothing.
type Shares struct {
	Tanks, Buildings, Batteries, Phased, Optional *float64
	// Unmanaged lists the stores that are left to their thermostats.
	Unmanaged []string
}

func (s Shares) given() bool {
	return cmp.Or(s.Tanks, s.Buildings, s.Batteries, s.Phased, s.Optional) != nil || s.Unmanaged != nil
}

func (s Shares) apply(c *neighbourhood.Config) error {
	c.Tanks, c.Buildings, c.Batteries = *cmp.Or(s.Tanks, &c.Tanks), *cmp.Or(s.Buildings, &c.Buildings), *cmp.Or(s.Batteries, &c.Batteries)
	c.Phased, c.Optional = *cmp.Or(s.Phased, &c.Phased), *cmp.Or(s.Optional, &c.Optional)
	for _, stores := range s.Unmanaged {
		switch stores {
		case "tanks":
			c.UnmanagedTanks = true
		case "buildings":
			c.UnmanagedBuildings = true
		default:
			return fmt.Errorf("--unmanaged: takes tanks and buildings, not %q", stores)
		}
	}
	return nil
}
