package table

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"
)

// sampleLines is how many lines decide the separator.
const sampleLines = 120

var (
	separatorLine  = regexp.MustCompile(`(?i)^"?sep=(.)"?[,;]*\r?\n`)
	separatorNames = map[rune]string{'\t': "tabs", ';': "semicolons", ',': "commas", '|': "bars"}
	newline        = []byte("\n")
)

func decodeDelimited(text []byte) *Table {
	// The CSV reader knows \r\n, so only other line ends cost a copy of the text.
	if bytes.Count(text, []byte("\r")) > bytes.Count(text, []byte("\r\n")) {
		for _, end := range []string{"\r\r\n", "\r\n", "\r"} {
			text = bytes.ReplaceAll(text, []byte(end), newline)
		}
	}
	if m := separatorLine.Find(text); m != nil {
		text = text[len(m)-1:]
	}
	t := split(text, findSeparator(text))
	// A spreadsheet that expected another separator saves each line as one cell.
	if !slices.ContainsFunc(t.Rows, func(r Record) bool { return len(r.filled()) > 1 }) {
		var lines bytes.Buffer
		written := 1
		for _, row := range t.Rows {
			lines.WriteString(strings.Repeat("\n", row.Line-written) + row.filled()[0])
			written = row.Line
		}
		t = split(lines.Bytes(), findSeparator(lines.Bytes()))
	}
	return t
}

// findSeparator prefers the separator that sets dates apart, then the one that
// gives most lines the same number of fields.
func findSeparator(text []byte) rune {
	lines := bytes.SplitAfterN(text, newline, sampleLines+1)
	sample := bytes.Join(lines[:min(len(lines), sampleLines)], nil)
	best, bestScore := ',', 0
	for _, separator := range "\t;,|" {
		dated, widths, alike := 0, map[int]int{}, 0
		for _, row := range split(sample, separator).Rows {
			if row.Width() < 2 {
				continue
			}
			widths[row.Width()]++
			alike = max(alike, widths[row.Width()])
			if row.holds(isTime) {
				dated++
			}
		}
		if score := 2*dated + alike; score > bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

func split(text []byte, separator rune) *Table {
	t := &Table{Separator: separator, Format: "text with " + separatorNames[separator]}
	const shortestRow = 16 // so that a file of empty lines reserves little
	t.Rows = make([]Record, 0, 1+min(bytes.Count(text, newline), len(text)/shortestRow))
	buffer := bufio.NewReader(nil)
	readerOf := func(text []byte) *csv.Reader {
		buffer.Reset(bytes.NewReader(text))
		records := csv.NewReader(buffer)
		records.Comma, records.FieldsPerRecord, records.ReuseRecord = separator, -1, true
		records.TrimLeadingSpace = separator != '\t'
		return records
	}
	records := readerOf(text)
	for {
		cells, err := records.Read()
		if errors.Is(err, io.EOF) {
			return t
		}
		if err != nil {
			break
		}
		line, _ := records.FieldPos(0)
		t.add(line, cells)
	}
	// The quotes are out of order. Line by line, a stray one spoils only its own row.
	t.Rows = t.Rows[:0]
	number := 0
	for line := range bytes.Lines(text) {
		number++
		records = readerOf(bytes.TrimRight(line, " \r\n"))
		records.LazyQuotes = true
		if cells, err := records.Read(); err == nil {
			t.add(number, cells)
		}
	}
	return t
}
