package importer

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"
)

// usualStep returns the commonest time from one row to the next.
func usualStep(rows []timedRow) time.Duration {
	steps := map[time.Duration]int{}
	for i := 1; i < len(rows); i++ {
		steps[rows[i].start.wall.Sub(rows[i-1].start.wall).Abs()]++
	}
	return commonest(steps)
}

// snapToGrid moves times that are a few seconds off the boundary of an interval onto it.
func (t timeline) snapToGrid(rows []timedRow, values *column) {
	waits := map[time.Duration]int{}
	for i, row := range rows {
		if !row.end.wall.IsZero() {
			waits[row.end.wall.Sub(row.start.wall).Round(time.Minute)]++
		} else if i > 0 {
			waits[row.start.wall.Sub(rows[i-1].start.wall).Abs().Round(time.Minute)]++
		}
	}
	step := commonest(waits)
	if waits[0] > waits[step] || !slices.Contains(marketSteps, step) {
		return
	}
	grid, tolerance := min(step, 15*time.Minute), min(max(step/30, 5*time.Second), 30*time.Second)
	snapped := func(l localTime) localTime {
		if boundary := l.wall.Round(grid); boundary.Sub(l.wall).Abs() <= tolerance {
			l.wall, l.early = boundary, boundary.Sub(l.wall)
		}
		return l
	}
	for i := range rows {
		start, end := snapped(rows[i].start), snapped(rows[i].end)
		// An extra value just beside a boundary keeps its time, as the boundary has its own.
		collides := func(at int) bool {
			if at < 0 || at == len(rows) || !rows[at].start.wall.Equal(start.wall) || rows[at].start.early == start.early {
				return false
			}
			return slices.EqualFunc(t.instants(rows[at].start), t.instants(start), time.Time.Equal) &&
				len(t.instants(start)) == 1 && values.text(rows[at].record) != values.text(rows[i].record)
		}
		if !collides(i-1) && !collides(i+1) && !start.wall.Equal(end.wall) {
			rows[i].start, rows[i].end = start, end
		}
	}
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
// A row between two steps ends the one before it, and a longer wait is a gap.
func (r *reader) fillLengths(samples []sample, atEnd bool) error {
	const steadyRun = 3
	if atEnd {
		slices.Reverse(samples)
		defer slices.Reverse(samples)
	}
	waits, counts := make([]time.Duration, len(samples)), map[time.Duration]int{}
	for i := len(samples) - 2; i >= 0; i-- {
		waits[i] = samples[i+1].start.Sub(samples[i].start).Abs()
		if waits[i] == 0 {
			waits[i] = waits[i+1]
		}
		counts[waits[i]]++
	}
	given := time.Duration(r.options.StepMinutes) * time.Minute
	usual := commonest(counts)
	step := cmp.Or(given, usual)
	// A logger that writes when it pleases has no step: each value holds until the next.
	offBeat := filter(waits, func(wait time.Duration) bool { return step > 0 && wait%step != 0 && (wait-step).Abs() > step/10 })
	irregular := given == 0 && len(offBeat)*3 > len(waits)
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
		if wait := waits[i]; wait > 0 && ((wait-step).Abs() <= step/10 || given == 0 && wait < step*3/2 ||
			given == usual && wait < step || irregular && wait <= max(time.Hour, 2*step)) {
			length = wait
		}
		if length == 0 {
			return fmt.Errorf("one time does not show how long its interval is; give %s", r.options.name("step-minutes"))
		}
		s.end = s.start.Add(length)
		if atEnd {
			s.start, s.end = s.start.Add(-length), s.start
		}
	}
	return nil
}

// marketSteps are the lengths of interval that markets and meters use.
var marketSteps = []time.Duration{time.Minute, 5 * time.Minute, 10 * time.Minute, 15 * time.Minute, 30 * time.Minute, time.Hour}
