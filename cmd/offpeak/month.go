package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "month", Short: "Close months, and list their statements"}
	cmd.AddCommand(monthListCommand(), monthCloseCommand(), monthStatementsCommand())
	root.AddCommand(group(cmd))
}

func monthListCommand() *cobra.Command {
	var c cli.MonthList
	cmd := &cobra.Command{Use: "list", Short: "List the closed and the open months", Args: cobra.NoArgs, RunE: run(&c)}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	return cmd
}

func monthCloseCommand() *cobra.Command {
	var c cli.MonthClose
	cmd := &cobra.Command{
		Use:   "close MONTH",
		Short: "Make the bills of a month, such as 2026-03, final",
		Long: "Make the bills of a month, such as 2026-03, final. This cannot be undone.\n" +
			"Readings that come later for its days go onto the next open month.",
		Args: cobra.ExactArgs(1),
		RunE: run(&c, &c.Month),
	}
	siteFlags(cmd, &c.Site)
	return cmd
}

func monthStatementsCommand() *cobra.Command {
	var c cli.MonthStatements
	cmd := &cobra.Command{
		Use:   "statements MONTH",
		Short: "List what each household owes for a month, such as 2026-03",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.Month),
	}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	cmd.Flags().StringVar(&c.Meter, "meter", "", "only that of the meter with this `id`")
	return cmd
}
