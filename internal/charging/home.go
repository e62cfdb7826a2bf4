package charging

import (
	"slices"
	"time"

	"offpeak/internal/ocpp"
	"offpeak/internal/saved"
)

const (
	// MaxChargers bounds what one household's login can have stored.
	MaxChargers = 8
	// MaxConnectors is of each charger.
	MaxConnectors = 16
	// sessionsKept is how many ended plug-ins a household's habits are learned from.
	sessionsKept = 20
)

// Home is a household's saved devices, its chargers and their plug-ins.
type Home struct {
	Meter    string        `json:"meter"`
	Devices  saved.Devices `json:"devices,omitempty"`
	Chargers []Charger     `json:"chargers,omitempty"`
	// Sessions are the open plug-ins and the latest that have ended, in the order heard of.
	Sessions []Session `json:"sessions,omitempty"`
}

// car returns the saved car by which plug-ins are planned, which may say nothing.
func (h *Home) car() saved.Car {
	device, _ := h.Devices.FirstCar()
	return device.Car
}

// Charger is one charge point.
type Charger struct {
	// Name is empty for the charger at the household's own URL.
	Name     string    `json:"name"`
	Vendor   string    `json:"vendor,omitempty"`
	Model    string    `json:"model,omitempty"`
	Firmware string    `json:"firmware,omitempty"`
	Heard    time.Time `json:"heard"`
	// Configured says that it has been asked for its Abilities since it last booted.
	Configured bool           `json:"configured,omitempty"`
	Abilities  ocpp.Abilities `json:"abilities,omitzero"`
	// Form is the place, among the forms of its Abilities, of the first to try.
	Form int `json:"form,omitempty"`
	// LocalClock says that its timestamps are the site's wall clock, whatever zone they name.
	LocalClock bool        `json:"local_clock,omitempty"`
	Connectors []Connector `json:"connectors,omitempty"` // by ID; 0 is the charger as a whole
}

// Connector is a socket or a cable, with its status in OCPP's words.
type Connector struct {
	ID     int       `json:"id"`
	Status string    `json:"status"`
	Error  string    `json:"error,omitempty"`
	Since  time.Time `json:"since"`
}

// Session is one plug-in.
type Session struct {
	Charger   string    `json:"charger"`
	Connector int       `json:"connector"`
	Start     time.Time `json:"start"`
	End       time.Time `json:"end,omitzero"`

	Identity Identity `json:"identity"`
	Register Register `json:"register"`
	Draw     Draw     `json:"draw,omitzero"`
	Need     Need     `json:"need"`
	Booking  Booking  `json:"booking,omitzero"`
	Control  Control  `json:"control,omitzero"`
}

// Open reports whether the car is still plugged in, as far as is known.
func (s Session) Open() bool { return s.End.IsZero() }

// DrawnKWh is the energy that the car has taken.
func (s Session) DrawnKWh() float64 { return s.Register.DrawnWh / 1000 }

// Charging reports whether the car drew power at the last meter values.
func (s Session) Charging() bool { return s.Draw.KW >= idleKW }

// Connectors returns the ids of a charger's connectors. One that has named none has connector 1.
func (h *Home) Connectors(c Charger) []int {
	var ids []int
	for id := 1; id <= MaxConnectors; id++ {
		if c.Connector(id).Status != "" || h.Plugged(c.Name, id) != nil {
			ids = append(ids, id)
		}
	}
	if ids == nil {
		return []int{1}
	}
	return ids
}

// Charger returns the charger of that name, or nil.
func (h *Home) Charger(name string) *Charger {
	if i := slices.IndexFunc(h.Chargers, func(c Charger) bool { return c.Name == name }); i >= 0 {
		return &h.Chargers[i]
	}
	return nil
}

// Connector returns what is known of a connector, which may be nothing.
func (c Charger) Connector(id int) Connector {
	if i := slices.IndexFunc(c.Connectors, func(c Connector) bool { return c.ID == id }); i >= 0 {
		return c.Connectors[i]
	}
	return Connector{ID: id}
}

// Plugged returns the open session at a connector, or nil.
func (h *Home) Plugged(charger string, connector int) *Session {
	return h.latest(charger, func(s *Session) bool { return s.Connector == connector && s.Open() })
}

// latest returns a charger's last session that matches, or nil.
func (h *Home) latest(charger string, matches func(*Session) bool) *Session {
	for i := range slices.Backward(h.Sessions) {
		if s := &h.Sessions[i]; s.Charger == charger && matches(s) {
			return s
		}
	}
	return nil
}

// add stores a session, and forgets the oldest that have ended.
func (h *Home) add(s Session) *Session {
	for kept, i := 0, len(h.Sessions)-1; i >= 0; i-- {
		if h.Sessions[i].Open() {
			continue
		}
		kept++
		if kept > sessionsKept {
			h.Sessions = slices.Delete(h.Sessions, i, i+1)
		}
	}
	h.Sessions = append(h.Sessions, s)
	return &h.Sessions[len(h.Sessions)-1]
}

// ForgetBefore drops the plug-ins that ended before t, and returns how many.
func (h *Home) ForgetBefore(t time.Time) int {
	before := len(h.Sessions)
	h.Sessions = slices.DeleteFunc(h.Sessions, func(s Session) bool { return !s.Open() && s.End.Before(t) })
	return before - len(h.Sessions)
}
