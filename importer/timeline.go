package importer

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"time"

	"offpeak/importer/internal/cell"
)

const day = 24 * time.Hour

// A localTime is a time as a file gives it: a wall clock, held as UTC, and
// perhaps its offset.
type localTime struct {
	wall      time.Time
	offset    int
	hasOffset bool
	// undated marks an end that took its date from the start.
	undated bool
	// early is how long before wall the file's own time is; see snapToGrid.
	early time.Duration
}

// A timedRow is a row and its times. The end may be zero.
type timedRow struct {
	record
	start, end localTime
}

// A timeline reads the times of a table's rows.
type timeline struct {
	start, end moment
	order      cell.Order
	// inherited holds, by line, the date of each row that takes it from the one above.
	inherited map[int]cell.Date
	// fileZone is nil if every time has an offset; shownZone, if those are to be kept.
	fileZone, shownZone *time.Location
}

// instants returns when a local time can have been; see cell.Instants.
func (t timeline) instants(l localTime) []time.Time {
	if l.hasOffset {
		return []time.Time{l.wall.Add(-time.Duration(l.offset) * time.Second).In(cell.FixedZone(l.offset))}
	}
	// A second before the clocks change is on the old clock, though it stands for the change itself.
	instants := cell.Instants(l.wall.Add(-l.early), t.fileZone)
	for i := range instants {
		instants[i] = instants[i].Add(l.early)
	}
	return instants
}

func (t timeline) show(instant time.Time) time.Time {
	if t.shownZone == nil {
		return instant
	}
	return instant.In(t.shownZone)
}

// stamps returns a row's times as typed. The start has no date if it cannot be read.
func (t timeline) stamps(row record) (from, to cell.Stamp) {
	from, to, ok := t.start.stamps(row)
	if !ok {
		return cell.Stamp{}, cell.Stamp{}
	}
	if !from.HasDate() {
		from.Date = t.inherited[row.Line]
	}
	if until, _, ok := t.end.stamps(row); ok {
		to = until
	}
	return from, to
}

// read returns a row with its times, unless it has no start.
func (t timeline) read(row record) (timedRow, bool) {
	from, to := t.stamps(row)
	at := func(midnight time.Time, s cell.Stamp) localTime {
		return localTime{wall: midnight.Add(s.Clock), offset: s.Offset, hasOffset: s.HasOffset, undated: !s.HasDate()}
	}
	startDay, ok := from.Date.Midnight(t.order)
	timed := timedRow{record: row, start: at(startDay, from)}
	if endDay, dated := to.Date.Midnight(t.order); dated {
		timed.end = at(endDay, to)
	} else if to.HasClock && !to.HasDate() {
		timed.end = at(startDay, to)
	}
	return timed, ok
}

const noTime = "no date and time that can be read"

// timeline settles how to read the times of all rows: the order within dates, and the zones.
func (r *reader) timeline(start, end moment) (timeline, error) {
	t := timeline{start: start, end: end, inherited: map[int]cell.Date{}}
	open := map[cell.Date]int{}
	var above cell.Date
	var unzoned *record
	for i, row := range r.Rows {
		from, to := t.stamps(row)
		if !from.HasDate() && (from.HasClock || start.period.text(row) != "" && start.date.text(row) == "") {
			from.Date, t.inherited[row.Line] = above, above
		}
		if !from.HasDate() {
			continue
		}
		above = from.Date
		for _, s := range []cell.Stamp{from, to} {
			if s.Date.Orders.Open() && open[s.Date] == 0 {
				open[s.Date] = i + 1
			}
			if unzoned == nil && !s.HasOffset && (s.HasDate() || s.HasClock) {
				unzoned = &r.Rows[i]
			}
		}
	}
	var err error
	if t.order, err = r.dateOrder(open, start); err != nil {
		return t, err
	}
	for _, row := range r.Rows {
		if timed, ok := t.read(row); ok {
			err = r.findZones(&t, timed, unzoned)
			return t, err
		}
	}
	r.drop(noTime, func(record) bool { return true })
	return t, r.nothingUsable()
}

var orderNames = map[cell.Order]string{cell.DayFirst: "day first", cell.MonthFirst: "month first", cell.YearFirst: "year first"}

// dateOrder settles how to read the dates that allow several readings, each of
// which comes with the number of the first row that holds it.
func (r *reader) dateOrder(open map[cell.Date]int, start moment) (cell.Order, error) {
	if r.options.DateOrder != "" || len(open) == 0 {
		return cell.Order(r.options.DateOrder), nil
	}
	type reading struct {
		order cell.Order
		days  []time.Time
	}
	inOrder := slices.SortedFunc(maps.Keys(open), func(a, b cell.Date) int { return cmp.Compare(open[a], open[b]) })
	example := func(d cell.Date) string {
		row := r.Rows[open[d]-1]
		return fmt.Sprintf("line %d (%q)", row.Line, start.text(row))
	}
	var readings []reading
	for _, order := range []cell.Order{cell.DayFirst, cell.MonthFirst, cell.YearFirst} {
		days := []time.Time{}
		for _, date := range inOrder {
			if midnight, ok := date.Midnight(order); ok {
				days = append(days, midnight)
			}
		}
		readings = append(readings, reading{order, days})
	}
	best := slices.MaxFunc(readings, func(a, b reading) int { return cmp.Compare(len(a.days), len(b.days)) })
	for _, date := range inOrder {
		_, fits := date.Midnight(best.order)
		if !fits && slices.ContainsFunc(readings, func(o reading) bool { _, ok := date.Midnight(o.order); return ok }) {
			return "", fmt.Errorf("most dates are %s, but not that of %s; mend the file, or skip such rows with %s %s",
				orderNames[best.order], example(date), r.options.name("date-order"), best.order)
		}
	}
	readings = filter(readings, func(o reading) bool { return len(o.days) == len(best.days) })
	if !slices.ContainsFunc(readings, func(o reading) bool { return !slices.Equal(o.days, best.days) }) {
		return best.order, nil
	}
	// Read the wrong way round, days in a row lie months apart.
	together := filter(readings, func(o reading) bool {
		spread := slices.MaxFunc(o.days, time.Time.Compare).Sub(slices.MinFunc(o.days, time.Time.Compare))
		return len(o.days) > 1 && spread < time.Duration(len(o.days))*2*day
	})
	var why string
	switch {
	case len(together) == 1:
		best, why = together[0], "so that the days follow each other"
	case r.layout.dateOrder != "":
		best.order, why = r.layout.dateOrder, "as usual in this layout"
	default:
		return "", fmt.Errorf("%s could be day first or month first; say which with %s dmy or mdy", example(inOrder[0]), r.options.name("date-order"))
	}
	r.report.assume("dates taken as %s, %s; if not, set %s", orderNames[best.order], why, r.options.name("date-order"))
	return best.order, nil
}

// zoneInTitle tells a title that states the table's zone from one that says when it was exported.
var zoneInTitle = regexp.MustCompile(`(?i)zone|ces?t/ces?t|eet/eest|\((utc|cet)\)|times? (are )?in`)

// findZones sets a timeline's zones, given its first row, and the first without an offset if there is one.
func (r *reader) findZones(t *timeline, firstRow timedRow, unzoned *record) error {
	start := t.start
	asked, usual := loadZone(r.options.TimeZone), loadZone(cmp.Or(r.Zone, r.layout.zone))
	var stated *time.Location
	for _, c := range start.columns() {
		if c != start.offset {
			stated = cmp.Or(stated, cell.FindZone(c.name))
		} else if len(c.examples) > 0 {
			stated = cmp.Or(stated, cell.FindZone(c.examples[0]))
		}
	}
	for _, line := range filter(r.Title, zoneInTitle.MatchString) {
		stated = cmp.Or(stated, cell.FindZone(line))
	}
	name := func(zone *time.Location) string {
		if zone.String() == centralEurope {
			return "CET/CEST"
		}
		return zone.String()
	}
	var origin string
	switch {
	case unzoned == nil:
		r.report.TimeZone = "offsets in the file"
	case r.options.FileTimeZone != "":
		t.fileZone, origin = loadZone(r.options.FileTimeZone), "from "+r.options.name("file-time-zone")
	case stated != nil:
		t.fileZone, origin = stated, "as the file says"
	case r.layout.fixedZone:
		t.fileZone, origin = usual, "as always in this layout"
	case asked != nil:
		t.fileZone, origin = asked, "from "+r.options.name("time-zone")
	case usual != nil:
		t.fileZone, origin = usual, "assumed"
		r.report.assume("the file names no time zone, so %s was assumed, as usual in this layout; if not, set %s", name(usual), r.options.name("time-zone"))
	default:
		return fmt.Errorf("line %d (%q) does not say which time zone it is in; give it with %s, such as Europe/Berlin or UTC",
			unzoned.Line, start.text(*unzoned), r.options.name("time-zone"))
	}
	t.shownZone = cmp.Or(asked, t.fileZone, usual)
	if asked == nil && t.fileZone == time.UTC {
		t.shownZone = cmp.Or(usual, time.UTC)
	}
	if t.fileZone != nil {
		r.report.TimeZone = name(t.fileZone) + ", " + origin
	}
	if t.shownZone != nil && (t.fileZone == nil || t.fileZone.String() != t.shownZone.String()) {
		r.report.TimeZone += "; given in " + name(t.shownZone)
	}
	if at := firstRow.start.wall; asked != nil && t.fileZone != nil && r.options.FileTimeZone == "" && !cell.Wall(at.In(asked)).Equal(cell.Wall(at.In(t.fileZone))) {
		r.report.assume("the file's times were read as %s and converted; if they are %s already, set %s", name(t.fileZone), asked, r.options.name("file-time-zone"))
	}
	return nil
}

// nearest returns the first instant after a given one at which the clocks showed
// a local time. A time that they skipped is read as if they had not yet changed.
func (t timeline) nearest(l localTime, after time.Time) time.Time {
	instants := t.instants(l)
	if instants == nil {
		_, l.offset = l.wall.Add(-day).In(t.fileZone).Zone()
		l.hasOffset = true
		instants = t.instants(l)
	}
	return t.show(instants[max(0, slices.IndexFunc(instants, after.Before))])
}
