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
}

// A timedRow is a row and its times. The end may be zero.
type timedRow struct {
	Row
	start, end localTime
}

// A timeline is the rows that have a time, and the zones to read and give it in.
type timeline struct {
	rows []timedRow
	// fileZone is nil if every time has an offset; shownZone, if those are to be kept.
	fileZone, shownZone *time.Location
}

// instants returns when a local time can have been; see cell.Instants.
func (t timeline) instants(l localTime) []time.Time {
	if l.hasOffset {
		return []time.Time{l.wall.Add(-time.Duration(l.offset) * time.Second).In(cell.FixedZone(l.offset))}
	}
	return cell.Instants(l.wall, t.fileZone)
}

func (t timeline) show(instant time.Time) time.Time {
	if t.shownZone == nil {
		return instant
	}
	return instant.In(t.shownZone)
}

// timeline reads the times of all rows, and skips those without a start.
func (r *reader) timeline(start, end moment) (timeline, error) {
	stamps := make([][2]cell.Stamp, len(r.Rows))
	lines := map[cell.Date]int{}
	var above cell.Date
	for i, row := range r.Rows {
		from, to, ok := start.stamps(row)
		if !ok {
			continue
		}
		if !from.HasDate() {
			from.Date = above
		}
		above = from.Date
		if until, _, ok := end.stamps(row); ok {
			to = until
		}
		stamps[i] = [2]cell.Stamp{from, to}
		for _, s := range stamps[i] {
			if s.Date.Orders.Open() && lines[s.Date] == 0 {
				lines[s.Date] = i + 1
			}
		}
	}
	order, err := r.dateOrder(lines, start)
	if err != nil {
		return timeline{}, err
	}
	t := timeline{rows: make([]timedRow, 0, len(r.Rows))}
	for i, row := range r.Rows {
		from, to := stamps[i][0], stamps[i][1]
		startDay, ok := from.Date.Midnight(order)
		if !ok {
			r.report.skip("no date and time that can be read", row.Line)
			continue
		}
		timed := timedRow{Row: row, start: localTime{startDay.Add(from.Clock), from.Offset, from.HasOffset, false}}
		if endDay, ok := to.Date.Midnight(order); ok {
			timed.end = localTime{endDay.Add(to.Clock), to.Offset, to.HasOffset, false}
		} else if to.HasClock && !to.HasDate() {
			timed.end = localTime{startDay.Add(to.Clock), to.Offset, to.HasOffset, true}
		}
		t.rows = append(t.rows, timed)
	}
	if len(t.rows) == 0 {
		return t, r.nothingUsable()
	}
	return t, r.findZones(&t, start)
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
	readings = keep(readings, func(o reading) bool { return len(o.days) == len(best.days) })
	if !slices.ContainsFunc(readings, func(o reading) bool { return !slices.Equal(o.days, best.days) }) {
		return best.order, nil
	}
	// Read the wrong way round, days in a row lie months apart.
	together := keep(readings, func(o reading) bool {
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
	r.report.warn("dates taken as %s, %s; if not, set %s", orderNames[best.order], why, r.options.name("date-order"))
	return best.order, nil
}

// zoneInTitle tells a title that states the table's zone from one that says when it was exported.
var zoneInTitle = regexp.MustCompile(`(?i)zone|ces?t/ces?t|eet/eest|\((utc|cet)\)|times? (are )?in`)

func (r *reader) findZones(t *timeline, start moment) error {
	asked, usual := loadZone(r.options.TimeZone), loadZone(cmp.Or(r.Zone, r.layout.zone))
	var stated *time.Location
	for _, c := range start.columns() {
		if c != start.offset {
			stated = cmp.Or(stated, cell.FindZone(c.name))
		} else if len(c.sample) > 0 {
			stated = cmp.Or(stated, cell.FindZone(c.sample[0]))
		}
	}
	for _, line := range keep(r.Title, zoneInTitle.MatchString) {
		stated = cmp.Or(stated, cell.FindZone(line))
	}
	name := func(zone *time.Location) string {
		if zone.String() == centralEurope {
			return "CET/CEST"
		}
		return zone.String()
	}
	unzoned := slices.IndexFunc(t.rows, func(row timedRow) bool {
		return !row.start.hasOffset || !row.end.wall.IsZero() && !row.end.hasOffset
	})
	var origin string
	switch {
	case unzoned < 0:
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
		r.report.warn("the file names no time zone, so %s was assumed, as usual in this layout; if not, set %s", name(usual), r.options.name("time-zone"))
	default:
		row := t.rows[unzoned].Row
		return fmt.Errorf("line %d (%q) does not say which time zone it is in; give it with %s, such as Europe/Berlin or UTC",
			row.Line, start.text(row), r.options.name("time-zone"))
	}
	if t.shownZone = cmp.Or(asked, t.fileZone, usual); asked == nil && t.fileZone == time.UTC {
		t.shownZone = cmp.Or(usual, time.UTC)
	}
	if t.fileZone != nil {
		r.report.TimeZone = name(t.fileZone) + ", " + origin
	}
	if t.shownZone != nil && (t.fileZone == nil || t.fileZone.String() != t.shownZone.String()) {
		r.report.TimeZone += "; given in " + name(t.shownZone)
	}
	if at := t.rows[0].start.wall; asked != nil && t.fileZone != nil && r.options.FileTimeZone == "" && !cell.Wall(at.In(asked)).Equal(cell.Wall(at.In(t.fileZone))) {
		r.report.warn("the file's times were read as %s and converted; if they are %s already, set %s", name(t.fileZone), asked, r.options.name("file-time-zone"))
	}
	return nil
}
