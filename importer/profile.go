package importer

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// A profileDay is a month and one of BDEW's kinds of day: wt for a working day,
// sa for a Saturday, and ft for a Sunday or holiday.
type profileDay struct {
	month time.Month
	kind  string
}

// profileColumns returns the columns of a BDEW standard load profile of 2025,
// which has a typical day of each kind for each month.
func (r *reader) profileColumns() map[profileDay]*column {
	columns := map[profileDay]*column{}
	var month time.Month
	for _, c := range filter(r.columns, (*column).isNumber) {
		words := strings.Fields(c.words)
		if len(words) == 2 {
			month = cell.Month(words[0]) // else the month's cell is merged over three columns
		}
		if len(words) > 0 && month != 0 && slices.Contains([]string{"wt", "sa", "ft"}, words[len(words)-1]) {
			columns[profileDay{month, words[len(words)-1]}] = c
		}
	}
	return columns
}

func (r *reader) isStandardProfile() bool {
	return len(r.profileColumns()) > 1 && !slices.ContainsFunc(r.columns, (*column).isDate)
}

// standardProfile lays the typical days over a year. Asked for one column, it
// gives that alone and unchanged, on the first day of its kind.
func (r *reader) standardProfile() (*Series, error) {
	zone := loadZone(cmp.Or(r.options.TimeZone, "Europe/Berlin"))
	from, to := r.options.from, r.options.to
	if r.options.Year != 0 || from.IsZero() {
		from = time.Date(cmp.Or(r.options.Year, time.Now().Year()), time.January, 1, 0, 0, 0, 0, zone)
		to = from.AddDate(1, 0, 0)
		if r.options.Year == 0 {
			r.report.assume("a standard profile has no dates, so it was laid over %d; choose with %s", from.Year(), r.options.name("year"))
		}
	}
	var only *column
	if r.options.Column != "" {
		var err error
		if only, err = r.named("column", r.options.Column, r.columns); err != nil {
			return nil, err
		}
	}
	seasonal := only == nil && !r.options.Static
	if seasonal {
		r.report.assume("applied the seasonal factor of BDEW's household profiles; for G25 and L25, set %s", r.options.name("static"))
		r.report.assume("BDEW's profiles are for about 1,000,000 kWh a year; set %s to your share of that", r.options.name("scale"))
	}
	typical, step, err := r.typicalDays(only)
	if err != nil {
		return nil, err
	}
	s := &Series{Zone: zone}
	for t := midnight(from.In(zone)); t.Before(to); t = t.Add(step) {
		if only != nil && s.Intervals != nil && t.Equal(midnight(t)) {
			break
		}
		wall := cell.Wall(t)
		if kw, ok := typical[profileDay{t.Month(), kindOfDay(t)}][wall.Sub(midnight(wall))]; ok {
			if seasonal {
				kw *= seasonalFactor(float64(t.YearDay()))
			}
			s.Intervals = append(s.Intervals, Interval{t, t.Add(step), kw})
		}
	}
	if s.Intervals == nil {
		return nil, r.nothingUsable()
	}
	r.report.Layout = fmt.Sprintf("BDEW standard load profile (%s)", r.Format)
	r.report.Columns, r.report.TimeZone, r.report.RowsUsed = "one for each month and kind of day", zone.String(), len(r.Rows)
	if only != nil {
		r.report.Columns = namesOf([]*column{only})
	}
	s.Report = r.report
	return s, nil
}

// typicalDays returns the load in kW by kind of day and time since midnight.
func (r *reader) typicalDays(only *column) (map[profileDay]map[time.Duration]float64, time.Duration, error) {
	const step = 15 * time.Minute
	clock := first(filter(r.columns, func(c *column) bool { return c.content == clocks }))
	r.drop("no time of day", func(row record) bool { _, _, ok := cell.ParseSpan(clock.text(row)); return !ok })
	unit := cell.FindUnit(cmp.Or(r.options.Unit, "kWh"))
	if !r.suits(unit) {
		return nil, 0, fmt.Errorf("%s: %s is not a unit of load", r.options.name("unit"), r.options.Unit)
	}
	r.report.Unit = unit.Name
	typical := map[profileDay]map[time.Duration]float64{}
	for kind, c := range r.profileColumns() {
		if only != nil && c != only {
			continue
		}
		values := r.figures(c)
		values.unit, typical[kind] = unit, map[time.Duration]float64{}
		for _, row := range r.Rows {
			from, _, _ := cell.ParseSpan(clock.text(row))
			if value, quantity, missing := values.read(row); missing == "" {
				if quantity == cell.Energy {
					value /= step.Hours()
				}
				typical[kind][from.Clock] = value
			}
		}
	}
	return typical, step, nil
}

// seasonalFactor is BDEW's "Dynamisierungsfunktion" of the day of the year.
func seasonalFactor(d float64) float64 {
	return (((-3.92e-10*d+3.2e-7)*d-7.02e-5)*d+2.1e-3)*d + 1.24
}

// kindOfDay counts the holidays of all Germany, and 24 and 31 December as Saturdays.
func kindOfDay(t time.Time) string {
	date, sinceEaster := t.Format("01-02"), t.YearDay()-easter(t.Year()).YearDay()
	switch {
	case t.Weekday() == time.Sunday, slices.Contains([]int{-2, 1, 39, 50}, sinceEaster),
		slices.Contains([]string{"01-01", "05-01", "10-03", "12-25", "12-26"}, date):
		return "ft"
	case t.Weekday() == time.Saturday, date == "12-24", date == "12-31":
		return "sa"
	}
	return "wt"
}

// easter is by Gauss's rule, in its form for 1900 to 2099.
func easter(year int) time.Time {
	moon := (19*(year%19) + 24) % 30
	if moon == 29 || moon == 28 && year%19 > 10 {
		moon--
	}
	fullMoon := time.Date(year, time.March, 21+moon, 0, 0, 0, 0, time.UTC)
	return fullMoon.AddDate(0, 0, 7-int(fullMoon.Weekday()))
}
