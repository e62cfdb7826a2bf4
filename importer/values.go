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

// A sample is one row of a series.
type sample struct {
	line       int
	start, end time.Time
	value      float64
	quantity   cell.Quantity
	missing    string // why there is no value
}

// meanValue returns the sample's price, or its mean power in kW.
func (s sample) meanValue() float64 {
	if s.quantity == cell.Energy {
		return s.value / s.end.Sub(s.start).Hours()
	}
	return s.value
}

// series reads the table's prices or load into a sum, and returns all else about
// them. It leaves out what newer files have already given for the same meter.
func (r *reader) series(into, newer *sum) (*Series, error) {
	if r.subject == load && r.isStandardProfile() {
		s, err := r.standardProfile()
		if err == nil {
			into.add(seriesName{}, s.Intervals)
		}
		return s, err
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
	timeColumns := slices.Concat(start.columns(), end.columns())
	columns, err := r.valueColumns(timeColumns)
	if err != nil {
		return nil, err
	}
	if err := r.dropOtherMeasures(); err != nil {
		return nil, err
	}
	meter, err := r.separate(start, columns)
	if err != nil {
		return nil, err
	}
	times, err := r.timeline(start, end)
	if err != nil {
		return nil, err
	}
	r.report.Columns = fmt.Sprintf("%s; times from %s", namesOf(columns), namesOf(timeColumns))
	for _, c := range columns {
		if err := r.addColumn(c, meter, times, stamp, into, newer); err != nil {
			return nil, err
		}
	}
	r.reportOddLoad()
	return &Series{Zone: times.shownZone, Currency: r.currency(columns[0]), Report: r.report}, nil
}

// addColumn adds a column's figures to a sum, as one series for each text in the column meter, which may be nil.
func (r *reader) addColumn(c, meter *column, times timeline, stamp string, into, newer *sum) error {
	values, err := r.figuresWithUnit(c, nil)
	if err != nil {
		return err
	}
	values.invalid = r.invalidRows(c)
	rowsOf := map[string][]int32{}
	for i, row := range r.Rows {
		label := meter.text(row)
		rowsOf[label] = append(rowsOf[label], int32(i))
	}
	for _, label := range slices.Sorted(maps.Keys(rowsOf)) {
		rows := r.timedRowsAt(times, rowsOf[label])
		if len(rows) == 0 { // such as a line of totals
			continue
		}
		name := r.nameOf(rows, meter, c)
		intervals, err := r.intervals(times, rows, stamp, values)
		if err != nil {
			return err
		}
		switch r.subject {
		case load:
			r.checkLoad(intervals, values)
		case temperatures:
			intervals, err = r.inCelsius(intervals, values)
		default:
			err = r.checkPrices(intervals, values, r.currency(c))
		}
		if err != nil {
			return err
		}
		fresh := outside(intervals, newer.covered[name])
		if !slices.Equal(fresh, intervals) {
			r.report.assume("a newer file replaces other values for the same meter and times in %s", r.report.File)
		}
		into.add(name, fresh)
	}
	return nil
}

// nameOf returns what the rows of one series say of whose it is, and of what it
// measures. The key is the column that tells the file's series apart, or nil.
func (r *reader) nameOf(rows []timedRow, key, values *column) seriesName {
	var ids, details []string
	for _, c := range r.columns {
		isID := meterIDWords.MatchString(c.words) || c == key && c.namesMeters()
		if c == values || !isID && c != key && (c.content != texts || !registerWords.MatchString(c.words)) {
			continue
		}
		switch text := c.text(rows[0].record); {
		case slices.ContainsFunc(rows, func(row timedRow) bool { return c.text(row.record) != text }):
		case isID:
			ids = append(ids, text)
		default:
			details = append(details, text)
		}
	}
	return seriesName{strings.Join(ids, ""), strings.Join(append(details, values.String()), " ")}
}

// timedRowsAt reads the times of the rows with these indexes, oldest first, and skips those without a start.
func (r *reader) timedRowsAt(times timeline, indexes []int32) []timedRow {
	rows := make([]timedRow, 0, len(indexes))
	direction := 0
	for _, i := range indexes {
		row, ok := times.read(r.Rows[i])
		if !ok {
			r.report.skip(noTime, row.Line)
			continue
		}
		if len(rows) > 0 {
			direction += row.start.wall.Compare(rows[len(rows)-1].start.wall)
		}
		rows = append(rows, row)
	}
	if direction < 0 {
		slices.Reverse(rows)
	}
	return rows
}

// intervals turns the rows of one series into intervals of price or mean power.
func (r *reader) intervals(times timeline, rows []timedRow, stamp string, values *figures) ([]Interval, error) {
	cumulative := r.isCumulative(rows, values)
	samples, err := r.place(times, rows, stamp, values, cumulative)
	if err != nil {
		return nil, err
	}
	if cumulative {
		r.report.Unit = values.unit.Name + " on a meter that counts up"
		samples = r.differences(samples)
	} else {
		samples = r.widenHourly(samples)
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
			return nil, r.overlap(times, last, s)
		}
		intervals, last = append(intervals, Interval{times.show(s.start), times.show(s.end), s.meanValue()}), s
	}
	if len(intervals) == 0 {
		return nil, r.nothingUsable()
	}
	r.report.RowsUsed += len(intervals)
	return intervals, nil
}

func (r *reader) overlap(times timeline, a, b sample) error {
	hint := ""
	if times.fileZone != nil && a.start.Equal(b.start) && nearClockChange(a.start.In(loadZone(centralEurope))) {
		hint = fmt.Sprintf("; if the clocks changed then, check %s", r.options.name("time-zone"))
	}
	return fmt.Errorf("line %d (%s) and line %d (%s) overlap%s",
		a.line, spellPeriod(times.show(a.start), times.show(a.end)), b.line, spellPeriod(times.show(b.start), times.show(b.end)), hint)
}

// widenHourly reads a quarter-hourly export of hourly figures, which has each
// value on the full hour and nothing in the three rows after it.
func (r *reader) widenHourly(samples []sample) []sample {
	hourly := func(i int) bool {
		return i >= 0 && i+3 < len(samples) && samples[i].missing == "" && samples[i].start.Minute() == 0 &&
			samples[i+3].end.Sub(samples[i].start) == time.Hour &&
			!slices.ContainsFunc(samples[i+1:i+4], func(s sample) bool { return s.missing != noValue })
	}
	widened := make([]sample, 0, len(samples))
	for i := 0; i < len(samples); i++ {
		s := samples[i]
		// One such hour alone is a gap.
		if hourly(i) && (hourly(i-4) || hourly(i+4)) {
			s.end = samples[i+3].end
			r.report.skip("no value, but within the hour of the one above", samples[i+1].line, samples[i+2].line, samples[i+3].line)
			i += 3
		}
		widened = append(widened, s)
	}
	return widened
}
