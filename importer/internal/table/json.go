package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"offpeak/importer/internal/cell"
)

const (
	maxDepth   = 32
	maxColumns = 1000
)

// A node is a JSON value that, unlike a map, keeps the order of its keys.
type node struct {
	key      string
	kind     json.Delim // '{', '[', or 0 for a scalar
	text     string
	children []node
}

type field struct{ name, text string }

// notFinite is how Python writes what JSON has no number for.
var notFinite = regexp.MustCompile(`([:,\[]\s*)(?:NaN|-?Infinity)\b`)

func decodeJSON(text []byte) ([]*Table, error) {
	text = notFinite.ReplaceAll(text, []byte("${1}null"))
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	root := node{kind: '['} // holds each value of a file with one on every line
	for decoder.More() {
		value, err := readNode(decoder, 0)
		if errors.Is(err, io.EOF) {
			err = errors.New("it is cut short")
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: not valid JSON: %w", 1+bytes.Count(text[:decoder.InputOffset()], []byte("\n")), err)
		}
		root.children = append(root.children, value)
	}
	if len(root.children) == 1 {
		root = root.children[0]
	}
	var found lists
	found.search(root, nil)
	for _, t := range found.tables {
		t.Title = found.title
	}
	return found.tables, nil
}

func readNode(decoder *json.Decoder, depth int) (node, error) {
	token, err := decoder.Token()
	if err != nil || token == nil {
		return node{}, err
	}
	kind, nested := token.(json.Delim)
	if !nested {
		return node{text: fmt.Sprint(token)}, nil
	}
	if depth > maxDepth {
		return node{}, errors.New("it is nested too deeply")
	}
	n := node{kind: kind}
	for decoder.More() {
		var key string
		if kind == '{' {
			if token, err = decoder.Token(); err != nil {
				return n, err
			}
			key = fmt.Sprint(token)
		}
		child, err := readNode(decoder, depth+1)
		if err != nil {
			return n, err
		}
		child.key = key
		n.children = append(n.children, child)
	}
	_, err = decoder.Token()
	return n, err
}

func (n node) holds(kind json.Delim) bool {
	return len(n.children) > 0 && !slices.ContainsFunc(n.children, func(c node) bool { return c.kind != kind })
}

// fields flattens a record. Nested names are joined by a point, and a list of
// scalars by spaces.
func (n node) fields(prefix string) []field {
	var fields []field
	for i, child := range n.children {
		name := prefix + child.key
		if n.kind == '[' {
			name = "column " + strconv.Itoa(i+1)
		}
		switch {
		case child.kind == 0:
			fields = append(fields, field{name, child.text})
		case child.kind == '{':
			fields = append(fields, child.fields(name+".")...)
		case child.holds(0):
			var items []string
			for _, item := range child.children {
				items = append(items, item.text)
			}
			fields = append(fields, field{name, strings.Join(items, " ")})
		}
	}
	return fields
}

// lists gathers the tables in a JSON document. Lists of like records become one
// table, such as those of today and tomorrow, or of several bidding zones.
type lists struct {
	tables []*Table
	title  []string
}

// search visits n. Labels are the texts of the records that enclose it.
func (l *lists) search(n node, labels []field) {
	if n.kind == '[' && (n.holds('{') || n.holds('[') && n.children[0].holds(0)) {
		records := make([][]field, len(n.children))
		for i, child := range n.children {
			records[i] = child.fields("")
		}
		l.add(n.key, records, labels)
	}
	if n.kind == '{' {
		l.add(n.key, n.keyedByTime(), labels)
		l.add(n.key, n.parallelLists(), labels)
	}
	for _, child := range n.children {
		switch {
		case child.kind == 0 && n.kind == '{' && len(l.title) < maxColumns:
			l.title = append(l.title, child.key+": "+child.text)
		case n.kind == '[' && child.kind == '{':
			l.searchRecord(child, labels)
		case child.kind != 0:
			l.search(child, labels)
		}
	}
}

func (l *lists) searchRecord(record node, labels []field) {
	if record.holds(0) {
		return
	}
	for _, child := range record.children {
		if child.kind == 0 && isLabel(child.text) {
			labels = append(slices.Clip(labels), field{child.key, child.text})
		}
	}
	for _, child := range record.children {
		if child.kind == '[' || child.kind == '{' && !child.holds(0) {
			l.search(child, labels)
		}
	}
}

// keyedByTime reads {"2024-01-01T00:00Z": 0.1, ...}.
func (n node) keyedByTime() [][]field {
	var records [][]field
	for _, child := range n.children {
		if _, _, ok := cell.ParseSpan(child.key); !ok || child.kind == '[' {
			return nil
		}
		record := append([]field{{"time", child.key}}, child.fields("")...)
		if child.kind == 0 {
			record = append(record, field{max(n.key, " "), child.text})
		}
		records = append(records, record)
	}
	return records
}

// parallelLists reads {"time": [...], "price": [...]}.
func (n node) parallelLists() [][]field {
	length := 0
	for _, child := range n.children {
		if child.kind == '[' && child.holds(0) {
			length = max(length, len(child.children))
		}
	}
	records := make([][]field, length)
	for _, child := range n.children {
		if child.kind == '[' && child.holds(0) && len(child.children) == length {
			for i, item := range child.children {
				records[i] = append(records[i], field{child.key, item.text})
			}
		}
	}
	if length == 0 || len(records[0]) < 2 {
		return nil
	}
	return records
}

func (l *lists) add(name string, records [][]field, labels []field) {
	if len(records) == 0 || len(l.tables) >= maxColumns {
		return
	}
	t := &Table{Name: name, Format: "JSON", Typed: true, Header: []string{}}
	columns := map[string]int{}
	var rows [][]string
	for _, record := range records {
		var cells []string
		for _, f := range slices.Concat(record, labels, []field{{"list", name}}) {
			column, known := columns[f.name]
			if !known {
				if column = len(t.Header); column >= maxColumns {
					return
				}
				columns[f.name], t.Header = column, append(t.Header, f.name)
			}
			cells = append(cells, make([]string, max(0, column+1-len(cells)))...)
			if cells[column] == "" {
				cells[column] = f.text
			}
		}
		rows = append(rows, cells)
	}
	if like := slices.IndexFunc(l.tables, func(other *Table) bool { return slices.Equal(other.Header, t.Header) }); like >= 0 {
		t = l.tables[like]
	} else {
		l.tables = append(l.tables, t)
	}
	for _, cells := range rows {
		t.add(len(t.Rows)+1, cells)
	}
}
