package importer

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// place works out the interval that each row stands for, and returns them in order.
func (r *reader) place(times timeline, rows []timedRow, stamp string, values *figures, cumulative bool) ([]sample, error) {
	hasEnds := slices.ContainsFunc(rows, func(row timedRow) bool { return !row.end.wall.IsZero() })
	if times.start.period != nil {
		rows, hasEnds = r.numberPeriods(times, rows), true
	} else {
		times.snapToGrid(rows, values.column)
	}
	step := usualStep(rows)
	if !hasEnds {
		r.mendOffsets(rows, step)
		mendMidnights(rows, step)
	}
	atEnd := !hasEnds && !cumulative && r.stampsEnd(rows, step, times.start, stamp)
	if atEnd && endsOnStartsClock(times, rows, step) {
		atEnd = false
		for i := range rows {
			rows[i].start.wall = rows[i].start.wall.Add(-step)
		}
	}

	samples := make([]sample, 0, len(rows))
	seen := map[int64]int{}
	for _, row := range rows {
		s := sample{line: row.Line}
		s.value, s.quantity, s.missing = values.read(row.record)
		instants := times.instants(row.start)
		if instants == nil {
			r.report.skip("the clocks skipped that time", row.Line)
			if s.value != 0 {
				r.report.warn("line %d has a value at a time that the clocks of %s skipped; if the file ignores summer time, set %s to its offset, such as UTC+1",
					row.Line, times.fileZone, r.options.name("file-time-zone"))
			}
			continue
		}
		// The hour that autumn repeats is told apart by the order of the rows.
		s.start = instants[0]
		if len(instants) > 1 && seen[instants[0].Unix()] > seen[instants[1].Unix()] {
			s.start = instants[1]
		}
		if len(instants) > 1 || row.start.early != 0 {
			seen[s.start.Unix()]++
		}
		if !row.end.wall.IsZero() && !cumulative {
			s.end = times.endOf(row, s.start)
			if s.end.IsZero() && !nearClockChange(s.start) {
				r.report.skip("it does not end after it starts", row.Line)
				continue
			}
		}
		samples = append(samples, s)
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return a.start.Compare(b.start) })
	return samples, r.fillLengths(samples, atEnd)
}

// mendOffsets corrects a few rows whose offset jumps away and back while their
// clock times run on evenly, as in exports of energy-charts. Taken at their word
// they would lie on top of other rows, and leave a gap of their own.
func (r *reader) mendOffsets(rows []timedRow, step time.Duration) {
	even := func(i int) bool { return rows[i].start.wall.Sub(rows[i-1].start.wall) == step }
	for from := 1; from < len(rows); from++ {
		usual, odd := rows[from-1].start, rows[from].start
		if !usual.hasOffset || !odd.hasOffset || odd.offset == usual.offset || !even(from) {
			continue
		}
		to := from + 1
		for to < len(rows) && rows[to].start.offset == odd.offset && rows[to].start.wall.Sub(odd.wall) < day {
			to++
		}
		if to < len(rows) && rows[to].start.offset == usual.offset && even(to) {
			r.report.warn("lines %d to %d have an offset that does not fit their clock times, and were given that of the rows around them",
				rows[from].Line, rows[to-1].Line)
			for ; from < to; from++ {
				rows[from].start.offset = usual.offset
			}
		}
	}
}

// mendMidnights reads 00:00 as 24:00 where it follows the last time of its own date.
func mendMidnights(rows []timedRow, step time.Duration) {
	for i := 1; i < len(rows); i++ {
		at := &rows[i].start.wall
		if at.Equal(midnight(*at)) && rows[i-1].start.wall.Add(step).Equal(at.Add(day)) &&
			(i == len(rows)-1 || rows[i+1].start.wall.After(at.Add(day))) && !rows[0].start.wall.Equal(*at) {
			*at = at.Add(day)
		}
	}
}

// stampsEnd reports whether each row's only time is the end of its interval.
func (r *reader) stampsEnd(rows []timedRow, step time.Duration, start moment, stamp string) bool {
	if slices.ContainsFunc(start.columns(), func(c *column) bool { return startWords.MatchString(c.words) }) {
		stamp = cmp.Or(stamp, "start")
	}
	stamp = cmp.Or(stamp, r.layout.stamp)
	if stamp == "" {
		// Whole days of end times begin a step after midnight, and end on it. So
		// does a UTC day of hourly prices that is given in CET.
		stamp = "start"
		first, last := rows[0].start.wall, rows[len(rows)-1].start.wall
		if (r.subject == load || step < time.Hour) && len(rows) > 1 && first.Sub(midnight(first)) == step && last.Equal(midnight(last)) {
			stamp = "end"
		}
		if start.clock == nil && start.date.content == dateTimes && settlementWords.MatchString(start.date.words) {
			stamp = "end"
		}
		r.report.assume("each time was taken as the %s of its interval; if not, set %s", stamp, r.options.name("stamp"))
	}
	if stamp == "end" && !strings.HasSuffix(r.report.Columns, atEnds) {
		r.report.Columns += atEnds
	}
	return stamp == "end"
}

const atEnds = ", at the end of each interval"

// endsOnStartsClock reports whether a file of end times gives each by the clock
// that ran when its interval began: 02:00 in spring, and 03:00 twice in autumn.
func endsOnStartsClock(times timeline, rows []timedRow, step time.Duration) bool {
	seen := map[time.Time]bool{}
	for _, row := range rows {
		began := row.start
		began.wall = began.wall.Add(-step)
		ends, starts := len(times.instants(row.start)), len(times.instants(began))
		if ends == 0 && starts == 1 || ends == 1 && starts == 2 && seen[row.start.wall] {
			return true
		}
		if ends == 0 {
			return false
		}
		if starts == 2 {
			seen[row.start.wall] = true
		}
	}
	return false
}

// endOf returns the end of a row's interval, or zero if it is not after its start.
func (t timeline) endOf(row timedRow, start time.Time) time.Time {
	var shortest time.Duration
	consider := func(length time.Duration) {
		if length > 0 && (shortest == 0 || length < shortest) {
			shortest = length
		}
	}
	ends := []localTime{row.end}
	if row.end.undated || row.end.wall.Equal(midnight(row.start.wall)) {
		ends = append(ends, row.end)
		ends[1].wall = ends[1].wall.Add(day)
	}
	for _, end := range ends {
		for _, instant := range t.instants(end) {
			consider(instant.Sub(start))
		}
		// Across a change of clocks, some publishers count on as if there were none.
		if byWall := end.wall.Sub(row.start.wall); !end.hasOffset && byWall <= time.Hour {
			consider(byWall)
		}
	}
	if shortest == 0 {
		return time.Time{}
	}
	// An end of 00:14 or 00:14:59 names the interval's last minute or second.
	for _, last := range []time.Duration{time.Second, time.Minute} {
		if rounded := shortest + last; rounded%(15*time.Minute) == 0 {
			shortest = rounded
		}
	}
	end := start.Add(shortest)
	if row.end.hasOffset {
		return end.In(cell.FixedZone(row.end.offset))
	}
	return end
}

// nearClockChange reports whether the offset of t's zone changes within a day of it.
func nearClockChange(t time.Time) bool {
	_, before := t.Add(-day).Zone()
	_, after := t.Add(day).Zone()
	return before != after
}
