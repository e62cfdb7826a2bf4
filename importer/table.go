package importer

import (
	"errors"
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
	if errors.Is(err, errTooLarge) {
		return nil, fmt.Errorf("%s: %w", path, err)
	} else if err != nil {
		return nil, err
	}
	t, err := DecodeTable(data, names...)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// DecodeTable is ReadTable for a file's content.
func DecodeTable(data []byte, names ...string) (*Table, error) {
	sheets, err := table.Decode(data)
	if err != nil {
		return nil, err
	}
	var header []string
	var below []record
	mostNames := 0
	consider := func(cells []string, rows []record) {
		candidate := Table{Header: cells}
		// Export details above the table may hold a name too, but fewer.
		if found := filter(names, func(name string) bool { return candidate.Column(name) >= 0 }); len(found) > mostNames {
			header, below, mostNames = cells, rows, len(found)
		}
	}
	for _, sheet := range sheets {
		consider(sheet.Header, sheet.Rows)
		for i, row := range sheet.Rows[:min(len(sheet.Rows), titleRows)] {
			consider(row.Cells(), sheet.Rows[i+1:])
		}
	}
	if header == nil {
		return nil, fmt.Errorf("no header names any of the columns %s", list("%q", names, len(names)))
	}
	t := &Table{Header: header}
	for _, row := range below {
		if cells := row.Cells(); !slices.Equal(cells, header) {
			t.Rows = append(t.Rows, Row{Line: row.Line, Cells: cells})
		}
	}
	return t, nil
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
