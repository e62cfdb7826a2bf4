package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"offpeak/internal/study/replay"
)

// replayOutput is the flags that say what a replay prints and writes.
type replayOutput struct {
	form     *listingForm
	by, html string
}

func replayOutputFlags(cmd *cobra.Command) *replayOutput {
	o := &replayOutput{form: listingFlags(cmd)}
	cmd.Flags().StringVar(&o.by, "by", "", "print only this `table`: "+strings.Join(replay.Views, ", "))
	cmd.Flags().StringVar(&o.html, "html", "", "also write a report with charts to this `file`")
	cmd.MarkFlagsMutuallyExclusive("by", "json")
	return o
}

// check finds mistakes before a long replay, not after it.
func (o *replayOutput) check(stored bool) error {
	if o.by != "" && !slices.Contains(replay.Views, o.by) {
		return fmt.Errorf("--by: must be one of %s, got %q", strings.Join(replay.Views, ", "), o.by)
	}
	if strings.HasPrefix(o.by, "plan") && !stored {
		return fmt.Errorf("--by %s: only a replay from the store has stored plans", o.by)
	}
	if o.html == "" {
		return nil
	}
	if info, err := os.Stat(o.html); err == nil && info.IsDir() {
		return fmt.Errorf("--html: %s is a folder", o.html)
	}
	if _, err := os.Stat(filepath.Dir(o.html)); err != nil {
		return fmt.Errorf("--html: %w", err)
	}
	return nil
}

func (o *replayOutput) write(cmd *cobra.Command, result *replay.Result) error {
	err := o.print(cmd, result)
	if o.html != "" {
		var page bytes.Buffer
		if err := result.WriteHTML(&page); err != nil {
			return err
		}
		err = errors.Join(err, os.WriteFile(o.html, page.Bytes(), 0o666))
	}
	return err
}

func (o *replayOutput) print(cmd *cobra.Command, result *replay.Result) error {
	out := cmd.OutOrStdout()
	table := func(view string) *listing {
		t := result.Table(view)
		return &listing{append([][]string{t.Header}, t.Rows...)}
	}
	view := o.by
	if view == "" && len(result.Plans) > 0 {
		view = "plan"
	} else if view == "" {
		view = "strategy"
	}
	switch {
	case o.form.json:
		return printIndented(cmd, result)
	case o.form.csv:
		return table(view).writeCSV(out)
	case o.by != "":
		return table(view).writeText(out)
	}
	paragraph := func(heading string, lines []string) {
		const most = 12
		if len(lines) > most {
			lines = append(lines[:most:most], fmt.Sprintf("and %d more, which --json and --html list", len(lines)-most))
		}
		if len(lines) > 0 {
			fmt.Fprintf(out, "\n%s\n  %s\n", heading, strings.Join(lines, "\n  "))
		}
	}
	if len(result.Plans) > 0 {
		if err := table("plan").writeText(out); err != nil {
			return err
		}
		paragraph("Figures are for each plan's whole horizon.", result.Explanations())
		fmt.Fprint(out, "\nAs published, ")
	}
	fmt.Fprintf(out, "%s\n\n", result.Scope())
	err := table("strategy").writeText(out)
	paragraph("Assumptions", result.Assumptions)
	paragraph("Notes", result.Notes)
	if len(result.Unserved) > 0 {
		fmt.Fprintln(out, "\n--by unserved lists the requests that were not served in full, with reasons.")
	}
	return err
}
