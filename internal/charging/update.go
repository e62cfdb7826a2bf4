package charging

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
	"offpeak/internal/saved"
)

// Update is a change to one household. A method that returns an error has changed
// nothing that matters.
type Update struct {
	Home   *Home
	State  *cycle.State
	Config Config
	Now    time.Time

	// Readings are what the chargers measured, to be added to what they measured before.
	Readings []cycle.Reading
	// Troubles are for the operator to hear of.
	Troubles []error
}

// charger returns a charger that has just been heard. One too many takes the place of the longest silent.
func (u *Update) charger(name string) *Charger {
	h := u.Home
	if h.Charger(name) == nil {
		if len(h.Chargers) == MaxChargers {
			u.forget(slices.MinFunc(h.Chargers, func(a, b Charger) int { return a.Heard.Compare(b.Heard) }).Name)
		}
		h.Chargers = append(h.Chargers, Charger{Name: name})
	}
	c := h.Charger(name)
	c.Heard = u.Now.UTC()
	return c
}

func (u *Update) forget(charger string) {
	for i := range u.Home.Sessions {
		if s := &u.Home.Sessions[i]; s.Charger == charger && s.Open() {
			u.end(s, u.Now)
		}
	}
	u.Home.Chargers = slices.DeleteFunc(u.Home.Chargers, func(c Charger) bool { return c.Name == charger })
}

func checkConnector(id ocpp.Number) error {
	if id < 0 || id > MaxConnectors {
		return &ocpp.Error{Code: ocpp.ConstraintViolation, Description: fmt.Sprintf("connectorId must be from 0 to %d", MaxConnectors)}
	}
	return nil
}

// Boot notes what a charger is.
func (u *Update) Boot(charger string, boot ocpp.Boot) {
	c := u.charger(charger)
	if c.Model != boot.Model.Printable() || c.Firmware != boot.Firmware.Printable() {
		c.Form = 0
	}
	c.Vendor, c.Model, c.Firmware, c.Configured = boot.Vendor.Printable(), boot.Model.Printable(), boot.Firmware.Printable(), false
}

// Configured notes which profiles a charger says it takes.
func (u *Update) Configured(charger string, abilities ocpp.Abilities) {
	c := u.charger(charger)
	if c.Abilities != abilities {
		c.Form = 0
	}
	c.Abilities, c.Configured = abilities, true
}

// Status notes a connector's status.
func (u *Update) Status(charger string, news ocpp.ConnectorStatus) error {
	if err := checkConnector(news.Connector); err != nil {
		return err
	}
	c := u.charger(charger)
	at, _ := u.when(c, news.Timestamp)
	was := c.Connector(int(news.Connector))
	is := Connector{ID: was.ID, Status: news.Status.Printable(), Error: news.ErrorCode.Printable(), Since: at}
	if is.Error == ocpp.NoError {
		is.Error = ""
	}
	if is.Status == was.Status {
		is.Since = was.Since
	}
	c.Connectors = append(slices.DeleteFunc(c.Connectors, func(c Connector) bool { return c.ID == is.ID }), is)
	slices.SortFunc(c.Connectors, func(a, b Connector) int { return cmp.Compare(a.ID, b.ID) })

	switch s := u.Home.Plugged(charger, is.ID); {
	case s == nil || at.Before(s.Start):
	case is.Status == ocpp.Available, is.Status == ocpp.Preparing && at.Sub(s.Start) > liveWithin: // its stop is late, or lost
		u.end(s, at)
	default:
		s.noteStatus(was.Status, is.Status, at)
		u.review(s)
	}
	return nil
}

// SaveDevice adds or replaces a saved device. An error is a [cycle.FieldError].
func (u *Update) SaveDevice(d saved.Device) error {
	if err := u.Home.Devices.Save(d, u.State.Site()); err != nil {
		return err
	}
	u.followCar()
	return nil
}

// SaveCar is SaveDevice for the car by which plug-ins are planned.
func (u *Update) SaveCar(car saved.Car) error {
	device, _ := u.Home.Devices.FirstCar()
	device.Car = car
	return u.SaveDevice(device)
}

// RemoveDevice forgets a saved device.
func (u *Update) RemoveDevice(id string) {
	u.Home.Devices.Remove(id)
	u.followCar()
}

// followCar applies the saved car to the plug-ins that the household has not changed one by one.
func (u *Update) followCar() {
	for i := range u.Home.Sessions {
		s := &u.Home.Sessions[i]
		if !s.Open() {
			continue
		}
		if need := u.assume(s); s.Need.EnergyFrom != FromHousehold && !s.Booking.Hurried && (need.EnergyKWh != s.Need.EnergyKWh || !need.ReadyBy.Equal(s.Need.ReadyBy)) {
			u.rebook(s, need, false)
		} else {
			u.review(s)
		}
	}
}

// Wish is what a household says about the car that is plugged in now.
type Wish struct {
	Charger string `json:"charger,omitempty"`
	// Connector is 1 if it is left out.
	Connector int `json:"connector,omitempty"`
	// EnergyKWh is all that this plug-in is to draw. Zero keeps it, as it does ReadyBy.
	EnergyKWh float64   `json:"energy_kwh,omitempty"`
	ReadyBy   time.Time `json:"ready_by,omitzero"`
	ChargeNow bool      `json:"charge_now,omitempty"`
}

// Grant changes one plug-in. An error is a [cycle.FieldError].
func (u *Update) Grant(w Wish) error {
	s := u.Home.Plugged(w.Charger, cmp.Or(w.Connector, 1))
	if s == nil {
		return refuse("connector", "no car is plugged in there")
	}
	need := s.Need
	if w.EnergyKWh != 0 {
		if err := saved.CheckEnergy("energy_kwh", w.EnergyKWh); err != nil {
			return err
		}
		need.EnergyKWh = w.EnergyKWh
	}
	if !w.ReadyBy.IsZero() {
		if hours := u.State.Site().Limits.WindowHours; !w.ReadyBy.After(u.Now) || w.ReadyBy.Sub(u.Now).Hours() > float64(hours) {
			return refuse("ready_by", "must be in the next %d hours", hours)
		}
		need.ReadyBy = w.ReadyBy
	}
	if w.EnergyKWh != 0 || !w.ReadyBy.IsZero() {
		need.EnergyFrom, need.ReadyFrom = FromHousehold, FromHousehold
	}
	u.rebook(s, need, w.ChargeNow)
	return nil
}

func refuse(field, format string, args ...any) error {
	return &cycle.FieldError{Field: field, Reason: fmt.Sprintf(format, args...)}
}
