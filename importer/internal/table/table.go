// Package table turns a file of any supported format into rows of text under a
// header. It knows formats and shapes, but not what the figures mean.
package table

import (
	"bytes"
	"errors"
	"regexp"
	"slices"
	"strings"

	"offpeak/internal/files/textfile"
)

// A Table is one sheet, list or block of a file.
type Table struct {
	Name   string   // of the sheet or list
	Format string   // how it was stored, in words
	Title  []string // the lines above the header
	Header []string // nil until found
	Rows   []Record
	// Typed is set where the format stores numbers as numbers, so that a point
	// is a decimal point.
	Typed bool
	// Separator is that of a delimited file.
	Separator rune
	// Zone is the time zone that the format itself names.
	Zone string
}

// A Row is a line of a file, a row of a sheet, or a record of a list.
type Row struct {
	Line  int // counted from 1
	Cells []string
}

// Cell returns the text in a column, or "" if there is no such column.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

var (
	asides    = regexp.MustCompile("(?m)^(?:```|//).*$")
	jsonStart = regexp.MustCompile(`^(?:\{|\[\s*[\[\]{"\d])`)
)

// Decode returns the tables in a file, whose format it tells by its content.
func Decode(data []byte) ([]*Table, error) {
	tables, err := decode(data)
	tables = slices.DeleteFunc(tables, func(t *Table) bool { return len(t.Rows) == 0 })
	if err == nil && len(tables) == 0 {
		err = errors.New("it holds no rows")
	}
	return tables, err
}

func decode(data []byte) ([]*Table, error) {
	switch {
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return decodeWorkbook(data)
	case bytes.HasPrefix(data, []byte("\xd0\xcf\x11\xe0")):
		return nil, errors.New("it is an old or encrypted Excel workbook: save it as .xlsx or CSV")
	}
	text, encoding, err := textfile.Convert(data)
	if err != nil {
		return nil, err
	}
	if pasted := bytes.TrimSpace(text); bytes.HasPrefix(pasted, []byte("```")) || bytes.HasPrefix(pasted, []byte("//")) {
		text = asides.ReplaceAll(text, nil)
	}
	text = bytes.TrimRight(text, "\x00\x1a")
	zeros := bytes.Count(text, []byte{0})
	binary := zeros > 1+len(text)/500 || bytes.HasPrefix(text, []byte("%PDF"))
	if zeros > 0 {
		text = bytes.ReplaceAll(text, []byte{0}, nil)
	}
	var tables []*Table
	switch trimmed := bytes.TrimSpace(text); {
	case len(trimmed) == 0:
		return nil, errors.New("it is empty")
	case binary:
		return nil, errors.New("it is not a table: Offpeak reads CSV, xlsx, JSON, XML and HTML")
	case jsonStart.Match(trimmed):
		tables, err = decodeJSON(text)
	case trimmed[0] == '<':
		tables, err = decodeMarkup(text)
	default:
		tables = []*Table{decodeDelimited(text)}
	}
	for _, t := range tables {
		t.Format += ", " + encoding
	}
	return tables, err
}

// add appends a row, unless it is empty.
func (t *Table) add(line int, cells []string) {
	for i, text := range cells {
		cells[i] = clean(text)
	}
	if slices.ContainsFunc(cells, func(text string) bool { return text != "" }) {
		t.Rows = append(t.Rows, pack(line, cells))
	}
}

// formulaStarts holds the characters with which a spreadsheet's formula can begin.
const formulaStarts = "=+-@\t\r"

// clean trims a cell, and undoes the two ways of keeping text from being
// evaluated by a spreadsheet.
func clean(text string) string {
	text = strings.TrimSpace(strings.ReplaceAll(text, cellBreak, ""))
	text = strings.TrimFunc(text, func(r rune) bool { return r == '\ufeff' || r == '\u200b' })
	switch {
	case len(text) > 2 && strings.HasPrefix(text, `="`) && strings.Count(text, `"`) == 2 && strings.HasSuffix(text, `"`):
		return text[2 : len(text)-1]
	case len(text) > 1 && text[0] == '\'' && strings.ContainsRune(formulaStarts, rune(text[1])):
		return text[1:]
	}
	return text
}
