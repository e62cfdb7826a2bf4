package cycle

import (
	"math"
	"time"
)

// levelSlack is the share of its band by which a store may be off its plan and keep its schedule.
const levelSlack = 0.05

// KnownLevel is a store's level at the start of a slot, where that is not what its schedule plans.
type KnownLevel struct {
	At    time.Time `json:"at"`
	Level float64   `json:"level"`
}

// LevelAt returns the level from which a store goes on at a moment: what was just reported, or else what is planned.
func (e Entry) LevelAt(moment time.Time) float64 {
	switch {
	case e.Known != nil && (e.Schedule == nil || !e.Known.At.Before(moment)):
		return e.Known.Level
	case e.Schedule != nil:
		return e.Schedule.LevelAt(moment)
	}
	return e.gauge().start
}

// offPlan reports whether two levels of a store differ enough to matter.
func (r Request) offPlan(a, b float64) bool {
	g := r.gauge()
	return math.Abs(a-b) > levelSlack*(g.high-g.low)+tolerance
}

// reported returns the level that a report has, its key, and how many it has.
func (p Progress) reported() (level float64, unit string, count int) {
	for key, value := range map[string]*float64{UnitKWh: p.LevelKWh, UnitPercent: p.Percent, UnitCelsius: p.Celsius} {
		if value != nil {
			level, unit, count = *value, key, count+1
		}
	}
	return level, unit, count
}

// LevelReport returns the report of a level in one of the units.
func LevelReport(unit string, level float64) *Progress {
	switch unit {
	case UnitPercent:
		return &Progress{Percent: &level}
	case UnitCelsius:
		return &Progress{Celsius: &level}
	}
	return &Progress{LevelKWh: &level}
}

// checkLevel refuses a report that cannot be that of the store, as from a broken sensor.
func (r Request) checkLevel(p Progress) (float64, error) {
	g := r.gauge()
	level, unit, count := p.reported()
	field := "progress." + g.unit
	least, most := 0.0, 100.0
	switch {
	case g.unit == UnitKWh:
		field, most = "progress.level_kwh", 1.1*g.high
	case r.Building != nil:
		least, most = max(g.low-15, 1), g.high+15
	case r.Tank != nil:
		least = 1
	}
	if count != 1 || unit != g.unit {
		return 0, refuse(field, "is how this store's level is reported")
	}
	return level, between(field, level, least, most)
}

// takeLevel applies a store's report to h, which must be the caller's own copy. One on a standing
// request is for the occurrence that runs, or runs next.
func (s *State) takeLevel(h *Household, e Entry, p Progress, now time.Time) (changed bool, err error) {
	open, at := s.site.Ceil(now), now
	if !p.At.IsZero() {
		at = earlier(p.At, now)
	}
	if e.Repeat != nil {
		s.site.expand(h, now, open.Add(1))
		e = s.site.nextOccurrence(*h, e, now)
	}
	level, err := e.checkLevel(p)
	if err != nil || at.Before(e.Checked) || at.Before(e.Received) || !e.Deadline.After(now) {
		return false, err
	}
	from := later(open, s.site.Ceil(e.Earliest))
	level = s.site.carried(e, level, at, from, s.weather())
	if e.Schedule != nil && !e.offPlan(level, e.LevelAt(from)) {
		return false, nil
	}
	e.Known, e.Checked, e.Reported = &KnownLevel{from, level}, at, true
	h.put(e)
	s.placeDue(h, now, e.ID)
	return true, nil
}

// nextOccurrence returns a standing store's first day that is not over, even if that day was
// changed on its own. Without one it returns the standing request, which has no deadline.
func (s Site) nextOccurrence(h Household, standing Entry, now time.Time) Entry {
	for _, e := range h.Requests { // by ID, and so by date
		if e.IsStore() && e.ID == occurrenceID(standing.ID, s.Date(e.Earliest)) && e.Deadline.After(now) {
			return e
		}
	}
	return standing
}

// carried returns what a store's level at one moment becomes by a later one, under its schedule.
func (s Site) carried(e Entry, level float64, from, to time.Time, outdoor weather) float64 {
	if e.Schedule == nil {
		return level
	}
	from, to = later(from, e.Schedule.Start), earlier(to, e.Schedule.End)
	if !from.Before(to) {
		return level
	}
	g, f := e.gauge(), frame{Horizon: Horizon{Start: s.Floor(from), End: s.Ceil(to), SlotMinutes: s.SlotMinutes}, outdoor: outdoor}
	d, power := s.storeDevice(e.Request, f, 0, f.Slots(), level), f.Curve(e.Schedule.Power().Resample(f.Start, f.SlotMinutes, f.Slots()))
	kWh, fullKWh := g.kWh(level), g.kWh(max(level, g.high))
	for t, hours := range power.Overlap(from, to) {
		kWh = min(max(d.LevelAfter(t, kWh, power.Values[t], hours), 0), fullKWh)
	}
	return g.level(kWh)
}
