package table

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"offpeak/importer/internal/cell"
)

const (
	// maxDepth is how deep in a document tables and fields are looked for.
	maxDepth   = 32
	maxColumns = 1000
)

// A node is a JSON value that is parsed only as it is visited, with its keys in their order.
type node struct {
	key   string
	kind  byte   // '{', '[', or 0 for a scalar
	text  string // a scalar's value, or else the JSON itself
	depth int
}

type field struct{ name, text string }

// notFinite is how Python writes what JSON has no number for.
var notFinite = regexp.MustCompile(`([:,\[]\s*)(?:NaN|-?Infinity)\b`)

func decodeJSON(text []byte) (tables []*Table, err error) {
	if !json.Valid(text) {
		if text, err = mendJSON(text); err != nil {
			return nil, err
		}
	}
	text = bytes.TrimSpace(text)
	var found lists
	found.search(node{kind: text[0], text: string(text)}, nil)
	for _, t := range found.tables {
		t.Title = found.title
	}
	return found.tables, nil
}

// mendJSON makes one valid value of a text with Python's NaN, or with a value on every line.
func mendJSON(text []byte) ([]byte, error) {
	if bytes.Contains(text, []byte("NaN")) || bytes.Contains(text, []byte("Infinity")) {
		text = notFinite.ReplaceAll(text, []byte("${1}null"))
	}
	var values [][]byte
	for decoder := json.NewDecoder(bytes.NewReader(text)); decoder.More(); {
		from, value := decoder.InputOffset(), json.RawMessage{}
		err := decoder.Decode(&value)
		if err == nil {
			values = append(values, text[from:decoder.InputOffset()])
			continue
		}
		at := len(bytes.TrimRight(text, " \r\n"))
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			at = min(at, int(syntax.Offset))
		} else if errors.Is(err, io.ErrUnexpectedEOF) {
			err = errors.New("it is cut short")
		}
		return nil, fmt.Errorf("line %d: not valid JSON: %w", 1+bytes.Count(text[:at], newline), err)
	}
	if len(values) == 1 {
		return values[0], nil
	}
	return slices.Concat([]byte("["), bytes.Join(values, []byte(",")), []byte("]")), nil
}

// children yields the members of an object, or the items of a list.
func (n node) children(yield func(node) bool) {
	if n.kind == 0 || n.depth > maxDepth {
		return
	}
	gjson.Result{Type: gjson.JSON, Raw: n.text}.ForEach(func(key, value gjson.Result) bool {
		child := node{key: key.Str, text: value.Raw, depth: n.depth + 1}
		switch value.Type {
		case gjson.JSON:
			child.kind = value.Raw[0]
		case gjson.String, gjson.Null:
			child.text = value.Str
		default: // a number keeps its spelling
		}
		return yield(child)
	})
}

// holds reports whether n has children, and all are of one kind.
func (n node) holds(kind byte) (all bool) {
	for child := range n.children {
		if child.kind != kind {
			return false
		}
		all = true
	}
	return all
}

func (n node) firstChild() node {
	for child := range n.children {
		return child
	}
	return node{}
}

// scalars returns the items of a list that holds nothing else, or else nil.
func (n node) scalars() (items []string) {
	if n.kind != '[' || !n.holds(0) {
		return nil
	}
	for item := range n.children {
		items = append(items, item.text)
	}
	return items
}

// appendFields flattens a record. Nested names are joined by a point, and a list
// of scalars by spaces.
func (n node) appendFields(fields []field, prefix string) []field {
	number := 0
	for child := range n.children {
		number++
		name := prefix + child.key
		if n.kind == '[' {
			name = "column " + strconv.Itoa(number)
		}
		switch items := child.scalars(); {
		case child.kind == 0:
			fields = append(fields, field{name, child.text})
		case child.kind == '{':
			fields = child.appendFields(fields, name+".")
		case items != nil:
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
	switch {
	case n.kind == '[' && (n.holds('{') || n.holds('[') && n.firstChild().holds(0)):
		l.add(n.key, n.records, labels)
	case n.kind == '{':
		l.add(n.key, slices.Values(n.keyedByTime()), labels)
		l.add(n.key, slices.Values(n.parallelLists()), labels)
	}
	for child := range n.children {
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
	var nested []node
	for child := range record.children {
		if child.kind != 0 && len(child.text) > len("[]") && !child.holds(0) {
			nested = append(nested, child)
		}
	}
	if nested == nil {
		return
	}
	for child := range record.children {
		if child.kind == 0 && isLabel(child.text) {
			labels = append(slices.Clip(labels), field{child.key, child.text})
		}
	}
	for _, child := range nested {
		l.search(child, labels)
	}
}

// records reads [{"time": ..., "price": ...}, ...]. Each is valid until the next.
func (n node) records(yield func([]field) bool) {
	var fields []field
	for child := range n.children {
		fields = child.appendFields(fields[:0], "")
		if !yield(fields) {
			return
		}
	}
}

// keyedByTime reads {"2024-01-01T00:00Z": 0.1, ...}.
func (n node) keyedByTime() [][]field {
	var records [][]field
	for child := range n.children {
		if _, _, ok := cell.ParseSpan(child.key); !ok || child.kind == '[' {
			return nil
		}
		record := child.appendFields([]field{{"time", child.key}}, "")
		if child.kind == 0 {
			record = append(record, field{max(n.key, " "), child.text})
		}
		records = append(records, record)
	}
	return records
}

// parallelLists reads {"time": [...], "price": [...]}, of which it takes the longest.
func (n node) parallelLists() [][]field {
	var records [][]field
	for child := range n.children {
		items := child.scalars()
		if len(items) > len(records) {
			records = make([][]field, len(items))
		}
		for i := 0; i < len(items) && len(items) == len(records); i++ {
			records[i] = append(records[i], field{child.key, items[i]})
		}
	}
	if len(records) == 0 || len(records[0]) < 2 {
		return nil
	}
	return records
}

func (l *lists) add(name string, records iter.Seq[[]field], labels []field) {
	// Names are copied, so that they do not keep the whole document in memory.
	t := &Table{Name: strings.Clone(name), Format: "JSON", Typed: true, Header: []string{}}
	labels = append(slices.Clip(labels), field{"list", name})
	columns := map[string]int{}
	var cells []string
	for record := range records {
		cells = cells[:0]
		for _, f := range append(record, labels...) {
			column, known := columns[f.name]
			if !known {
				column = len(t.Header)
				columns[f.name], t.Header = column, append(t.Header, strings.Clone(f.name))
			}
			if column >= maxColumns {
				return
			}
			cells = append(cells, make([]string, max(0, column+1-len(cells)))...)
			if cells[column] == "" {
				cells[column] = f.text
			}
		}
		t.add(len(t.Rows)+1, cells)
	}
	if at := slices.IndexFunc(l.tables, func(other *Table) bool { return slices.Equal(other.Header, t.Header) }); at >= 0 {
		for _, row := range t.Rows {
			row.Line = len(l.tables[at].Rows) + 1
			l.tables[at].Rows = append(l.tables[at].Rows, row)
		}
	} else if len(t.Rows) > 0 && len(l.tables) < maxColumns {
		l.tables = append(l.tables, t)
	}
}
