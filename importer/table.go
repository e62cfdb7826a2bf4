package importer

import (
	"fmt"
	"slices"

	"offpeak/importer/internal/cell"
	"offpeak/importer/internal/table"
)

// A Table is a plain list under a header, such as a list of meters.
type Table struct {
	Header []string
	Rows   []Row
}

// A Row has the Line that it stood on and its trimmed Cells. Its method Cell
// returns the text in a column, or "" if there is no such column.
type Row = table.Row

// ReadTable reads the rows below the first one that holds one of the names.
func ReadTable(path string, names ...string) (*Table, error) {
	data, err := readFile(path)
	if err != nil {
		return nil, err
	}
	sheets, err := table.Decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	var best *Table
	mostNames := 0
	consider := func(t *Table) {
		found := 0
		for _, name := range names {
			if t.Column(name) >= 0 {
				found++
			}
		}
		// Export details above the table may hold a name too, but fewer.
		if found > mostNames {
			best, mostNames = t, found
		}
	}
	for _, sheet := range sheets {
		consider(&Table{sheet.Header, sheet.Rows})
		for i, row := range sheet.Rows[:min(len(sheet.Rows), titleRows)] {
			consider(&Table{row.Cells, sheet.Rows[i+1:]})
		}
	}
	if best == nil {
		return nil, fmt.Errorf("%s: no header names any of the columns %s", path, list("%q", names, len(names)))
	}
	best.Rows = slices.DeleteFunc(best.Rows, func(r Row) bool { return slices.Equal(r.Cells, best.Header) })
	return best, nil
}

// titleRows is how far down the header of a plain table may be.
const titleRows = 30

// Column returns the index of the first of the names that the header holds, or
// -1. Letter case, spaces and punctuation do not count.
func (t *Table) Column(names ...string) int {
	for _, name := range names {
		key := cell.Key(name)
		if at := slices.IndexFunc(t.Header, func(have string) bool { return cell.Key(have) == key }); at >= 0 {
			return at
		}
	}
	return -1
}
