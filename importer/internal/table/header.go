package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"offpeak/importer/internal/cell"
)

// searchRows is how far down a header is looked for.
const searchRows = 200

var formatNote = regexp.MustCompile(`(?i)^[(\[].*[)\]]$|^(?:yyyy|dd|tt|mm)[-./]|^(?:utc|cet)$`)

// Arrange finds the title and the header of a table of times, and gives it one
// row for each time, whichever way it was laid out. It returns several tables
// where they stood side by side.
func (t *Table) Arrange() []*Table {
	if t.Header == nil {
		for _, arrange := range []func() bool{t.fromOMIEList, t.fromNEM12, t.fromPeriodsAcross, t.fromDaysAcross, t.fromDaySections} {
			if arrange() {
				break
			}
		}
	}
	if t.Header == nil {
		t.findHeader(isDate)
	}
	t.joinDateParts()
	return t.sideBySide()
}

// sideBySide splits a table whose header repeats, times and all.
func (t *Table) sideBySide() []*Table {
	if len(t.Header) == 0 || !slices.ContainsFunc(t.Rows[:min(1, len(t.Rows))], func(r Record) bool { return isDate(r.Cell(0)) }) {
		return []*Table{t}
	}
	width := 1 + slices.Index(t.Header[1:], t.Header[0])
	if width < 2 || len(t.Header)%width != 0 || !slices.Equal(t.Header[width:], t.Header[:len(t.Header)-width]) {
		return []*Table{t}
	}
	var parts []*Table
	for from := 0; from < len(t.Header); from += width {
		part := *t
		part.Name = strings.TrimSpace(t.Name + " part " + strconv.Itoa(len(parts)+1))
		part.Header, part.Rows = t.Header[:width], nil
		for _, row := range t.Rows {
			part.add(row.Line, row.Cells()[min(from, row.Width()):min(from+width, row.Width())])
		}
		parts = append(parts, &part)
	}
	return parts
}

// findHeader takes the first block of rows that have a time in the same column
// for the data, and the nearest row of names above it for the header.
func (t *Table) findHeader(isTime func(string) bool) {
	first := t.firstDataRow(isTime)
	if first < 0 { // the times may be numbers, or spread over columns
		first = slices.IndexFunc(t.Rows, func(r Record) bool { return countCells(r, isNumber) >= 2 })
	}
	if first < 0 {
		head := max(0, slices.IndexFunc(t.Rows, isHeader))
		t.Header = t.Rows[head].Cells()
		t.cut(head, head+1)
		return
	}
	width := 0
	for _, row := range t.Rows[first:min(first+searchRows, len(t.Rows))] {
		width = max(width, row.Width())
	}
	head := first - 1
	for head >= 0 && !isHeader(t.Rows[head]) {
		head--
	}
	if head < 0 {
		t.Header = make([]string, width)
		for i := range t.Header {
			t.Header[i] = "column " + strconv.Itoa(i+1)
		}
		for first > 0 && len(t.Rows[first-1].filled()) > 1 {
			first--
		}
		t.cut(first, first)
		return
	}
	top := head
	t.Header = t.Rows[head].Cells()
	timeColumn := max(0, t.Rows[first].index(isTime))
	for top > 0 && head-top < 2 && isHeader(t.Rows[top-1]) && leavesUnnamed(t.Header, timeColumn) {
		top--
		t.Header = joinNames(t.Rows[top].Cells(), t.Header)
	}
	if below := t.Rows[head+1]; head+1 < first && countCells(below, namesUnit) == len(below.filled()) {
		t.Header = joinNames(t.Header, below.Cells())
		head++
	}
	t.cut(top, head+1)
}

func namesUnit(text string) bool { return cell.FindUnit(text).Quantity != cell.Unknown }

// cut makes the rows before top the title, and keeps those from first on.
func (t *Table) cut(top, first int) {
	for _, row := range t.Rows[:top] {
		t.Title = append(t.Title, strings.Join(row.filled(), " "))
	}
	t.Rows = t.Rows[first:]
}

// firstDataRow returns the start of the first long run of rows with a time in
// one column. Export details above a table hold dates too, but in short runs.
func (t *Table) firstDataRow(isTime func(string) bool) int {
	const longRun = 5
	best, bestRun := -1, 0
	for i, row := range t.Rows[:min(len(t.Rows), searchRows)] {
		column := row.index(isTime)
		if column < 0 || row.Width() < 2 {
			continue
		}
		run := 1
		for run < longRun && i+run < len(t.Rows) && isTime(t.Rows[i+run].Cell(column)) {
			run++
		}
		if run > bestRun || run == bestRun && !isTime(t.Rows[best].Cell(column)) {
			best, bestRun = i, run
		}
		if run == longRun {
			break
		}
	}
	return best
}

// isHeader reports whether a row holds names: no dates, and more names than
// figures. A single name in the first cell is a title.
func isHeader(row Record) bool {
	filled := len(row.filled())
	if slices.Equal(row.Cells(), []string{"", "0"}) {
		return true // as pandas names a series
	}
	names := countCells(row, isLabel)
	return countCells(row, isDate) == 0 && names > countCells(row, isNumber) && (filled > 1 || row.Cell(0) == "")
}

// leavesUnnamed reports whether a header gives the column of times no name, or
// only its format, and so is the second line of one.
func leavesUnnamed(header []string, timeColumn int) bool {
	name := Row{Cells: header}.Cell(timeColumn)
	return !isLabel(name) || cell.IsUnit(name) || formatNote.MatchString(name)
}

func joinNames(upper, lower []string) []string {
	joined := make([]string, max(len(upper), len(lower)))
	for i := range joined {
		above, below := Row{Cells: upper}.Cell(i), Row{Cells: lower}.Cell(i)
		if above != "" && cell.IsUnit(below) && !strings.ContainsAny(below, "([") {
			below = "(" + below + ")"
		}
		if cell.Blank(below) {
			below = ""
		}
		joined[i] = strings.TrimSpace(above + " " + below)
	}
	return joined
}

func countCells(row Record, is func(string) bool) int {
	count := 0
	for _, text := range row.Cells() {
		if is(text) {
			count++
		}
	}
	return count
}

func isTime(text string) bool {
	from, _, ok := cell.ParseSpan(text)
	return ok && !from.Numeric
}

func isDate(text string) bool {
	from, _, ok := cell.ParseSpan(text)
	return ok && from.HasDate() && !from.Numeric
}

func isClock(text string) bool {
	from, _, ok := cell.ParseSpan(text)
	return ok && !from.HasDate()
}

func isNumber(text string) bool {
	_, ok := cell.ParseNumber(text)
	return ok
}

func isLabel(text string) bool {
	return !cell.Blank(text) && !isNumber(text) && !isTime(text)
}
