package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(benchCommand()) }

func benchCommand() *cobra.Command {
	var c cli.Bench
	cmd := &cobra.Command{
		Use:   "bench PATH...",
		Short: "Run methods side by side on problem files",
		Long: `Run methods side by side on problem files, or on folders of them.

Each solve is a process of its own, and its plan is verified again. A method may be
followed by @ and a time limit, and that by x and an effort: auto@60sx15, auto@x10.
Shortfalls are from the best known values in a reference.json one folder above the problem.`,
		Example: "  offpeak bench bench/problems/*-small-k600.json --methods auto@1s,auto@5s,ph@10s",
		Args:    cobra.MinimumNArgs(1),
		PreRun:  keepArgs(&c.Paths),
		RunE:    run(&c),
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&c.Methods, "methods", []string{"auto@5s", "ph@5s", "psh@5s"}, "the methods to compare")
	flags.IntVar(&c.Jobs, "jobs", 1, "solves at once; more than 1 is fair only to methods that use one core")
	formatFlags(cmd, &c.Format)
	return cmd
}
