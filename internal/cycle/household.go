package cycle

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

// Household is what is live at one meter. A State never alters a Household
// that it has handed out, nor a Schedule, so both can be read without a lock.
type Household struct {
	Meter    string  `json:"meter"`
	Requests []Entry `json:"requests,omitempty"` // by ID
	// Past is what had run of requests that were since cancelled or replaced.
	Past []*Schedule `json:"past,omitempty"`
	// UseKW is what a home with a battery uses beside its devices, by hour of the day.
	UseKW map[int]float64 `json:"use_kw,omitempty"`
}

// Entry is an accepted request. A cancellation is remembered as one too, so
// that a delayed older revision cannot undo it.
type Entry struct {
	Request
	Received time.Time `json:"received"`
	// Standing is the ID of the standing request of which this is an occurrence.
	Standing string `json:"standing,omitempty"`
	// Schedule is nil while the request waits for its day.
	Schedule *Schedule `json:"schedule,omitempty"`
	// Missed says why the request cannot be met in full after all.
	Missed string `json:"missed,omitempty"`
	Delivery
}

// waiting reports whether the request has yet to get its first schedule.
func (e Entry) waiting() bool {
	return !e.Cancel && e.Repeat == nil && e.Schedule == nil && e.Missed == "" && (e.IsStore() || e.toScheduleKWh() > negligibleKWh)
}

// toScheduleKWh is what the request's schedule must add up to, its past included.
func (e Entry) toScheduleKWh() float64 { return e.Energy() + e.ShortKWh }

// remembered is how long a request stays after its deadline, so that late
// repeats are known and the day's load can be rebuilt.
const remembered = 26 * time.Hour

// Open reports whether the request is neither cancelled nor over.
func (e Entry) Open(now time.Time) bool {
	switch {
	case e.Cancel:
		return false
	case e.Repeat != nil:
		return e.Repeat.Until == "" || now.Before(e.Repeat.Until.AddDays(2).utc())
	case e.Schedule != nil && !e.IsStore():
		return e.Schedule.End.After(now)
	}
	return e.Deadline.After(now)
}

func (e Entry) expired(now time.Time) bool {
	if e.waiting() {
		return false // it is first reported as missed
	}
	return !e.Open(now.Add(-remembered)) && now.Sub(later(e.Received, e.Deadline)) > remembered
}

// Find returns the request with the given ID.
func (h Household) Find(id string) (Entry, bool) {
	if i, ok := h.search(id); ok {
		return h.Requests[i], true
	}
	return Entry{}, false
}

// Schedules returns what a meter is told at now: each run that is not over,
// whole, by ID.
func (h Household) Schedules(now time.Time) []Schedule {
	schedules := []Schedule{}
	for _, e := range h.Requests {
		if e.Schedule != nil && e.Schedule.End.After(now) {
			schedules = append(schedules, *e.Schedule)
		}
	}
	return schedules
}

// runs returns every schedule that is remembered.
func (h Household) runs() []*Schedule {
	runs := slices.Clone(h.Past)
	for _, e := range h.Requests {
		if e.Schedule != nil {
			runs = append(runs, e.Schedule)
		}
	}
	return runs
}

// Empty reports whether nothing is left to remember.
func (h Household) Empty() bool { return len(h.Requests) == 0 && len(h.Past) == 0 }

func (h Household) search(id string) (int, bool) {
	return slices.BinarySearchFunc(h.Requests, id, func(e Entry, id string) int { return cmp.Compare(e.ID, id) })
}

func (h Household) clone() Household {
	h.Requests, h.Past, h.UseKW = slices.Clone(h.Requests), slices.Clone(h.Past), maps.Clone(h.UseKW)
	return h
}

func (h *Household) put(e Entry) {
	if i, ok := h.search(e.ID); ok {
		h.Requests[i] = e
	} else {
		h.Requests = slices.Insert(h.Requests, i, e)
	}
}

// beyondAnyHorizon is how far ahead an occurrence can lie only if the clock once ran ahead.
const beyondAnyHorizon = 5 * 24 * time.Hour

func (h *Household) forgetExpired(now time.Time) {
	h.Requests = slices.DeleteFunc(h.Requests, func(e Entry) bool {
		return e.expired(now) || e.Standing != "" && e.Earliest.Sub(now) > beyondAnyHorizon
	})
	h.Past = slices.DeleteFunc(h.Past, func(s *Schedule) bool { return now.Sub(s.End) > remembered })
}
