package table

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"offpeak/importer/internal/cell"
)

// Each from... method recognizes one shape other than a row for each time,
// rearranges the table and sets its header, or else reports false.

// fewestPeriods is the number of hours in the shortest day.
const fewestPeriods = 23

// periodName matches 7, H7, "Hour 7", "Hour 3B", and H7Q2 for a quarter-hour.
var periodName = regexp.MustCompile(`^(?:h|he|hh|hr|hour|hora|stunde|p|period)?(\d{1,3})(?:[ab]|q([1-4]))?$`)

// fromOMIEList reads OMIE's marginalpdbc files, which name no columns.
func (t *Table) fromOMIEList() bool {
	mark := slices.IndexFunc(t.Rows[:min(len(t.Rows), searchRows)], func(r Record) bool {
		return len(r.filled()) == 1 && strings.HasPrefix(strings.ToUpper(r.filled()[0]), "MARGINALP")
	})
	if mark < 0 {
		return false
	}
	t.cut(mark+1, mark+1)
	t.Header = []string{"year", "month", "day", "period", "PT (EUR/MWh)", "ES (EUR/MWh)"}
	t.Rows = slices.DeleteFunc(t.Rows, func(r Record) bool { return len(r.filled()) == 1 })
	return true
}

// fromNEM12 reads Australia's meter data format: a 200 record names a channel,
// and each 300 record after it holds a day.
func (t *Table) fromNEM12() bool {
	if t.Rows[0].Cell(0) != "200" && !strings.EqualFold(t.Rows[0].Cell(1), "NEM12") {
		return false
	}
	days, channel := t.Rows, Record{}
	t.Title, t.Header, t.Rows = []string{"NEM12 UTC+10 time zone"}, []string{"date", "period", "value", "unit", "meter", "channel"}, nil
	for _, row := range days {
		if row.Cell(0) == "200" {
			channel = row
		}
		minutes, _ := strconv.Atoi(channel.Cell(8)) // no periods without it
		for period := 1; row.Cell(0) == "300" && minutes > 0 && period*minutes <= 24*60; period++ {
			t.add(row.Line, []string{row.Cell(1), strconv.Itoa(period), row.Cell(period + 1), channel.Cell(7), channel.Cell(1), channel.Cell(4)})
		}
	}
	return true
}

// fromPeriodsAcross reads a table with a column for each period of the day.
func (t *Table) fromPeriodsAcross() bool {
	for head, header := range t.Rows[:min(len(t.Rows), searchRows)] {
		first, times, name := periodsIn(header)
		if times == nil {
			continue
		}
		t.cut(head, head+1)
		rows := t.Rows
		t.Rows = nil
		if !slices.ContainsFunc(rows, func(r Record) bool { return r.holds(isDate) }) {
			t.fromSeriesDown(rows, first, times, name)
			return true
		}
		t.Header = slices.Concat(header.Cells()[:first], []string{name, "value"})
		for _, row := range rows {
			cells := Row{Cells: row.Cells()}
			for i, time := range times {
				if value := cells.Cell(first + i); value != "" {
					t.add(row.Line, append(cells.Cells[:first:first], time, value))
				}
			}
		}
		return true
	}
	return false
}

// fromSeriesDown reads one day, named in the title, with a row for each series.
func (t *Table) fromSeriesDown(rows []Record, first int, times []string, name string) {
	if len(rows) == 0 || len(rows) > maxColumns {
		t.Header = []string{}
		return
	}
	t.Header = []string{"date", name}
	for _, row := range rows {
		t.Header = append(t.Header, strings.Join(row.Cells()[:min(first, row.Width())], " "))
	}
	// The day is the last date in the line that names the unit; others are of issue.
	day, line := "", strings.Join(t.Title, " ")
	if at := slices.IndexFunc(t.Title, namesUnit); at >= 0 && slices.ContainsFunc(strings.Fields(t.Title[at]), isDate) {
		line = t.Title[at]
	}
	for _, word := range strings.Fields(line) {
		if isDate(word) {
			day = word
		}
	}
	for i, time := range times {
		cells := []string{day, time}
		for _, row := range rows {
			cells = append(cells, row.Cell(first+i))
		}
		t.add(rows[0].Line, cells)
	}
}

// periodsIn finds in a row a day's worth of rising times or period numbers. It
// returns their first column, their texts, and a name for a column of them.
func periodsIn(row Record) (first int, times []string, name string) {
	if row.Width() < fewestPeriods || row.holds(isDate) {
		return 0, nil, ""
	}
	first = row.index(isClock)
	if first >= 0 {
		for _, text := range row.Cells()[first:] {
			if !isClock(text) {
				break
			}
			times = append(times, text)
		}
		if len(times) < fewestPeriods {
			return 0, nil, ""
		}
		if last, to, _ := cell.ParseSpan(times[len(times)-1]); last.Clock == 0 && !to.HasClock {
			times[len(times)-1] = "24:00"
		}
		return first, times, "time"
	}
	previous := 0
	for i, text := range row.Cells() {
		m := periodName.FindStringSubmatch(cell.Key(text))
		if m == nil || strings.ContainsAny(text, ".,") {
			if times != nil {
				break
			}
			continue
		}
		period, _ := strconv.Atoi(m[1]) // the pattern matched digits
		if m[2] != "" {
			period = 4*(period-1) + int(m[2][0]-'0')
		}
		if times == nil {
			first = i
		}
		if period < previous || period > previous+5 {
			return 0, nil, ""
		}
		times, previous = append(times, strconv.Itoa(period)), period
	}
	if len(times) < fewestPeriods || previous < fewestPeriods {
		return 0, nil, ""
	}
	return first, times, "period"
}

// fromDaysAcross reads a table with a row for each time and a column for each day.
func (t *Table) fromDaysAcross() bool {
	for head, header := range t.Rows[:min(len(t.Rows)-1, searchRows)] {
		below := t.Rows[head+1]
		if countCells(header, isDate) < 2 || isTime(header.Cell(0)) || !isClock(below.Cell(0)) || below.holds(isDate) {
			continue
		}
		t.cut(head, head+1)
		rows := slices.DeleteFunc(t.Rows, func(r Record) bool { return !isClock(r.Cell(0)) })
		t.Header, t.Rows = []string{"date", cmp.Or(header.Cell(0), "time"), "value"}, nil
		for column, day := range header.Cells() {
			if !isDate(day) {
				continue
			}
			for _, row := range rows {
				t.add(row.Line, []string{day, row.Cell(0), row.Cell(column)})
			}
		}
		return true
	}
	return false
}

// fromDaySections reads times of day under lines that each name a day.
func (t *Table) fromDaySections() bool {
	top := t.Rows[:min(len(t.Rows), searchRows)]
	clocks := 0
	for _, row := range top {
		if row.holds(isClock) {
			if row.holds(isDate) {
				return false
			}
			clocks++
		}
	}
	if clocks*2 < len(top) {
		return false
	}
	days, day := map[int]string{}, ""
	for _, row := range t.Rows {
		if row.holds(isClock) {
			days[row.Line] = day
		} else if at := row.index(isDate); at >= 0 {
			day = row.Cell(at)
		}
	}
	t.findHeader(isClock)
	if day != "" {
		t.Rows = slices.DeleteFunc(t.Rows, func(r Record) bool { _, timed := days[r.Line]; return !timed })
		t.addColumn("date", func(r Record) string { return days[r.Line] })
	}
	return true
}

// dateParts are the names of columns that each hold a part of a date.
var dateParts = [][]string{
	{"year", "yyyy", "jahr", "ano", "annee", "anno", "ar", "jaar"},
	{"month", "mm", "monat", "mes", "mois", "mese", "maned", "maand"},
	{"day", "dd", "tag", "dia", "jour", "giorno", "dag"},
	{"hour", "hh", "stunde", "hora", "heure"},
	{"minute", "min", "minuto"},
}

// joinDateParts adds a date to a table with a column each for year, month and day.
func (t *Table) joinDateParts() {
	var at [5]int
	for i, names := range dateParts {
		at[i] = slices.IndexFunc(t.Header, func(name string) bool { return slices.Contains(names, cell.Key(name)) })
	}
	if min(at[0], at[1], at[2]) < 0 || len(t.Rows) == 0 || t.Rows[0].holds(isDate) {
		return
	}
	t.addColumn("date", func(r Record) string {
		part := func(i int) string { return strings.TrimSuffix(r.Cell(at[i]), ".0") }
		date := fmt.Sprintf("%04s-%s-%s", part(0), part(1), part(2))
		if min(at[3], at[4]) >= 0 {
			date += fmt.Sprintf(" %s:%02s", part(3), part(4))
		}
		return date
	})
}

func (t *Table) addColumn(name string, text func(Record) string) {
	width := len(t.Header)
	for i, row := range t.Rows {
		cells := make([]string, width+1)
		copy(cells, row.Cells())
		cells[width] = text(row)
		t.Rows[i] = pack(row.Line, cells)
	}
	t.Header = append(t.Header, name)
}
