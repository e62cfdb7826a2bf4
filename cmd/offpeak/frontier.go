package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(frontierCommand()) }

func frontierCommand() *cobra.Command {
	var c cli.Frontier
	cmd := &cobra.Command{
		Use:     "frontier FILE",
		Short:   "Show net revenue against peak over a range of peak costs",
		Example: "  offpeak frontier bench/problems/mix-small-k600.json --peak-costs 0,100,300,1000",
		Args:    cobra.ExactArgs(1),
		RunE:    run(&c, &c.Path),
	}
	flags := cmd.Flags()
	flags.Float64SliceVar(&c.PeakCosts, "peak-costs", nil, "the peak costs to solve for; if none, from 0 to 4 times the file's")
	flags.StringVar(&c.Job.Method, "method", "auto", "as for solve")
	flags.DurationVar(&c.Job.TimeLimit, "time-limit", 0, "cut each solve off after this long (default: never)")
	flags.Uint64Var(&c.Job.Seed, "seed", 0, "picks the method's random choices")
	flags.Float64Var(&c.Job.Effort, "effort", 0.5, "scales each solve's work budget")
	formatFlags(cmd, &c.Format)
	clusterFlag(cmd, &c.Workers)
	return cmd
}
