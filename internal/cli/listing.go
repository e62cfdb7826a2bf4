package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/safetext"
)

// Format is the --json and --csv flags. With neither, output is for people.
type Format struct{ JSON, CSV bool }

func (f Format) forPeople() bool { return !f.JSON && !f.CSV }

// listing is rows under a header, for people or as CSV.
type listing struct{ rows [][]string }

func newListing(header ...string) *listing { return &listing{[][]string{header}} }

func (l *listing) add(cells ...string) { l.rows = append(l.rows, cells) }

func (l *listing) writeText(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range l.rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = safetext.Line(cell)
		}
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	return columns.Flush()
}

func (l *listing) writeCSV(w io.Writer) error {
	out := importer.NewCSVWriter(w)
	for _, row := range l.rows {
		out.Write(row)
	}
	return out.Flush()
}

// printListing prints items as JSON, or else their rows. People get ifEmpty in place of an empty table.
func printListing[T any](console Console, format Format, items []T, rows *listing, ifEmpty string) error {
	switch {
	case format.JSON:
		return writeJSON(console.Out, append([]T{}, items...))
	case format.CSV:
		return rows.writeCSV(console.Out)
	case len(rows.rows) == 1:
		fmt.Fprintln(console.Err, ifEmpty)
		return nil
	}
	return rows.writeText(console.Out)
}

func writeJSON[T any](w io.Writer, value T) error {
	encoder := json.NewEncoder(safetext.JSON(w))
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func moneyCell(amount float64) string { return numberCell(cycle.RoundMoney(amount), 2) }

func numberCell(value float64, decimals int) string {
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

func timeCell(t time.Time, zone *time.Location) string {
	if t.IsZero() {
		return ""
	}
	return t.In(zone).Format(time.RFC3339)
}
