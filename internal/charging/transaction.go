package charging

import (
	"math"
	"math/rand/v2"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/ocpp"
)

// Identity ties a charger's messages to a session. A charger that was offline may name
// its transaction -1, or by an id of its own, and may send any message twice.
type Identity struct {
	// Transaction is the id that the charger was given, or the one that it turned out to use.
	Transaction int `json:"transaction"`
	// Confirmed says that the charger has used that id.
	Confirmed bool `json:"confirmed,omitempty"`
	// StartStamp and StopStamp are as the charger wrote them.
	StartStamp string `json:"start_stamp,omitempty"`
	StopStamp  string `json:"stop_stamp,omitempty"`
	Stopped    bool   `json:"stopped,omitempty"`
}

// newTransaction needs no counter, which a restored backup would set back.
func newTransaction() int { return 1 + rand.IntN(math.MaxInt32-1) }

// Start begins a session, and returns its transaction's id.
func (u *Update) Start(charger string, start ocpp.Start) (int, error) {
	if err := checkConnector(start.Connector); err != nil {
		return 0, err
	}
	c, connector := u.charger(charger), max(1, int(start.Connector))
	at, believed := u.when(c, start.Timestamp)
	stamp, startWh := start.Timestamp.Printable(), float64(start.MeterWh)
	repeated := u.Home.latest(charger, func(s *Session) bool {
		same := s.Connector == connector && s.Identity.StartStamp == stamp && s.Register.StartWh != nil && *s.Register.StartWh == startWh
		// A register that runs on from session to session never starts twice at a value that it has left.
		return same && (believed || s.Open() || startWh > 0 && s.Register.DrawnWh > 0)
	})
	if repeated != nil {
		return repeated.Identity.Transaction, nil
	}
	s := u.Home.Plugged(charger, connector)
	if s != nil && s.Register.StartWh == nil && !at.After(s.Start) { // its meter values overtook it
		s.Start, s.Register.At, s.Register.Scale = at, at, 0
	} else {
		s = u.begin(c, connector, at)
	}
	s.Identity.StartStamp, s.Register.StartWh = stamp, &startWh
	u.review(s)
	return s.Identity.Transaction, nil
}

func (u *Update) begin(c *Charger, connector int, at time.Time) *Session {
	s := Session{
		Charger: c.Name, Connector: connector, Start: at,
		Identity: Identity{Transaction: newTransaction()}, Register: Register{At: at}, Control: Control{Form: c.Form},
	}
	if last := u.Home.latest(c.Name, func(s *Session) bool { return s.Connector == connector }); last != nil {
		s.Draw = last.Draw.carriedOver()
		if last.Open() {
			u.end(last, at)
		}
	}
	s.Need = u.assume(&s)
	return u.Home.add(s)
}

func (u *Update) end(s *Session, at time.Time) {
	s.End, s.Control.Held = clock.Later(at, s.Start).UTC(), ocpp.Limits{}
	u.review(s)
}

// Meter takes meter values. Those of a transaction that is not known begin a session.
func (u *Update) Meter(charger string, m ocpp.Metering) error {
	if err := checkConnector(m.Connector); err != nil {
		return err
	}
	c := u.charger(charger)
	var s *Session
	for _, value := range m.Values {
		at, believed := u.when(c, value.Timestamp)
		s = u.metered(c, int(m.Connector), int(m.Transaction), at)
		if s != nil {
			u.measure(c, s, value.Measurement(), at, believed)
		}
	}
	if s != nil {
		u.review(s)
	}
	return nil
}

// metered returns the session that a meter value belongs to, or nil.
func (u *Update) metered(c *Charger, connector, transaction int, at time.Time) *Session {
	named := u.Home.latest(c.Name, func(s *Session) bool { return s.Identity.Transaction == transaction })
	// A charger that counts for itself may use an id again, so one that has ended takes only its last values.
	if named != nil && (named.Open() || at.Sub(named.End) <= liveWithin) {
		named.Identity.Confirmed = true
		return named
	}
	if connector == 0 {
		return nil
	}
	here := func(s *Session) bool { return s.Connector == connector }
	s := u.Home.latest(c.Name, func(s *Session) bool {
		return here(s) && !at.Before(s.Start) && (s.Open() || at.Sub(s.End) <= liveWithin)
	})
	another := s != nil && transaction > 0 && s.Identity.Confirmed
	if s == nil || another {
		last, status := u.Home.latest(c.Name, here), c.Connector(connector).Status
		stale := last != nil && at.Before(last.Register.At)
		if transaction == 0 || stale || named != nil && (named.Identity.Stopped || status == ocpp.Available) {
			return nil
		}
		s = u.begin(c, connector, at)
	}
	if transaction > 0 {
		s.Identity.Transaction, s.Identity.Confirmed = transaction, true
	}
	return s
}

func (u *Update) measure(c *Charger, s *Session, m ocpp.Measurement, at time.Time, believed bool) {
	if !believed && m.RegisterWh != nil && s.Register.passed(*m.RegisterWh) {
		return // without a time, two repeats would look like a register that was reset
	}
	if at.Before(s.Register.At) {
		m.KW = nil // it is of a time that has been judged
	}
	from := at
	if m.RegisterWh != nil {
		last := s.Register.At
		if drawnWh, ok := s.Register.sample(*m.RegisterWh, at); ok {
			kwh := u.count(s, drawnWh, at)
			if m.KW == nil && at.Sub(last) >= settling {
				m.KW, from = new(kwh/at.Sub(last).Hours()), last
			}
		}
	}
	if m.KW != nil && s.Open() {
		u.observe(c, s, *m.KW, m.Phases, from, at)
	}
}

// count returns the kWh that are new.
func (u *Update) count(s *Session, drawnWh float64, at time.Time) float64 {
	reading, isNews := s.Register.advance(drawnWh, at)
	if isNews {
		u.Readings = append(u.Readings, reading)
	}
	return reading.KWh
}

// Stop ends a session. A stop that belongs to none changes nothing.
func (u *Update) Stop(charger string, stop ocpp.Stop) {
	c := u.charger(charger)
	at, believed := u.when(c, stop.Timestamp)
	s := u.stopped(c, stop, at, believed)
	if s == nil || s.Identity.Stopped {
		return
	}
	for _, value := range stop.Values {
		if sampled, believed := u.when(c, value.Timestamp); sampled.After(s.Register.At) {
			u.measure(c, s, ocpp.Measurement{RegisterWh: value.Measurement().RegisterWh}, clock.Earlier(sampled, at), believed)
		}
	}
	if drawnWh, ok := s.Register.stop(float64(stop.MeterWh)); ok {
		u.count(s, drawnWh, at)
	}
	s.Identity.StopStamp, s.Identity.Stopped = stop.Timestamp.Printable(), true
	u.end(s, at)
}

// stopped returns the session that a stop belongs to, or nil. A stop names no connector,
// so with an unknown id it goes to the session whose register it continues most closely.
func (u *Update) stopped(c *Charger, stop ocpp.Stop, at time.Time, believed bool) *Session {
	transaction := int(stop.Transaction)
	if s := u.Home.latest(c.Name, func(s *Session) bool { return s.Identity.Transaction == transaction }); s != nil && !s.Identity.Stopped {
		return s
	}
	var nearest *Session
	leastRise := math.Inf(1)
	for i := range u.Home.Sessions {
		s := &u.Home.Sessions[i]
		drawnWh, continues := s.Register.stop(float64(stop.MeterWh))
		rise := drawnWh - s.Register.DrawnWh
		switch id := s.Identity; {
		case s.Charger != c.Name || !continues:
		case id.Stopped:
			if id.StopStamp == stop.Timestamp.Printable() && rise <= roundingWh && (believed || s.Register.DrawnWh > 0) {
				return s // a repeat
			}
		case at.Before(s.Register.At) || transaction > 0 && id.Confirmed:
		case !s.Open() && believed && at.Sub(s.End) > liveWithin:
		case rise <= leastRise:
			nearest, leastRise = s, rise
		}
	}
	return nearest
}
