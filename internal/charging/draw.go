package charging

import (
	"cmp"
	"math"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
)

const (
	// settling is how long a car may take to follow a limit, and a charger's clock may be off.
	settling = 30 * time.Second
	// idleKW is less than a car draws while it charges.
	idleKW = 0.5
	// fullAfter is how long a car may refuse what it is offered before it counts as full.
	fullAfter = 10 * time.Minute
	// sameWithin is the share by which two powers may differ through voltage and metering alone.
	sameWithin = 0.15
	// mostAmps is the most that a car takes on a single phase.
	mostAmps = 32
)

// Draw is what the meter values show of a car.
type Draw struct {
	KW     float64 `json:"kw,omitempty"`
	PeakKW float64 `json:"peak_kw,omitempty"`
	// TopKW is the most that it is known to take, if that is less than it may be offered.
	TopKW float64 `json:"top_kw,omitempty"`
	// Phases were measured in this session, and LastPhases in an earlier one.
	Phases     int `json:"phases,omitempty"`
	LastPhases int `json:"last_phases,omitempty"`
	// Pauses counts how often it has stopped drawing.
	Pauses int `json:"pauses,omitempty"`
	// Short says that the last sample was well below the limit.
	Short     bool      `json:"short,omitempty"`
	IdleSince time.Time `json:"idle_since,omitzero"`
	// Full says that it takes no more for now.
	Full bool `json:"full,omitempty"`
}

// carriedOver is what is assumed of the next car at the same connector.
func (d Draw) carriedOver() Draw {
	return Draw{TopKW: d.TopKW, LastPhases: cmp.Or(d.Phases, d.LastPhases)}
}

// power is what a session can be given.
type power struct {
	phases int
	// guessed says that phases is only the site's default.
	guessed bool
	// offerKW is full power. planKW is what the car is expected to take of that.
	leastKW, planKW, offerKW float64
	// shared says that the household's devices share a contracted power.
	shared bool
}

// floorKW is the least that the car is expected to take while it charges.
func (p power) floorKW() float64 { return min(p.leastKW, p.planKW) }

// limitKW returns the limit under which the car takes kw. One that takes less than it is offered
// may be on fewer phases than was guessed, and then reaches its most only under the full offer.
func (p power) limitKW(kw float64) float64 {
	if p.guessed && !p.shared && p.planKW < p.offerKW && near(kw, p.planKW) {
		return p.offerKW
	}
	return kw
}

func leastKW(phases int) float64 { return phaseKW(ocpp.LeastAmps, phases) }

func phaseKW(amps float64, phases int) float64 {
	return math.Round(1000*ocpp.KW(amps, ocpp.Amperes, phases)) / 1000
}

func (h *Home) power(s *Session, site cycle.Site, config Config) power {
	standard := config.Default()
	offerKW := cmp.Or(h.car().MaxKW, standard.MaxKW)
	if offerKW < leastKW(standard.Phases) {
		standard.Phases = 1
	}
	known := cmp.Or(s.Draw.Phases, h.car().Phases, s.Draw.LastPhases)
	p := power{phases: cmp.Or(known, standard.Phases), guessed: known == 0}
	if p.phases < 3 {
		offerKW = min(offerKW, phaseKW(mostAmps, p.phases))
	}
	roomKW := site.LeastRoomKW(h.Meter)
	p.leastKW, p.shared = leastKW(p.phases), !math.IsInf(roomKW, 1)
	p.offerKW = max(p.leastKW, min(offerKW, site.Limits.DeviceKW, roomKW))
	p.planKW = min(p.offerKW, cmp.Or(s.Draw.TopKW, p.offerKW))
	return p
}

// observe learns from the mean power between two times, which may be the same.
func (u *Update) observe(c *Charger, s *Session, kw float64, phases int, from, to time.Time) {
	d, p := &s.Draw, u.Home.power(s, u.State.Site(), u.Config)
	offeredKW, mostKW := s.Control.Held.Range(from.Add(-settling), to.Add(settling))
	d.setKW(kw)
	d.noteIdle(kw < idleKW, offeredKW > 0, to)

	steady := offeredKW == mostKW && offeredKW > 0 && !math.IsInf(offeredKW, 1)
	short := steady && kw > 2*idleKW && kw > (1-sameWithin)*d.PeakKW && d.PeakKW < (1-sameWithin)*offeredKW
	shortTwice := short && d.Short // once may be a car that is still ramping up
	d.Short = short
	if phases == 0 && steady && s.Control.form(c).Unit == ocpp.Amperes {
		// Amperes are per phase, so a car on one phase takes a third of what is meant for three.
		switch used := kw / offeredKW * float64(s.Control.Held.Phases); {
		case shortTwice && near(used, 1):
			phases = 1
		case near(used, 3):
			phases = 3
		}
	}
	offeredAll, peakKW := offeredKW > (1-sameWithin)*p.planKW, math.Round(10*d.PeakKW)/10
	if phases > 0 {
		d.Phases = phases
	}
	if phases > 0 && phases != p.phases { // the limit meant something else than was thought
		d.TopKW, d.Short = 0, false
		if phases < p.phases && offeredAll { // more amperes may give more, but that is not planned on until it is seen
			d.TopKW = peakKW
		}
		return
	}
	if shortTwice && offeredAll || d.TopKW > 0 && d.PeakKW > d.TopKW && !near(d.PeakKW, d.TopKW) {
		d.TopKW = peakKW
	}
	u.judge(c, s, kw, mostKW)
}

func near(kw, expectedKW float64) bool { return math.Abs(kw-expectedKW) <= sameWithin*expectedKW }

func (d *Draw) setKW(kw float64) {
	if d.KW >= idleKW && kw < idleKW {
		d.Pauses++
	}
	d.KW, d.PeakKW = kw, max(d.PeakKW, kw)
}

func (d *Draw) noteIdle(idle, offered bool, at time.Time) {
	switch {
	case !idle:
		d.IdleSince, d.Full = time.Time{}, false
	case !offered:
		d.IdleSince = time.Time{}
	case d.IdleSince.IsZero():
		d.IdleSince = at
	case at.Sub(d.IdleSince) >= fullAfter:
		d.Full = true
	}
}

// noteStatus takes a car that stops by itself, in the midst of charging, for full.
// Chargers also say SuspendedEV for a moment at each start, and some all through a pause.
func (s *Session) noteStatus(was, is string, at time.Time) {
	if is != ocpp.SuspendedEV && is != ocpp.SuspendedEVSE {
		return
	}
	s.Draw.setKW(0)
	offeredKW, _ := s.Control.Held.Range(at.Add(-2*settling), at.Add(2*settling))
	if is == ocpp.SuspendedEV && was != ocpp.SuspendedEVSE && offeredKW > 0 && s.Register.DrawnWh > 0 {
		s.Draw.Full = true
	}
}
