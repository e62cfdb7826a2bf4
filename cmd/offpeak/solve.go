package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"offpeak/grid"
	"offpeak/internal/cli/planview"
	"offpeak/internal/files/textfile"
	"offpeak/pricing"
)

func init() { root.AddCommand(solveCommand()) }

func solveCommand() *cobra.Command {
	var (
		options pricing.Options
		margin  float64
		asJSON  bool
	)
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Find the prices and schedules for one problem file",
		Long: `Find the prices and schedules for one problem file; - reads standard input.

The plan is verified before it is printed. The time limit or Ctrl-C cuts the method
off, and its best plan so far is printed, marked as cut off.`,
		Example: `  offpeak solve bench/problems/mix-small-k600.json
  offpeak generate --devices 1000 | offpeak solve - --time-limit 5s --json > plan.json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if options.Effort == 0 {
				return errors.New("--effort: must be above 0")
			}
			began := time.Now()
			p, err := readProblem(cmd.Context(), args[0], cmd.InOrStdin())
			if err != nil {
				return err
			}
			if cmd.Flags().Changed("margin") {
				p.Margin = margin
			}
			if options.TimeLimit > 0 { // reading counts too
				options.TimeLimit = max(options.TimeLimit-time.Since(began), time.Nanosecond)
			} else if options.Method == "exact" {
				cmd.PrintErrln("exact runs until the optimum is proven, which can take hours; Ctrl-C prints the best plan so far")
			}
			plan, err := solveWithProgress(cmd.Context(), p, options)
			if err != nil {
				return err
			}
			if asJSON {
				return planview.WriteJSON(cmd.OutOrStdout(), plan)
			}
			return planview.WriteSummary(cmd.OutOrStdout(), p, plan, time.Since(began))
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Method, "method", "auto", "one of "+strings.Join(pricing.Methods(), ", "))
	flags.DurationVar(&options.TimeLimit, "time-limit", 0, "cut the method off after this long, such as 5s (default: never)")
	flags.Uint64Var(&options.Seed, "seed", 0, "picks the method's random choices")
	flags.Float64Var(&options.Effort, "effort", 1, "scales the method's work budget")
	flags.Float64Var(&margin, "margin", 0, "money per kWh by which a moved run must beat every earlier option (default: the file's)")
	flags.BoolVar(&asJSON, "json", false, "print the solution file instead of a summary")
	return cmd
}

// readProblem reads a problem file, or stdin for "-". It gives up when ctx ends, since
// a terminal or a pipe may never deliver.
func readProblem(ctx context.Context, path string, stdin io.Reader) (*grid.Problem, error) {
	var p *grid.Problem
	done := make(chan error, 1)
	go func() {
		text, err := readText(path, stdin)
		if err == nil {
			if p, err = grid.ParseProblem(text); err != nil && path != "-" {
				err = fmt.Errorf("%s: %w", path, err)
			}
		}
		done <- err
	}()
	select {
	case err := <-done:
		return p, err
	case <-ctx.Done():
		return nil, fmt.Errorf("interrupted while reading %s", path)
	}
}

func readText(path string, stdin io.Reader) ([]byte, error) {
	if path != "-" {
		return textfile.Read(path)
	}
	data, err := io.ReadAll(stdin)
	if err != nil {
		return nil, err
	}
	text, _, err := textfile.Convert(data)
	return text, err
}

// solveWithProgress shows the time passing, if a terminal is watching.
func solveWithProgress(ctx context.Context, p *grid.Problem, options pricing.Options) (*grid.Plan, error) {
	if !term.IsTerminal(int(os.Stderr.Fd())) {
		return pricing.Solve(ctx, p, options)
	}
	solved, cleared := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(cleared)
		defer fmt.Fprint(os.Stderr, "\r\x1b[K")
		began, seconds := time.Now(), time.Tick(time.Second)
		for {
			select {
			case <-solved:
				return
			case <-seconds:
				fmt.Fprintf(os.Stderr, "\rsolving for %.0f s; Ctrl-C prints the best plan so far", time.Since(began).Seconds())
			}
		}
	}()
	defer func() { close(solved); <-cleared }()
	return pricing.Solve(ctx, p, options)
}
