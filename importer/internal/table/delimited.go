package table

import (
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
	lineEnds       = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n")
	separatorLine  = regexp.MustCompile(`(?i)^"?sep=(.)"?[,;]*\n`)
	separatorNames = map[rune]string{'\t': "tabs", ';': "semicolons", ',': "commas", '|': "bars"}
)

func decodeDelimited(text string) *Table {
	text = lineEnds.Replace(text)
	if m := separatorLine.FindString(text); m != "" {
		text = text[len(m)-1:]
	}
	t := split(text, findSeparator(text))
	// A spreadsheet that expected another separator saves each line as one cell.
	if !slices.ContainsFunc(t.Rows, func(r Row) bool { return len(r.filled()) > 1 }) {
		var lines strings.Builder
		written := 1
		for _, row := range t.Rows {
			lines.WriteString(strings.Repeat("\n", row.Line-written) + row.filled()[0])
			written = row.Line
		}
		t = split(lines.String(), findSeparator(lines.String()))
	}
	return t
}

// findSeparator prefers the separator that sets dates apart, then the one that
// gives most lines the same number of fields.
func findSeparator(text string) rune {
	lines := strings.SplitAfterN(text, "\n", sampleLines+1)
	sample := strings.Join(lines[:min(len(lines), sampleLines)], "")
	best, bestScore := ',', 0
	for _, separator := range "\t;,|" {
		dated, widths, alike := 0, map[int]int{}, 0
		for _, row := range split(sample, separator).Rows {
			if len(row.Cells) < 2 {
				continue
			}
			widths[len(row.Cells)]++
			alike = max(alike, widths[len(row.Cells)])
			if slices.ContainsFunc(row.Cells, isTime) {
				dated++
			}
		}
		if score := 2*dated + alike; score > bestScore {
			best, bestScore = separator, score
		}
	}
	return best
}

func split(text string, separator rune) *Table {
	t := &Table{Separator: separator, Format: "text with " + separatorNames[separator]}
	records := newReader(text, separator)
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
	t.Rows = nil
	for i, line := range strings.Split(text, "\n") {
		records = newReader(strings.TrimRight(line, " "), separator)
		records.LazyQuotes = true
		if cells, err := records.Read(); err == nil {
			t.add(i+1, cells)
		}
	}
	return t
}

func newReader(text string, separator rune) *csv.Reader {
	records := csv.NewReader(strings.NewReader(text))
	records.Comma = separator
	records.FieldsPerRecord = -1
	records.TrimLeadingSpace = separator != '\t'
	return records
}
