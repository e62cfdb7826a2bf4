package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(pruneCommand()) }

func pruneCommand() *cobra.Command {
	var c cli.Prune
	cmd := &cobra.Command{
		Use:   "prune --before DAY",
		Short: "Delete a site's old history now, as retention_days does each night",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	cmd.Flags().StringVar(&c.Before, "before", "", "the first `day` to keep, such as 2026-03-01")
	return cmd
}
