package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := historyCommand()
	cmd.AddCommand(historyPricesCommand(), historySchedulesCommand(), historyRejectedCommand())
	root.AddCommand(cmd)
}

func historyCommand() *cobra.Command {
	var c cli.History
	cmd := &cobra.Command{
		Use:   "history",
		Short: "List each day's metered peak and its plan, whether or not the daemon is running",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	configFlag(cmd, &c.Config)
	dayRangeFlags(cmd, &c.Days)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Site, "site", "", "only the site with this `id`")
	return cmd
}

func historyPricesCommand() *cobra.Command {
	var c cli.HistoryPrices
	cmd := &cobra.Command{
		Use:   "prices DATE",
		Short: "Show a day's prices, and its metered and planned load, slot by slot",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.Date),
	}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	return cmd
}

func historySchedulesCommand() *cobra.Command {
	var c cli.HistorySchedules
	cmd := &cobra.Command{
		Use:   "schedules DATE",
		Short: "Show when each device ran, or is to run, on a day",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.Date),
	}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Meter, "meter", "", "only the meter with this `id`")
	return cmd
}

func historyRejectedCommand() *cobra.Command {
	var c cli.HistoryRejected
	cmd := &cobra.Command{
		Use:   "rejected",
		Short: "List the latest requests that were rejected or missed, with reasons",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Meter, "meter", "", "only the meter with this `id`")
	cmd.Flags().Uint16Var(&c.Limit, "limit", 50, "how many at most; 0 for all that are kept")
	return cmd
}
