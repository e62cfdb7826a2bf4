package importer

import (
	"math"
	"time"

	"offpeak/importer/internal/cell"
)

// isCumulative reports whether figures of energy are the readings of a meter
// that counts up.
func (r *reader) isCumulative(rows []timedRow, values *figures) bool {
	if r.subject != load || values.unit.Quantity != cell.Energy || r.options.Readings != "" {
		return r.options.Readings == "cumulative" && values.unit.Quantity == cell.Energy
	}
	if r.layout.cumulative {
		return true
	}
	readings := make([]float64, 0, len(rows))
	for _, row := range rows {
		if value, _, missing := values.read(row.record); missing == "" {
			readings = append(readings, value)
		}
	}
	if !countsUp(readings, counterWords.MatchString(values.words)) {
		return false
	}
	r.report.assume("%q keeps rising, so it was taken for a meter's count; if not, set %s interval", values.name, r.options.name("readings"))
	return true
}

// countsUp reports whether readings rise as a counter's do, which may be reset or misread now and then.
func countsUp(readings []float64, namedAsCounter bool) bool {
	const (
		longRun   = 48 // more rises than a morning's load has
		manySteps = 50 // how far a count stands above its steps
	)
	rises, falls := changes(readings)
	if len(rises) == 0 || len(falls) >= len(rises) {
		return false
	}
	step, atFirst := quantile(rises, 0.5), min(readings[0], readings[1])
	inSteps := max(atFirst, quantile(readings, 0.5)) / step
	if !namedAsCounter && (inSteps <= manySteps || len(rises) < 3 && inSteps <= 20*manySteps) {
		return len(rises) >= longRun && len(falls)*20 <= len(rises)
	}
	// Load falls by as much as it rises, and a counter only by much more.
	ordinary := filter(falls, func(fall float64) bool { return fall <= manySteps*step })
	return len(ordinary)*20 <= len(rises) || namedAsCounter && len(falls)*4 <= len(rises)
}

// changes returns the sizes of the steps up and down from each value to the next.
func changes(values []float64) (rises, falls []float64) {
	for i := 1; i < len(values); i++ {
		if change := values[i] - values[i-1]; change > 0 {
			rises = append(rises, change)
		} else if change < 0 {
			falls = append(falls, -change)
		}
	}
	return rises, falls
}

// mendMisreadings deals with readings that leave a counter's course and then
// return to it, as when a logger writes 0 for a meter that did not answer. The
// readings around them give the energy, which is spread evenly over up to a day.
func (r *reader) mendMisreadings(samples []sample) {
	var readings []*sample
	var counts []float64
	for i := range samples {
		if samples[i].missing == "" {
			readings, counts = append(readings, &samples[i]), append(counts, samples[i].value)
		}
	}
	rises, _ := changes(counts)
	step := quantile(rises, 0.5)
	for i := 1; i < len(counts); i++ {
		from, to, found := misreadAround(counts, i, step)
		if !found {
			continue
		}
		before, after := readings[from-1], readings[to]
		span := after.start.Sub(before.start)
		for at := from; at < to; at++ {
			s := readings[at]
			r.misread = append(r.misread, s.line)
			counts[at] = before.value + (after.value-before.value)*float64(s.start.Sub(before.start))/float64(max(span, time.Second))
			s.value = counts[at]
			if span > day {
				s.missing = "the meter's count was misread for over a day"
			}
		}
	}
}

// misreadAround returns the shortest run of counts that explains a fall at i: one
// that begins there and ends in a jump back, or one that began with a jump and ends there.
func misreadAround(counts []float64, i int, usualStep float64) (from, to int, found bool) {
	const longestRun = 10000
	fall := counts[i-1] - counts[i]
	if usualStep == 0 || fall <= 3*usualStep {
		return 0, 0, false
	}
	// A counter that was reset climbs back step by step instead.
	jumpsAt := func(at int) bool { return counts[at]-counts[at-1] >= 0.9*fall }
	low, high := true, true
	for length := 1; length <= longestRun && (low || high); length++ {
		end, begin := i+length, i-length
		low, high = low && end < len(counts), high && begin > 0
		if low && counts[end] >= counts[i-1] {
			if jumpsAt(end) {
				return i, end, true
			}
			low = false
		}
		if high && counts[begin-1] <= counts[i] {
			if jumpsAt(begin) && counts[i] > 0 {
				return begin, i, true
			}
			high = false
		}
	}
	return 0, 0, false
}

// differences turns a meter's readings into the energy between each and the next.
// Where a reading is missing, so is the load on either side.
func (r *reader) differences(readings []sample) []sample {
	if len(readings) == 0 {
		return nil
	}
	r.mendMisreadings(readings)
	r.report.skip("the last reading, which only ends an interval", readings[len(readings)-1].line)
	samples := readings[:len(readings)-1]
	var powersKW []float64
	for i := range samples {
		from, to := &samples[i], readings[i+1]
		switch {
		case from.missing != "":
		case to.start.Equal(from.start) && to.value == from.value:
			from.missing = "repeats an earlier row"
		case to.start.Equal(from.start):
			from.missing = "another reading has the same time"
		case to.missing != "" || to.start.After(from.end):
			from.missing = "the next reading is missing"
		case to.value < from.value:
			from.missing = "the meter went backwards"
		}
		// Readings are decimal, and large beside their difference.
		from.end, from.value = to.start, math.Round((to.value-from.value)*1e7)/1e7
		if from.missing == "" && from.value > 0 {
			powersKW = append(powersKW, from.meanValue())
		}
	}
	// A jump that does not return is another meter, or a first reading of 0.
	bound := spikeBound(powersKW)
	for i, s := range samples {
		if s.missing == "" && len(powersKW) > 1 && s.meanValue() > bound {
			samples[i].missing = "the meter's count jumped"
			r.jumped = append(r.jumped, s.line)
		}
	}
	return samples
}
