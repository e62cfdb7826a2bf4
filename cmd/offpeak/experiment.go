package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(experimentCommand()) }

func experimentCommand() *cobra.Command {
	var c cli.Experiment
	cmd := &cobra.Command{
		Use:   "experiment",
		Short: "Rerun the published experiment on PH and PSH",
		Long: `Rerun the experiment of Afşar, Brotcorne, Marcotte and Savard on PH and PSH.

Each instance is solved at peak costs from 200 to 1000 by ph, psh, mip and auto. The tables give
the peak cut, the gain, and the gap to the best plan known, before and after the closing MIP.
The results depend on the work, not on the clock. The default takes about 12 minutes of CPU.`,
		Example: "  offpeak experiment --families mix --windows narrow --instances 1\n  offpeak experiment --instances 10 --work 150",
		Args:    cobra.NoArgs,
		RunE:    run(&c),
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&c.Families, "families", []string{"pre", "non", "mix"}, "the families of problems")
	flags.StringSliceVar(&c.Windows, "windows", []string{"wide", "narrow"}, "wide is twice the running time, and narrow 1.2 times")
	flags.IntVar(&c.Instances, "instances", 3, "instances of each family; the paper has 10")
	flags.Float64Var(&c.Work, "work", 3, "limit for each closing MIP, very roughly in seconds; the paper has 150")
	flags.BoolVar(&c.Large, "large", false, "take instances of 100 to 200 devices, and not of 30 to 60")
	flags.Uint64Var(&c.Seed, "seed", 1, "picks the first instance")
	formatFlags(cmd, &c.Format)
	return cmd
}
