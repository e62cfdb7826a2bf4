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

// levelAt returns the level from which a store goes on at the start of a slot.
func (e Entry) levelAt(moment time.Time) float64 {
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
	level, err := e.checkLevel(p)
	if err != nil {
		return false, err
	}
	open, at := s.site.Ceil(now), now
	if !p.At.IsZero() {
		at = earlier(p.At, now)
	}
	if e.Repeat != nil {
		s.site.expand(h, now, open.Add(1))
		if e, changed = h.nextOccurrence(e.ID, open); !changed {
			return false, nil
		}
	}
	if at.Before(e.Checked) || at.Before(e.Received) || !e.Deadline.After(open) {
		return false, nil
	}
	from := later(open, s.site.Ceil(e.Earliest))
	if run := e.Schedule; run != nil && run.Start.Before(at) { // it follows its schedule until the next slot
		level += run.LevelAt(from) - run.LevelAt(at)
	}
	if e.Schedule != nil && !e.offPlan(level, e.levelAt(from)) {
		return false, nil
	}
	e.Known, e.Checked, e.Reported = &KnownLevel{from, level}, at, true
	h.put(e)
	s.placeDue(h, now, e.ID)
	return true, nil
}

// nextOccurrence returns a standing request's first occurrence that is not over.
func (h Household) nextOccurrence(standing string, open time.Time) (Entry, bool) {
	for _, e := range h.Requests { // by ID, and so by date
		if !e.Cancel && e.Standing == standing && e.Deadline.After(open) {
			return e, true
		}
	}
	return Entry{}, false
}

// handedOver returns the level that the day before leaves to an occurrence, if that runs on from it.
func (s Site) handedOver(h Household, e Entry) (level float64, follows bool) {
	before, found := h.Find(occurrenceID(e.Standing, s.Date(e.Earliest).AddDays(-1)))
	switch {
	case !found || !e.storage() || !before.storage() || !before.Deadline.Equal(e.Earliest) || before.gauge().unit != e.gauge().unit:
		return 0, false
	case before.Schedule == nil || before.Schedule.End.Before(s.Floor(before.Deadline)):
		return before.gauge().end, true
	}
	return before.Schedule.LevelAt(before.Deadline), true
}

// handOver has the occurrences that are yet to begin start from what the day before now leaves. It
// lists the places in h.Requests of those that need a new schedule. h must be the caller's own copy.
func (s Site) handOver(h *Household, open time.Time) (which []int) {
	for i, e := range h.Requests {
		if e.Standing == "" || e.Schedule == nil || e.Reported || e.Earliest.Before(open) {
			continue
		}
		if level, follows := s.handedOver(*h, e); follows && e.offPlan(level, e.levelAt(s.Ceil(e.Earliest))) {
			h.Requests[i].Known, which = &KnownLevel{s.Ceil(e.Earliest), level}, append(which, i)
		}
	}
	return which
}
