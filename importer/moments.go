package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// A moment is the columns that together give a row's start, or its end.
type moment struct {
	date   *column // with or without the time of day
	clock  *column
	period *column // the number of the hour or quarter-hour within the day
	offset *column
}

func (m moment) exists() bool { return m.date != nil || m.clock != nil }

func (m moment) columns() []*column {
	return filter([]*column{m.date, m.clock, m.period, m.offset}, func(c *column) bool { return c != nil })
}

func (m moment) ranged() bool {
	return slices.ContainsFunc(m.columns(), func(c *column) bool { return c.ranged })
}

func (m moment) text(row record) string {
	var parts []string
	for _, c := range m.columns() {
		parts = append(parts, c.text(row))
	}
	return strings.TrimSpace(strings.Join(parts, " "))
}

// stamps reads a row's time. For a range, to is its other end.
func (m moment) stamps(row record) (from, to cell.Stamp, ok bool) {
	if m.date != nil {
		from, to, ok = m.date.span(m.date.text(row))
		// An empty date beside a time is a merged cell, and repeats the one above.
		if !ok && (m.clock == nil && m.period == nil || m.date.text(row) != "") {
			return from, to, false
		}
		ok = true
	}
	if m.clock != nil {
		day := from.Date
		from, to, ok = m.clock.span(m.clock.text(row))
		if m.date != nil {
			from.Date = day
		}
	}
	if seconds, known := cell.ParseOffset(m.offset.text(row)); known && !from.HasOffset {
		from.Offset, from.HasOffset = seconds, true
	}
	return from, to, ok
}

// moments finds the columns that say when a row starts and ends. Either may not exist.
func (r *reader) moments() (start, end moment, err error) {
	times := filter(r.columns, (*column).isTime)
	times = preferring(times, without(times, otherTimeWords))
	ends := filter(matching(times, endWords), func(c *column) bool { return !c.ranged })
	others := filter(times, func(c *column) bool { return !slices.Contains(ends, c) })
	start = r.assemble(slices.Concat(matching(others, startWords), others), times)
	end = r.assemble(ends, times)
	if r.subject == requests && !end.exists() && start.clock == nil && start.date != nil {
		// A log with two times and no telling names has them in order.
		end.date = first(filter(others, func(c *column) bool {
			return c.content == dateTimes && c.index > start.date.index && !startWords.MatchString(c.words)
		}))
	}
	if r.options.TimeColumn != "" {
		if start, err = r.namedMoment("time-column", r.options.TimeColumn); err != nil {
			return start, end, err
		}
		if slices.ContainsFunc(end.columns(), func(c *column) bool { return slices.Contains(start.columns(), c) }) {
			end = moment{}
		}
	}
	if r.options.EndColumn != "" {
		if end, err = r.namedMoment("end-column", r.options.EndColumn); err != nil {
			return start, end, err
		}
	}
	if start.date != nil && start.date.content == dates && start.clock == nil && start.period == nil && end.date == nil && end.clock != nil {
		start, end.date = moment{}, start.date // a date, and the time at which each interval ends
	}
	if start.date == nil && (start.clock != nil || end.date == nil) {
		return start, end, fmt.Errorf("found no column of dates among %s; name it with %s", namesOf(r.columns), r.options.name("time-column"))
	}
	return start, end, nil
}

// assemble makes a moment from the first suitable candidates.
func (r *reader) assemble(candidates, times []*column) moment {
	days := filter(candidates, (*column).isDate)
	if r.subject != requests {
		// Of local time and UTC side by side, take the one that is never in doubt.
		days = preferring(days, filter(days, func(c *column) bool { return c.zoned || cell.FindZone(c.name) == time.UTC }))
	}
	m := moment{date: first(days)}
	if m.date == nil || m.date.content == dates {
		m.clock = first(filter(candidates, func(c *column) bool { return c.content == clocks }))
	}
	if m.date != nil && m.date.content == dates && m.clock == nil {
		m.date = cmp.Or(first(filter(days, func(c *column) bool { return c.content == dateTimes })), m.date)
	}
	if m.date != nil && m.date.content == dates && m.clock == nil && !slices.ContainsFunc(times, func(c *column) bool { return c.content == clocks }) {
		m.period = first(matching(filter(r.columns, (*column).isNumber), periodWords))
	}
	if last := cmp.Or(m.clock, m.date); last != nil {
		m.offset = nearestAfter(matching(r.columns, zoneWords), last)
	}
	return m
}

func (r *reader) namedMoment(option, wanted string) (m moment, err error) {
	names := []string{wanted}
	if r.find(wanted, r.columns) == nil {
		names = strings.Split(wanted, "+")
	}
	for _, name := range names {
		c, err := r.named(option, name, r.columns)
		switch {
		case err != nil:
			return m, err
		case c.content == clocks:
			m.clock = c
		case m.date != nil && c.content == numbers:
			m.period = c
		case c.isDate(), c.content == counts:
			m.date = c
		default:
			return m, fmt.Errorf("%s: column %q holds no dates or times, but %s", r.options.name(option), c.name, list("%q", c.examples, 2))
		}
	}
	if m.date != nil && m.date.content == dates && m.clock == nil && m.period == nil {
		return r.assemble(append([]*column{m.date}, r.columns[m.date.index:]...), nil), nil
	}
	return m, nil
}
