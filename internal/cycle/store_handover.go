package cycle

import (
	"slices"
	"time"
)

// A store runs without end, so each of its requests goes on from the one before: from the day
// before, or from the request that it replaces.

// handedOver returns the level from which an occurrence starts, unless that is the one in its request.
func (s Site) handedOver(h Household, e Entry) (level float64, follows bool) {
	if !e.IsStore() {
		return 0, false
	}
	g := e.gauge()
	before, _ := h.Find(occurrenceID(e.Standing, s.Date(e.Earliest).AddDays(-1)))
	end := s.Floor(before.Deadline)
	switch adjoins := before.IsStore() && before.Deadline.Equal(e.Earliest) && before.Deadline.After(e.Received) && before.gauge().unit == g.unit; {
	case !adjoins: // a household states its level once, but start_kwh is that of every window
		return g.end, g.unit != UnitKWh && !s.firstOccurrence(h, e)
	case before.Schedule == nil || before.Schedule.End.Before(end):
		return before.gauge().end, true
	}
	return before.LevelAt(end), true
}

// firstOccurrence reports whether e's standing request has had no window before e's.
func (s Site) firstOccurrence(h Household, e Entry) bool {
	standing, _ := h.Find(e.Standing)
	for back := 1; back <= 7 && standing.Repeat != nil; back++ {
		if date := s.Date(e.Earliest).AddDays(-back); standing.Repeat.opensOn(date) {
			return !s.Floor(standing.occurrence(date, s.Location()).Deadline).After(s.Ceil(e.Received))
		}
	}
	return true
}

// handOver has the occurrences that are yet to begin start from what the day before now leaves. It
// lists the places in h.Requests of those that need a new schedule. h must be the caller's own copy.
func (s Site) handOver(h *Household, open time.Time) (which []int) {
	for i, e := range h.Requests {
		if e.Standing == "" || e.Schedule == nil || e.Reported || e.Earliest.Before(open) {
			continue
		}
		if level, follows := s.handedOver(*h, e); follows && e.offPlan(level, e.LevelAt(s.Ceil(e.Earliest))) {
			h.Requests[i].Known, which = &KnownLevel{s.Ceil(e.Earliest), level}, append(which, i)
		}
	}
	return which
}

// resumed returns e with what the store that it replaces has run in its window, if anything.
// Otherwise the slot under way would leave the meter's schedule, and a device that sends its request
// anew in every slot would never run.
func (s Site) resumed(old, e Entry, outdoor weather, now time.Time) Entry {
	cut := s.Ceil(now)
	if !old.IsStore() || !e.IsStore() || old.gauge().unit != e.gauge().unit || !old.Deadline.After(now) || !e.Earliest.Before(cut) || e.Deadline.Before(cut) {
		return e
	}
	e.Schedule = s.part(old.Schedule, s.Floor(e.Earliest), cut)
	if e.Schedule == nil {
		return e
	}
	level := old.LevelAt(cut)
	if stated := e.gauge().start; stated != old.gauge().start || !e.Earliest.Equal(old.Earliest) { // a level that is only repeated is no news
		level = s.carried(e, stated, now, cut, outdoor)
	}
	e.Received, e.Checked, e.Known = old.Received, now, &KnownLevel{cut, level}
	return e
}

// replaceOccurrences ends those that do not outlast their standing request, which r replaces.
// A store's running day goes on under the new terms. h must be the caller's own copy.
func (s Site) replaceOccurrences(h *Household, r Request, outdoor weather, now time.Time) {
	for _, old := range slices.Clone(h.Requests) {
		if old.Standing != r.ID || s.outlasts(old, r, now) {
			continue
		}
		var e Entry
		if date := s.Date(old.Earliest); r.Repeat != nil && r.Repeat.opensOn(date) {
			e = s.resumed(old, Entry{Request: r.occurrence(date, s.Location()), Standing: r.ID}, outdoor, now)
		}
		h.Requests = slices.DeleteFunc(h.Requests, func(e Entry) bool { return e.ID == old.ID })
		if e.Schedule == nil {
			s.stop(h, old.Schedule, s.Ceil(now))
			continue
		}
		s.stop(h, old.Schedule, e.Schedule.Start)
		h.put(e)
	}
}
