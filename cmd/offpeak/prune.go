package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

func init() { root.AddCommand(pruneCommand()) }

func pruneCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prune --before DAY",
		Short: "Delete a site's old history now, as retention_days does each night",
		Args:  cobra.NoArgs,
	}
	file, id := configFlag(cmd), siteFlag(cmd)
	before := cmd.Flags().String("before", "", "the first `day` to keep, such as 2026-03-01")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		first, err := cycle.ParseDate(*before)
		if err != nil {
			return fmt.Errorf("--before: %w", err)
		}
		return file.ask(admin.Write, func(client *control.Client) error {
			site, err := file.site(*id)
			if err != nil {
				return err
			}
			if first > site.Date(time.Now()) {
				return fmt.Errorf("--before: %s is in the future", first)
			}
			deleted, err := admin.Prune.Call(cmd.Context(), client, admin.Query{Site: site.ID, First: first})
			if err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Deleted %d records of site %s.\n", deleted, site.ID)
			return nil
		})
	}
	return cmd
}
