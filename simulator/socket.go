package simulator

import (
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
)

// A socket is the electrical side of a charger: the cars that come, and what they draw
// under its profile, minute by minute.
type socket struct {
	unit       string
	maxPeriods int
	// ignores says that it accepts profiles and charges at once all the same.
	ignores bool
	zone    *time.Location
	// visits returns the plug-ins of a day, of which the daemon is told neither energy nor deadline.
	visits func(cycle.Date) []cycle.Request

	now        time.Time // a whole minute
	nextDate   cycle.Date
	coming     []cycle.Request
	car        *pluggedCar
	registerWh float64
	stepKWh    map[int64]float64 // by the step's Unix time
	queue      []event
	totals     chargerTotals
}

type pluggedCar struct {
	cycle.Request
	transaction  atomic.Int64
	profile      *ocpp.Profile
	kw, drawnKWh float64
}

// An event is a message that waits to be sent.
type event struct {
	kind           eventKind
	car            *pluggedCar
	at             time.Time
	registerWh, kw float64
}

type eventKind int

const (
	pluggedIn eventKind = iota
	sampled
	unplugged
)

// chargerTotals counts the plug-ins that have ended, and the profiles that were sent.
type chargerTotals struct {
	plugIns, full, profiles int
	wantedKWh, drawnKWh     float64
	faults                  []error
}

func (s *socket) runUntil(t time.Time) {
	for !s.now.Add(time.Minute).After(t) {
		s.comeAndGo()
		if car := s.car; car != nil {
			kwh := min(s.offeredKW()/60, car.EnergyKWh-car.drawnKWh)
			car.kw, car.drawnKWh = 60*kwh, car.drawnKWh+kwh
			s.registerWh += 1000 * kwh
			s.stepKWh[s.now.Truncate(step).Unix()] += kwh
		}
		s.now = s.now.Add(time.Minute)
		if s.car != nil && len(s.queue) < maxQueued {
			s.note(sampled)
		}
	}
	s.comeAndGo()
}

func (s *socket) comeAndGo() {
	if car := s.car; car != nil && !car.Deadline.After(s.now) {
		s.note(unplugged)
		s.totals.plugIns++
		s.totals.wantedKWh += car.EnergyKWh
		s.totals.drawnKWh += car.drawnKWh
		if car.full() {
			s.totals.full++
		}
		s.car = nil
	}
	for ; s.nextDate <= cycle.DateOf(s.now, s.zone); s.nextDate = s.nextDate.AddDays(1) {
		s.coming = append(s.coming, slices.DeleteFunc(s.visits(s.nextDate), func(r cycle.Request) bool { return r.Earliest.Before(s.now) })...)
	}
	if s.car == nil && len(s.coming) > 0 && !s.coming[0].Earliest.After(s.now) {
		s.car, s.coming = &pluggedCar{Request: s.coming[0]}, s.coming[1:]
		s.note(pluggedIn)
	}
}

func (s *socket) note(kind eventKind) {
	s.queue = append(s.queue, event{kind, s.car, s.now, s.registerWh, s.car.kw})
}

func (c *pluggedCar) full() bool {
	const meterResolutionKWh = 0.001
	return c.EnergyKWh-c.drawnKWh < meterResolutionKWh
}

// phases is 1 for a car that 32 A on one phase can serve.
func (c *pluggedCar) phases() int {
	if c.MaxKW <= ocpp.KW(32, ocpp.Amperes, 1) {
		return 1
	}
	return 3
}

// offeredKW keeps to the current on each phase, however many the profile reckons with.
func (s *socket) offeredKW() float64 {
	kw, p := s.car.MaxKW, s.car.profile
	if p == nil || s.ignores {
		return kw
	}
	seconds := int(s.now.Sub(p.Schedule.Start.Time()).Seconds())
	for _, period := range p.Schedule.Periods {
		if period.StartSeconds <= seconds && (p.Schedule.Seconds == 0 || seconds < p.Schedule.Seconds) {
			kw = min(s.car.MaxKW, ocpp.KW(amps(period, s.unit), ocpp.Amperes, s.car.phases()))
		}
	}
	return kw
}

func amps(period ocpp.Period, unit string) float64 {
	return ocpp.KW(period.Limit, unit, period.Phases) / ocpp.KW(1, ocpp.Amperes, period.Phases)
}

// take audits a profile. It holds only absolute ones, for the transaction under way.
func (s *socket) take(p ocpp.Profile) ocpp.Verdict {
	const rounding = 1e-9
	if s.car == nil || int64(p.Transaction) != s.car.transaction.Load() || p.Schedule.Start == "" {
		return ocpp.Verdict{Status: ocpp.Rejected}
	}
	s.totals.profiles++
	periods := p.Schedule.Periods
	tooLow := slices.ContainsFunc(periods, func(p ocpp.Period) bool { return p.Limit != 0 && amps(p, s.unit) < ocpp.LeastAmps-rounding })
	endless := len(periods) == 0 || periods[len(periods)-1].Limit == 0 && p.Schedule.Seconds == 0
	if tooLow || endless || p.Schedule.Unit != s.unit || len(periods) > s.maxPeriods {
		s.totals.faults = append(s.totals.faults, fmt.Errorf("a charger that takes %d periods in %s was sent %+v", s.maxPeriods, s.unit, p.Schedule))
		return ocpp.Verdict{Status: ocpp.Rejected}
	}
	s.car.profile = &p
	return ocpp.Verdict{Status: ocpp.Accepted}
}

func (s *socket) status() ocpp.Text {
	switch {
	case s.car == nil:
		return ocpp.Available
	case s.car.full():
		return ocpp.SuspendedEV
	case s.offeredKW() == 0:
		return ocpp.SuspendedEVSE
	}
	return ocpp.Charging
}
