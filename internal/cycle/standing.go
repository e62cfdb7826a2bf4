package cycle

import (
	"slices"
	"strings"
	"time"
)

// Repeat is the window of a standing request, on the site's wall clock.
//
// Each occurrence is a request of its own whose ID ends in its date, such as
// ev_2026-03-29. Cancelling or changing that ID affects that day alone.
type Repeat struct {
	// Days are those on which the window opens: mon to sun, weekdays or
	// weekends. None means every day.
	Days []string `json:"days,omitempty"`
	// Earliest and Deadline are times of day. A Deadline that is not after
	// Earliest falls on the next day.
	Earliest string `json:"earliest"`
	Deadline string `json:"deadline"`
	// Until is the last day on which the window opens, if there is one.
	Until Date `json:"until,omitempty"`
}

const clockRule = "a time of day from 00:00 to 24:00"

func parseClock(text string) (time.Duration, bool) {
	if text == "24:00" {
		return 24 * time.Hour, true
	}
	t, err := time.Parse("15:04", text)
	return timeOfDay(t), err == nil
}

// names reports whether a word of Repeat.Days includes day.
func names(word string, day time.Weekday) bool {
	word, name := strings.ToLower(word), strings.ToLower(day.String())
	return word == name || word == name[:3] || word == "weekends" && weekend(day) || word == "weekdays" && !weekend(day)
}

func (r Repeat) opensOn(date Date) bool {
	if r.Until != "" && date > r.Until {
		return false
	}
	day := date.Weekday()
	return len(r.Days) == 0 || slices.ContainsFunc(r.Days, func(word string) bool { return names(word, day) })
}

func occurrenceID(id string, date Date) string { return id + "_" + string(date) }

// occurrence returns the one-off request that a standing one makes on date.
func (r Request) occurrence(date Date, zone *time.Location) Request {
	from, _ := parseClock(r.Repeat.Earliest)
	to, _ := parseClock(r.Repeat.Deadline)
	if to <= from {
		to += 24 * time.Hour
	}
	r.ID, r.Revision, r.Repeat = occurrenceID(r.ID, date), 0, nil
	r.Earliest, r.Deadline = date.At(from, zone), date.At(to, zone)
	return r
}

// OccurrenceFrom returns the first one-off request that a valid standing one makes on or after date, if it makes any.
func (s Site) OccurrenceFrom(r Request, date Date) (Request, bool) {
	for days := range 7 {
		if day := date.AddDays(days); r.Repeat.opensOn(day) {
			return r.occurrence(day, s.Location()), true
		}
	}
	return Request{}, false
}

func (s Site) checkRepeat(r Request) error {
	if !r.Earliest.IsZero() || !r.Deadline.IsZero() {
		return refuse("repeat", "holds the window of a standing request, so leave out earliest and deadline beside it")
	}
	if !ValidID(occurrenceID(r.ID, ordinaryDay)) {
		return refuse("id", "of a standing request must leave room for a date: at most 53 characters, got %d", len(r.ID))
	}
	week := []time.Weekday{0, 1, 2, 3, 4, 5, 6}
	for _, word := range r.Repeat.Days {
		if !slices.ContainsFunc(week, func(day time.Weekday) bool { return names(word, day) }) {
			return refuse("repeat.days", "must hold mon, tue, wed, thu, fri, sat, sun, weekdays or weekends, got %s", quote(word))
		}
	}
	if _, ok := parseClock(r.Repeat.Earliest); !ok || r.Repeat.Earliest == "24:00" {
		return refuse("repeat.earliest", "must be a time of day from 00:00 to 23:59, got %s", quote(r.Repeat.Earliest))
	}
	if _, ok := parseClock(r.Repeat.Deadline); !ok {
		return refuse("repeat.deadline", "must be %s, got %s", clockRule, quote(r.Repeat.Deadline))
	}
	if _, err := ParseDate(string(r.Repeat.Until)); r.Repeat.Until != "" && err != nil {
		return refuse("repeat.until", "must be a date such as 2026-03-29, got %s", quote(string(r.Repeat.Until)))
	}
	return s.Check(r.occurrence(ordinaryDay, s.Location()))
}

// expand adds the occurrences of h's standing requests that are open at now
// or open before until. h must be the caller's own copy.
func (s Site) expand(h *Household, now, until time.Time) {
	for _, standing := range slices.Clone(h.Requests) {
		if standing.Repeat == nil {
			continue
		}
		for date, last := s.Date(now).AddDays(-1), s.Date(until); date <= last; date = date.AddDays(1) {
			if _, exists := h.Find(occurrenceID(standing.ID, date)); exists || !standing.Repeat.opensOn(date) {
				continue
			}
			r := standing.occurrence(date, s.Location())
			// A window that was already open when the request came is promised only if it still fits.
			tooLate := standing.Received.After(r.Earliest) && s.checkFit(r, s.Ceil(standing.Received), 0) != nil
			if !tooLate && r.Deadline.After(now) && r.Earliest.Before(until) {
				e := Entry{Request: r, Received: standing.Received, Standing: standing.ID}
				if level, follows := s.handedOver(*h, e); follows {
					e.Known = &KnownLevel{s.Ceil(r.Earliest), level}
				}
				h.put(e)
			}
		}
	}
}
