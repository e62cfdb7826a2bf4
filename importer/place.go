package importer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// place gives each row its interval, and returns them in order.
func (r *reader) place(line timeline, start moment, stamp string, values *figures, cumulative bool) ([]sample, error) {
	hasEnds := slices.ContainsFunc(line.rows, func(row timedRow) bool { return !row.end.wall.IsZero() })
	if start.period != nil {
		line.rows, hasEnds = r.numberPeriods(line, start.period), true
	}
	atEnd := !hasEnds && !cumulative && r.stampsEnd(line.rows, start, stamp)
	if step := usualStep(line.rows); atEnd && endsOnStartsClock(line, step) {
		line.rows, atEnd = slices.Clone(line.rows), false
		for i := range line.rows {
			line.rows[i].start.wall = line.rows[i].start.wall.Add(-step)
		}
	}

	var samples []sample
	seen := map[time.Time]int{}
	for _, row := range line.rows {
		s := sample{line: row.Line}
		s.value, s.quantity, s.missing = values.read(row.Row)
		instants := line.instants(row.start)
		if instants == nil {
			r.report.skip("the clocks skipped that time", row.Line)
			if s.value != 0 {
				r.report.warn("line %d has a value at a time that the clocks of %s skipped; if the file ignores summer time, set %s to its offset, such as UTC+1",
					row.Line, line.fileZone, r.options.name("file-time-zone"))
			}
			continue
		}
		// The hour that autumn repeats is told apart by the order of the rows.
		if s.start = instants[0]; len(instants) > 1 {
			s.start = instants[seen[row.start.wall]%2]
			seen[row.start.wall]++
		}
		if !row.end.wall.IsZero() && !cumulative {
			if s.end = line.endOf(row, s.start); s.end.IsZero() && !nearClockChange(s.start) {
				r.report.skip("it does not end after it starts", row.Line)
				continue
			}
		}
		samples = append(samples, s)
	}
	slices.SortStableFunc(samples, func(a, b sample) int { return a.start.Compare(b.start) })
	return samples, r.fillLengths(samples, atEnd)
}

// stampsEnd reports whether each row's only time is the end of its interval.
func (r *reader) stampsEnd(rows []timedRow, start moment, stamp string) bool {
	if slices.ContainsFunc(start.columns(), func(c *column) bool { return startWords.MatchString(c.words) }) {
		stamp = cmp.Or(stamp, "start")
	}
	if stamp = cmp.Or(stamp, r.layout.stamp); stamp == "" {
		// Whole days of end times begin a step after midnight, and end on it.
		stamp = "start"
		first, last := rows[0].start.wall, rows[len(rows)-1].start.wall
		if r.subject == load && len(rows) > 1 && first.Sub(midnight(first)) == usualStep(rows) && last.Equal(midnight(last)) {
			stamp = "end"
		}
		r.report.warn("each time was taken as the %s of its interval; if not, set %s", stamp, r.options.name("stamp"))
	}
	if stamp == "end" && !strings.HasSuffix(r.report.Columns, atEnds) {
		r.report.Columns += atEnds
	}
	return stamp == "end"
}

const atEnds = ", at the end of each interval"

// endsOnStartsClock reports whether a file of end times gives each by the clock
// that ran when its interval began: 02:00 in spring, and 03:00 twice in autumn.
func endsOnStartsClock(line timeline, step time.Duration) bool {
	seen := map[time.Time]bool{}
	for _, row := range line.rows {
		began := row.start
		began.wall = began.wall.Add(-step)
		ends, starts := len(line.instants(row.start)), len(line.instants(began))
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

// usualStep returns the commonest time from one row to the next.
func usualStep(rows []timedRow) time.Duration {
	steps := map[time.Duration]int{}
	for i := 1; i < len(rows); i++ {
		steps[rows[i].start.wall.Sub(rows[i-1].start.wall).Abs()]++
	}
	return commonest(steps)
}

// commonest returns the shortest of the commonest positive lengths, or 0.
func commonest(counts map[time.Duration]int) time.Duration {
	var best time.Duration
	for _, length := range slices.Sorted(maps.Keys(counts)) {
		if length > 0 && (best == 0 || counts[length] > counts[best]) {
			best = length
		}
	}
	return best
}

// fillLengths gives an end to the samples that have one time only. Each lasts a
// step, which may change within a file, as when a market moved to quarter-hours.
// A longer wait for the next row is a gap.
func (r *reader) fillLengths(samples []sample, atEnd bool) error {
	const steadyRun = 3
	if atEnd {
		slices.Reverse(samples)
		defer slices.Reverse(samples)
	}
	waits, counts := make([]time.Duration, len(samples)), map[time.Duration]int{}
	for i := len(samples) - 2; i >= 0; i-- {
		if waits[i] = samples[i+1].start.Sub(samples[i].start).Abs(); waits[i] == 0 {
			waits[i] = waits[i+1]
		}
		counts[waits[i]]++
	}
	given := time.Duration(r.options.StepMinutes) * time.Minute
	step := cmp.Or(given, commonest(counts))
	// A logger that writes when it pleases has no step: each value holds until the next.
	irregular := given == 0 && len(samples) > 10 && counts[step]*2 < len(samples) && len(counts) > steadyRun
	for i := range samples {
		s := &samples[i]
		if !s.end.IsZero() {
			step = s.end.Sub(s.start)
			continue
		}
		ahead := waits[i:min(i+steadyRun, len(waits))]
		if steady := slices.Min(ahead) == slices.Max(ahead); given == 0 && steady && slices.Contains(marketSteps, waits[i]) {
			step = waits[i]
		}
		length := step
		if wait := waits[i]; wait > 0 && ((wait-step).Abs() <= step/10 || irregular && wait <= max(time.Hour, 2*step)) {
			length = wait
		}
		if length == 0 {
			return fmt.Errorf("one time does not show how long its interval is; give %s", r.options.name("step-minutes"))
		}
		if s.end = s.start.Add(length); atEnd {
			s.start, s.end = s.start.Add(-length), s.start
		}
	}
	return nil
}

// marketSteps are the lengths of interval that markets and meters use.
var marketSteps = []time.Duration{time.Minute, 5 * time.Minute, 10 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour}
