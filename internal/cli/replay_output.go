package cli

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"offpeak/internal/study/replay"
)

// ReplayOutput is the flags that say what a replay prints and writes.
type ReplayOutput struct {
	Format Format
	// By is the one table to print, from replay.Views.
	By string
	// HTML is the path of a report to write as well.
	HTML string
}

// check finds mistakes before a long replay, not after it.
func (o ReplayOutput) check(fromStore bool) error {
	if o.By != "" && !slices.Contains(replay.Views, o.By) {
		return fmt.Errorf("--by: must be one of %s, got %q", strings.Join(replay.Views, ", "), o.By)
	}
	if strings.HasPrefix(o.By, "plan") && !fromStore {
		return fmt.Errorf("--by %s: only a replay from the store has stored plans", o.By)
	}
	if o.HTML == "" {
		return nil
	}
	if info, err := os.Stat(o.HTML); err == nil && info.IsDir() {
		return fmt.Errorf("--html: %s is a folder", o.HTML)
	}
	if _, err := os.Stat(filepath.Dir(o.HTML)); err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	return nil
}

func (o ReplayOutput) write(w io.Writer, result *replay.Result) error {
	err := o.print(w, result)
	if o.HTML != "" {
		var page bytes.Buffer
		if err := result.WriteHTML(&page); err != nil {
			return err
		}
		err = errors.Join(err, os.WriteFile(o.HTML, page.Bytes(), 0o666))
	}
	return err
}

func (o ReplayOutput) print(w io.Writer, result *replay.Result) error {
	view := cmp.Or(o.By, "strategy")
	if o.By == "" && len(result.Plans) > 0 {
		view = "plan"
	}
	switch {
	case o.Format.JSON:
		return writeJSON(w, result)
	case o.Format.CSV:
		return replayTable(result, view).writeCSV(w)
	case o.By != "":
		return replayTable(result, view).writeText(w)
	}
	return writeReplaySummary(w, result)
}

func writeReplaySummary(w io.Writer, result *replay.Result) error {
	if len(result.Plans) > 0 {
		if err := replayTable(result, "plan").writeText(w); err != nil {
			return err
		}
		writeParagraph(w, "Figures are for each plan's whole horizon.", result.Explanations())
		fmt.Fprint(w, "\nAs published, ")
	}
	fmt.Fprintf(w, "%s\n\n", result.Scope())
	err := replayTable(result, "strategy").writeText(w)
	writeParagraph(w, "Assumptions", result.Assumptions)
	writeParagraph(w, "Notes", result.Notes)
	if len(result.Unserved) > 0 {
		fmt.Fprintln(w, "\n--by unserved lists the requests that were not served in full, with reasons.")
	}
	return err
}

func replayTable(result *replay.Result, view string) *listing {
	table := result.Table(view)
	return &listing{append([][]string{table.Header}, table.Rows...)}
}

func writeParagraph(w io.Writer, heading string, lines []string) {
	const most = 12
	if len(lines) > most {
		lines = append(lines[:most:most], fmt.Sprintf("and %d more, which --json and --html list", len(lines)-most))
	}
	if len(lines) > 0 {
		fmt.Fprintf(w, "\n%s\n  %s\n", heading, strings.Join(lines, "\n  "))
	}
}
