package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(settleCommand()) }

func settleCommand() *cobra.Command {
	var c cli.Settle
	cmd := &cobra.Command{
		Use:   "settle",
		Short: "Set readings against the plans: each household's bill, flat-tariff bill and how closely it followed",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	dayRangeFlags(cmd, &c.Days)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Meter, "meter", "", "list the days of the meter with this `id`, instead of every meter's sum")
	return cmd
}
