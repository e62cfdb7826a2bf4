package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"github.com/spf13/cobra"

	"offpeak/importer"
)

// listing is rows under a header, for people or as CSV.
type listing struct{ rows [][]string }

func newListing(header ...string) *listing { return &listing{[][]string{header}} }

func (l *listing) add(cells ...string) { l.rows = append(l.rows, cells) }

func (l *listing) writeText(w io.Writer) error {
	columns := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	for _, row := range l.rows {
		cells := make([]string, len(row))
		for i, cell := range row { // a meter's text must not steer the terminal
			cells[i] = strings.Join(strings.FieldsFunc(cell, unicode.IsControl), " ")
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

// listingForm is the --json and --csv flags.
type listingForm struct{ json, csv bool }

func listingFlags(cmd *cobra.Command) *listingForm {
	form := new(listingForm)
	cmd.Flags().BoolVar(&form.json, "json", false, "print JSON")
	cmd.Flags().BoolVar(&form.csv, "csv", false, "print CSV")
	cmd.MarkFlagsMutuallyExclusive("json", "csv")
	return form
}

// printListing prints items as JSON, or else their rows. For people, no rows are explained by ifEmpty.
func printListing[T any](cmd *cobra.Command, form *listingForm, items []T, rows *listing, ifEmpty string) error {
	switch {
	case form.json:
		return printIndented(cmd, append([]T{}, items...))
	case form.csv:
		return rows.writeCSV(cmd.OutOrStdout())
	case len(rows.rows) == 1:
		cmd.PrintErrln(ifEmpty)
		return nil
	}
	return rows.writeText(cmd.OutOrStdout())
}

func printIndented[T any](cmd *cobra.Command, value T) error {
	encoder := json.NewEncoder(cmd.OutOrStdout())
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}

func numberCell(value float64, decimals int) string {
	return strconv.FormatFloat(value, 'f', decimals, 64)
}

func timeCell(t time.Time, zone *time.Location) string {
	if t.IsZero() {
		return ""
	}
	return t.In(zone).Format(time.RFC3339)
}
