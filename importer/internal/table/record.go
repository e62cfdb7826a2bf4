package table

import (
	"iter"
	"slices"
	"strings"
)

// cellBreak parts the cells of a Record. No cell holds it.
const cellBreak = "\x00"

// A Record is a Row packed into one string, so that a table of millions takes
// little more memory than its file.
type Record struct {
	Line  int // counted from 1
	cells string
}

func pack(line int, cells []string) Record {
	return Record{line, strings.Join(cells, cellBreak)}
}

// Cell returns the text in a column, or "" if there is no such column.
func (r Record) Cell(column int) string {
	for i, text := range r.All() {
		if i == column {
			return text
		}
	}
	return ""
}

// All yields each cell with the index of its column.
func (r Record) All() iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		text, rest, more := "", r.cells, true
		for i := 0; more; i++ {
			text, rest, more = strings.Cut(rest, cellBreak)
			if !yield(i, text) {
				return
			}
		}
	}
}

// Cells returns the cells in a new slice.
func (r Record) Cells() []string { return strings.Split(r.cells, cellBreak) }

// Width returns the number of cells.
func (r Record) Width() int { return 1 + strings.Count(r.cells, cellBreak) }

// filled returns the cells that are not empty.
func (r Record) filled() []string {
	return slices.DeleteFunc(r.Cells(), func(text string) bool { return text == "" })
}

// index returns the first column whose cell passes the test, or -1.
func (r Record) index(test func(string) bool) int { return slices.IndexFunc(r.Cells(), test) }

func (r Record) holds(test func(string) bool) bool { return r.index(test) >= 0 }
