package cycle

import (
	"maps"
	"reflect"
	"slices"
	"time"
)

// Changes is what must be stored, all or nothing, before it is published.
type Changes struct {
	Plans []Record
	// Households have changed, so their schedules need publishing. An empty one is gone.
	Households []Household
	Days       []HouseholdDay
	Loads      []DayLoad
	Accepted   []Acceptance
	Rejected   []Rejection
	// Missed are requests that were accepted, but can no longer be met in full.
	Missed []Rejection
}

// Empty reports whether there is nothing to store.
func (c Changes) Empty() bool {
	return len(c.Plans)+len(c.Households)+len(c.Accepted)+len(c.Rejected)+len(c.Missed) == 0
}

// HouseholdDay is a meter's schedules that wait or run on one day, each whole,
// as last published by the end of that day.
type HouseholdDay struct {
	Date      Date       `json:"date"`
	Meter     string     `json:"meter"`
	Schedules []Schedule `json:"schedules"`
}

// Acceptance is a request or cancellation that took effect, as it was sent.
type Acceptance struct {
	Time    time.Time `json:"time"`
	Meter   string    `json:"meter"`
	Request Request   `json:"request"`
}

// Rejection says why a request was not served.
type Rejection struct {
	Time   time.Time `json:"time"`
	Meter  string    `json:"meter"`
	ID     string    `json:"id"`
	Field  string    `json:"field,omitempty"`
	Reason string    `json:"reason"`
}

// pending is what has happened since the last Commit.
type pending struct {
	changes Changes
	before  map[string]Household
	plans   []Plan // before the first Adopt
	// since is the day of the first change. The days before it are history.
	since Date
}

// Changes returns what has changed since the last Commit or Rollback.
func (s *State) Changes() Changes {
	changes, dates := s.pending.changes, map[Date]bool{}
	for _, meter := range slices.Sorted(maps.Keys(s.pending.before)) {
		h := s.Household(meter)
		changes.Households = append(changes.Households, h)
		for _, date := range s.touchedDates(s.pending.before[meter], h) {
			changes.Days = append(changes.Days, s.householdDay(h, date))
			dates[date] = true
		}
	}
	for _, date := range slices.Sorted(maps.Keys(dates)) {
		changes.Loads = append(changes.Loads, s.DayLoad(date))
	}
	return changes
}

// Commit makes the changes final.
func (s *State) Commit() { s.pending = pending{} }

// Rollback undoes the changes.
func (s *State) Rollback() {
	for _, h := range s.pending.before {
		s.swap(h)
	}
	if len(s.pending.changes.Plans) > 0 {
		s.setPlans(s.pending.plans)
	}
	s.pending, s.advanced = pending{}, ""
}

// set replaces a household, and notes the change if it is one.
func (s *State) set(h Household, now time.Time) {
	h.noteInferredMisses()
	old := s.Household(h.Meter)
	if old.Empty() && h.Empty() || reflect.DeepEqual(old, h) {
		return
	}
	if s.pending.before == nil {
		s.pending.before, s.pending.since = map[string]Household{}, s.site.Date(now)
	}
	if _, noted := s.pending.before[h.Meter]; !noted {
		s.pending.before[h.Meter] = old
	}
	for _, e := range h.Requests {
		// A shortfall that grows is listed when it first shows, and again once it is final.
		if was, _ := old.Find(e.ID); e.Missed != "" && (was.Missed == "" || was.Missed != e.Missed && !s.site.Ceil(now).Before(s.site.Floor(e.Deadline))) {
			s.pending.changes.Missed = append(s.pending.changes.Missed, Rejection{now, h.Meter, e.ID, "deadline", e.Missed})
		}
	}
	s.swap(h)
}

// swap replaces a household, and keeps the load in step.
func (s *State) swap(h Household) {
	gone, come := changedRuns(s.households[h.Meter], h)
	if len(gone)+len(come) > 0 {
		s.steered = time.Time{}
		s.countArrivals(s.households[h.Meter], -1)
		s.countArrivals(h, 1)
	}
	for sign, runs := range map[int64][]*Schedule{-1: gone, 1: come} {
		for _, run := range runs {
			s.scheduled.add(s.site, run.Power(), sign)
			s.unmanaged.add(s.site, run.baseCase(), sign)
			s.undrawn.add(s.site, run.undrawn(), sign)
			s.bought.add(s.site, run.Competitor(), sign)
		}
	}
	if h.Empty() {
		delete(s.households, h.Meter)
	} else {
		s.households[h.Meter] = h
	}
}

// changedRuns relies on a Schedule never being altered in place.
func changedRuns(before, after Household) (gone, come []*Schedule) {
	without := func(runs, others []*Schedule) []*Schedule {
		return slices.DeleteFunc(slices.Clone(runs), func(run *Schedule) bool { return slices.Contains(others, run) })
	}
	was, is := before.runs(), after.runs()
	return without(was, is), without(is, was)
}

func (s *State) touchedDates(before, after Household) []Date {
	var dates []Date
	gone, come := changedRuns(before, after)
	for _, run := range append(gone, come...) {
		last := s.site.Date(run.End.Add(-1))
		for date := max(s.pending.since, s.site.Date(run.Earliest)); date <= last; date = date.AddDays(1) {
			dates = append(dates, date)
		}
	}
	slices.Sort(dates)
	return slices.Compact(dates)
}

func (s *State) householdDay(h Household, date Date) HouseholdDay {
	day, horizon := HouseholdDay{Date: date, Meter: h.Meter}, s.site.Horizon(date)
	for _, run := range h.runs() {
		if run.Earliest.Before(horizon.FirmUntil) && run.End.After(horizon.Start) {
			day.Schedules = append(day.Schedules, *run)
		}
	}
	return day
}
