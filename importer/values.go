package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/importer/internal/cell"
)

// A sample is one row of a series.
type sample struct {
	line       int
	start, end time.Time
	value      float64
	quantity   cell.Quantity
	missing    string // why there is no value
}

// series reads the table as prices or load.
func (r *reader) series() (*Series, error) {
	if r.subject == load && r.isStandardProfile() {
		return r.standardProfile()
	}
	start, end, err := r.moments()
	if err != nil {
		return nil, err
	}
	stamp := r.options.Stamp
	if !start.exists() {
		start, end, stamp = end, moment{}, cmp.Or(stamp, "end")
	}
	if start.date.content == dates && start.clock == nil && start.period == nil && len(r.Rows) > 1 && r.options.StepMinutes == 0 && !end.exists() {
		return nil, fmt.Errorf("column %q holds days, and no time of day was found; name both with %s DATE+TIME, or give %s 1440",
			start.date.name, r.options.name("time-column"), r.options.name("step-minutes"))
	}
	times := slices.Concat(start.columns(), end.columns())
	columns, err := r.valueColumns(times)
	if err != nil {
		return nil, err
	}
	meter, err := r.separate(start, columns)
	if err != nil {
		return nil, err
	}
	line, err := r.timeline(start, end)
	if err != nil {
		return nil, err
	}
	r.report.Columns = fmt.Sprintf("%s; times from %s", namesOf(columns), namesOf(times))
	parts := map[string][]timedRow{"": line.rows}
	if meter != nil {
		clear(parts)
		for _, row := range line.rows {
			parts[meter.text(row.Row)] = append(parts[meter.text(row.Row)], row)
		}
	}

	s := &Series{Zone: line.shownZone, Currency: r.currency(columns[0])}
	added := 0
	for _, c := range columns {
		values, err := r.measured(c)
		if err != nil {
			return nil, err
		}
		for _, key := range slices.Sorted(maps.Keys(parts)) {
			line.rows = parts[key]
			intervals, err := r.intervals(line, start, stamp, values)
			if err != nil {
				return nil, err
			}
			if added++; added > 1 {
				intervals = add(s.Intervals, intervals)
			}
			s.Intervals = intervals
		}
	}
	if len(s.Intervals) == 0 {
		return nil, errors.New("there is no time at which all the series to be added up have a value")
	}
	if added > 1 {
		r.report.warn("added up %d series, at the times at which all have a value", added)
	}
	return r.finish(s), nil
}

// finish scales a series and attaches its report.
func (r *reader) finish(s *Series) *Series {
	for i := range s.Intervals {
		s.Intervals[i].Value = cell.Round(s.Intervals[i].Value * cmp.Or(r.options.Scale, 1))
	}
	if r.options.Scale != 0 {
		s.Currency = "" // the factor may be a rate of exchange
		r.report.Unit += fmt.Sprintf("; multiplied by %v", r.options.Scale)
	}
	s.Report = r.report
	s.describe()
	return s
}

// intervals turns the rows of one series into intervals of price or mean power.
func (r *reader) intervals(line timeline, start moment, stamp string, values *figures) ([]Interval, error) {
	line.rows = oldestFirst(line.rows)
	cumulative := r.isCumulative(line.rows, values)
	samples, err := r.place(line, start, stamp, values, cumulative)
	if err != nil {
		return nil, err
	}
	if r.subject == prices {
		samples = r.widenHourly(samples)
	}
	if cumulative {
		r.report.Unit = values.unit.Name + " on a meter that counts up"
		samples = r.differences(samples)
	}
	intervals := make([]Interval, 0, len(samples))
	var last sample
	for _, s := range samples {
		switch {
		case s.missing != "":
			r.report.skip(s.missing, s.line)
			continue
		case s.start.Equal(last.start) && s.end.Equal(last.end) && s.value == last.value:
			r.report.skip("repeats an earlier row", s.line)
			continue
		case s.start.Before(last.end):
			return nil, r.overlap(line, last, s)
		}
		value := s.value
		if s.quantity == cell.Energy {
			value /= s.end.Sub(s.start).Hours()
		}
		intervals, last = append(intervals, Interval{line.show(s.start), line.show(s.end), value}), s
	}
	if len(intervals) == 0 {
		return nil, r.nothingUsable()
	}
	r.report.RowsUsed += len(intervals)
	return intervals, nil
}

func (r *reader) overlap(line timeline, a, b sample) error {
	hint := ""
	if line.fileZone != nil && a.start.Equal(b.start) && nearClockChange(a.start.In(loadZone(centralEurope))) {
		hint = fmt.Sprintf("; if the clocks changed then, check %s", r.options.name("time-zone"))
	}
	return fmt.Errorf("line %d (%s) and line %d (%s) overlap%s",
		a.line, spellPeriod(line.show(a.start), line.show(a.end)), b.line, spellPeriod(line.show(b.start), line.show(b.end)), hint)
}

// oldestFirst turns round a file that lists the newest row first.
func oldestFirst(rows []timedRow) []timedRow {
	direction := 0
	for i := 1; i < len(rows); i++ {
		direction += rows[i].start.wall.Compare(rows[i-1].start.wall)
	}
	if direction < 0 {
		rows = slices.Clone(rows)
		slices.Reverse(rows)
	}
	return rows
}

// widenHourly reads a quarter-hourly export of an hourly market, which has each
// price on the full hour and nothing in the three rows after it.
func (r *reader) widenHourly(samples []sample) []sample {
	hourly := func(i int) bool {
		return i >= 0 && i+3 < len(samples) && samples[i].missing == "" && samples[i].start.Minute() == 0 &&
			samples[i+3].end.Sub(samples[i].start) == time.Hour &&
			!slices.ContainsFunc(samples[i+1:i+4], func(s sample) bool { return s.missing != "no value" })
	}
	var widened []sample
	for i := 0; i < len(samples); i++ {
		s := samples[i]
		// One such hour alone is a gap.
		if hourly(i) && (hourly(i-4) || hourly(i+4)) {
			s.end = samples[i+3].end
			r.report.skip("no value, but within the hour of the price above", samples[i+1].line, samples[i+2].line, samples[i+3].line)
			i += 3
		}
		widened = append(widened, s)
	}
	return widened
}
