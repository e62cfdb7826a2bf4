package counter

import (
	"math"
	"time"

	"offpeak/meters"
)

const (
	// gathering is how long after one counter the others still belong to the same moment.
	gathering = 2 * time.Second
	// doubtPatience is how long a doubted counter holds up the others: an hourly one
	// needs two more values. After that it is taken to stand still.
	doubtPatience = 150 * time.Minute
	// The readings start afresh if the clock goes on by longestGap, or goes back by
	// clockSetBack and stays there for as long.
	clockSetBack = time.Hour
	longestGap   = 32 * 24 * time.Hour
	// staleKWh is the energy, by the meter's power, that an honest counter would have shown.
	staleKWh = 0.05

	shortestReading = time.Minute
	longestReading  = 24 * time.Hour
)

// Meter turns a household's counters into readings of import less export.
type Meter struct {
	// Readings are finished, oldest first. The caller removes those it is done with.
	Readings  []meters.Reading     `json:"readings"`
	Registers map[string]*Register `json:"registers"`
	// NetKWh is all that has been counted. Known is that sum when it was last certain,
	// and Open is the same where the unfinished reading starts.
	NetKWh float64 `json:"net_kwh"`
	Known  Sample  `json:"known,omitzero"`
	Open   Sample  `json:"open,omitzero"`
	// Moment gathers the counters that arrive together.
	Moment moment `json:"moment,omitzero"`
	// Step is the length of a reading. Zero means a quarter of an hour.
	Step time.Duration `json:"-"`

	powers map[string]float64
	trail  trail
	// behindSince is set while the clock is behind the readings.
	behindSince time.Time
}

type moment struct {
	At    time.Time `json:"at"`
	Moved bool      `json:"moved"`
	Lost  bool      `json:"lost"`
}

// Count takes a value of the named counter. Sign is 1 for import and -1 for export.
// It reports whether the counter has gone on from somewhere else.
func (m *Meter) Count(name string, sign float64, s Sample) (lost bool) {
	m.Settle(s.At)
	if m.awaitsClock(s.At) {
		return false
	}
	if m.Registers == nil {
		m.Registers = map[string]*Register{}
	}
	if m.Registers[name] == nil {
		m.Registers[name] = new(Register)
	}
	kWh, lost := m.Registers[name].Add(s)
	m.NetKWh += sign * kWh
	if m.Moment.At.IsZero() {
		m.Moment.At = s.At
	}
	m.Moment.Moved = m.Moment.Moved || kWh > 0
	m.Moment.Lost = m.Moment.Lost || lost
	return lost
}

// awaitsClock gives a host that has started at an old time the time to set its clock.
// Readings made before that would overlap those that are sent.
func (m *Meter) awaitsClock(now time.Time) bool {
	if m.Known.At.Sub(now) <= clockSetBack {
		m.behindSince = time.Time{}
		return false
	}
	if m.behindSince.IsZero() {
		m.behindSince = now
	}
	return now.Sub(m.behindSince) < clockSetBack
}

// Forget drops the counters, so that another meter's do not count on from them.
func (m *Meter) Forget() {
	m.Settle(m.Moment.At.Add(gathering))
	m.restart(Sample{})
	m.Registers = nil
}

func (m *Meter) restart(at Sample) {
	if m.Known.At.Sub(m.Open.At) >= shortestReading {
		m.finish(m.Known)
	}
	m.Known, m.Open = at, at
}

// Power takes a named part of the net power, which says when in the hour an hourly
// counter's energy was drawn. Export is negative.
func (m *Meter) Power(name string, at time.Time, kW float64) {
	if m.powers == nil {
		m.powers = map[string]float64{}
	}
	m.trail.add(at, m.trail.kW+kW-m.powers[name])
	m.powers[name] = kW
}

// Settle finishes the readings that the counters so far allow.
func (m *Meter) Settle(now time.Time) {
	if m.Moment.At.IsZero() || now.Sub(m.Moment.At).Abs() < gathering {
		return
	}
	latest, next := m.Moment, Sample{m.Moment.At, m.NetKWh}
	m.Moment = moment{}
	switch {
	case latest.Lost || m.Known.At.Sub(next.At) > clockSetBack || next.At.Sub(m.Known.At) > longestGap:
		m.restart(next)
	case next.At.After(m.Known.At) && m.certain(latest):
		m.advance(next)
	}
}

func (m *Meter) certain(latest moment) bool {
	for _, r := range m.Registers {
		if r.Doubted() && (!latest.Moved || latest.At.Sub(r.Last.At) < doubtPatience) {
			return false
		}
	}
	// Some meters repeat the last hour's counters.
	repeated := !latest.Moved && m.trail.covers(m.Known.At, latest.At) && math.Abs(m.trail.between(m.Known.At, latest.At)) > staleKWh
	return !repeated
}

// advance finishes the readings that end by next. Their ends follow the power where
// that is known, and a straight line for the rest.
func (m *Meter) advance(next Sample) {
	step := m.Step
	if step == 0 {
		step = 15 * time.Minute
	}
	shape := m.trail
	if !shape.covers(m.Known.At, next.At) {
		shape = trail{}
	}
	unexplained := next.KWh - m.Known.KWh - shape.between(m.Known.At, next.At)
	for {
		end := m.Open.At.Add(shortestReading + step - 1).Truncate(step)
		if end.After(next.At) {
			break
		}
		if shape.empty() && !m.Open.At.Before(m.Known.At) { // nothing tells the steps of a gap apart
			end = m.Open.At.Add(min(next.At.Sub(m.Open.At), longestReading)).Truncate(step)
		}
		share := end.Sub(m.Known.At).Hours() / next.At.Sub(m.Known.At).Hours()
		m.finish(Sample{end, m.Known.KWh + shape.between(m.Known.At, end) + share*unexplained})
	}
	m.Known = next
}

func (m *Meter) finish(end Sample) {
	const perKWh = 1e6 // rounding the ends, and not their difference, keeps the sum
	kWh := (math.Round(end.KWh*perKWh) - math.Round(m.Open.KWh*perKWh)) / perKWh
	m.Readings = append(m.Readings, meters.Reading{Start: m.Open.At.UTC(), End: end.At.UTC(), KWh: kWh})
	m.Open = end
}
