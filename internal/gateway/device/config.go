package device

import (
	"errors"
	"fmt"
	"time"

	"offpeak/internal/gateway/mapping"
	"offpeak/meters"
)

const (
	// longestID leaves room in a request's id for the time that tells its jobs apart.
	longestID = 40
	// mostKW catches watts.
	mostKW = 100
	// MostKWh is the most that a device may ask for, which catches watt-hours.
	MostKWh = 500
)

// Config is a relay, a charger, or a device with no commands that something else switches.
type Config struct {
	ID              string `yaml:"id"`
	mapping.Mapping `yaml:",inline"`
	// PowerKW is what a relay's load draws, or the most that a car takes.
	PowerKW float64 `yaml:"power_kw,omitempty"`
	// EnergyKWh is wanted by ReadyBy, each day or at each plug-in.
	EnergyKWh float64   `yaml:"energy_kwh,omitempty"`
	ReadyBy   TimeOfDay `yaml:"ready_by,omitempty"`
	// From opens a relay's window. By default it opens when the last one closes.
	From      TimeOfDay `yaml:"from,omitempty"`
	MaxStarts int       `yaml:"max_starts,omitempty"`
	// Unmetered ignores the relay's counter, as when it only drives a contactor.
	Unmetered bool `yaml:"unmetered,omitempty"`
}

func (c Config) isCharger() bool { return c.Reads(mapping.Connected) }

// Resolve returns the device with its defaults and its whole mapping. An error begins with the key at fault.
func (c Config) Resolve() (_ Config, err error) {
	if !meters.ValidID(c.ID) || len(c.ID) > longestID {
		return c, fmt.Errorf("id: must be 1 to %d characters from [A-Za-z0-9_-], not %q", longestID, c.ID)
	}
	if c.Mapping, err = c.Mapping.Resolve(mapping.Device); err != nil {
		return c, err
	}
	if c.ReadyBy == "" {
		c.ReadyBy = "07:00"
	}
	switch {
	case c.PowerKW < 0 || c.PowerKW > mostKW:
		return c, fmt.Errorf("power_kw: must be above 0 and at most %d, not %g; is it in watts?", mostKW, c.PowerKW)
	case c.EnergyKWh < 0 || c.EnergyKWh > MostKWh:
		return c, fmt.Errorf("energy_kwh: must be from 0 to %d, not %g; is it in watt-hours?", MostKWh, c.EnergyKWh)
	case c.MaxStarts < 0:
		return c, fmt.Errorf("max_starts: must be 1 or more, not %d", c.MaxStarts)
	case len(c.Send) > 0 && (!c.Sends(mapping.On) || !c.Sends(mapping.Off)):
		return c, errors.New("send: needs a command for on and one for off")
	case c.isCharger():
		return c.resolveCharger()
	case c.PowerKW == 0:
		return c, errors.New("power_kw: is required: what the device draws while it is on")
	}
	if from, deadline := c.window(c.ReadyBy, time.Time{}); c.EnergyKWh > c.PowerKW*deadline.Sub(from).Hours() {
		return c, fmt.Errorf("energy_kwh: %g kWh at %g kW take longer than the %g hours before %s", c.EnergyKWh, c.PowerKW, deadline.Sub(from).Hours(), c.ReadyBy)
	}
	return c, nil
}

func (c Config) resolveCharger() (Config, error) {
	switch {
	case !c.Reads(mapping.State) || !c.Reads(mapping.Energy) || !c.Reads(mapping.MaxCurrent):
		return c, errors.New("read: a charger needs state, energy and max_current beside connected")
	case !c.Sends(mapping.Release):
		return c, errors.New("send: a charger needs commands for on, off and release")
	case c.From != "":
		return c, errors.New("from: must be left out, since a charger's window opens at the plug-in")
	case c.Unmetered:
		return c, errors.New("unmetered: is for relays only")
	}
	if c.MaxStarts == 0 {
		c.MaxStarts = 3 // some cars stop for good after five pauses
	}
	return c, nil
}

// window returns the first daily window that closes after t, on the clocks of t's zone.
func (c Config) window(readyBy TimeOfDay, t time.Time) (from, deadline time.Time) {
	deadline = readyBy.after(t)
	opens := c.From
	if opens == "" {
		opens = readyBy
	}
	from = opens.on(deadline, 0)
	if !from.Before(deadline) {
		from = opens.on(deadline, -1)
	}
	return from, deadline
}
