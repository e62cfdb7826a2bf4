package importer

import (
	"math"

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
	var readings []float64
	rises, falls := 0, 0
	for _, row := range rows {
		value, _, missing := values.read(row.Row)
		if missing != "" {
			continue
		}
		if n := len(readings); n > 0 && value > readings[n-1] {
			rises++
		} else if n > 0 && value < readings[n-1] {
			falls++
		}
		readings = append(readings, value)
	}
	if rises == 0 || falls*20 > rises {
		return false
	}
	// A short rising run may be a morning's load, unless it starts far above its steps.
	const longRun = 48
	step := (readings[len(readings)-1] - readings[0]) / float64(rises)
	if counterWords.MatchString(values.words) || rises >= longRun || rises >= 3 && readings[0] > 50*step {
		r.report.warn("%q keeps rising, so it was taken for a meter's count; if not, set %s interval", values.name, r.options.name("readings"))
		return true
	}
	return false
}

// differences turns a meter's readings into the energy between each and the next.
// Where a reading is missing, so is the load on either side.
func (r *reader) differences(readings []sample) []sample {
	var samples []sample
	for i, from := range readings[:max(0, len(readings)-1)] {
		to := readings[i+1]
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
		samples = append(samples, from)
	}
	if len(readings) > 0 {
		r.report.skip("the last reading, which only ends an interval", readings[len(readings)-1].line)
	}
	return samples
}
