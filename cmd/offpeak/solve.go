package main

import (
	"strings"

	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/pricing"
)

func init() { root.AddCommand(solveCommand()) }

func solveCommand() *cobra.Command {
	var c cli.Solve
	cmd := &cobra.Command{
		Use:   "solve FILE",
		Short: "Find the prices and schedules for one problem file",
		Long: `Find the prices and schedules for one problem file; - reads standard input.

The plan is verified before it is printed. The time limit or Ctrl-C cuts the method
off, and its best plan so far is printed, marked as cut off.`,
		Example: `  offpeak solve bench/problems/mix-small-k600.json
  offpeak generate --devices 1000 | offpeak solve - --time-limit 5s --json > plan.json`,
		Args: cobra.ExactArgs(1),
		RunE: run(&c, &c.Path),
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Options.Method, "method", "auto", "one of "+strings.Join(pricing.Methods(), ", "))
	flags.DurationVar(&c.Options.TimeLimit, "time-limit", 0, "cut the method off after this long, such as 5s (default: never)")
	flags.Uint64Var(&c.Options.Seed, "seed", 0, "picks the method's random choices")
	flags.Float64Var(&c.Options.Effort, "effort", 1, "scales the method's work budget")
	optional(flags, &c.Margin, "margin", 0, "money per kWh by which a moved run must beat every earlier option (default: the file's)")
	flags.BoolVar(&c.JSON, "json", false, "print the solution file instead of a summary")
	return cmd
}
