package main

import (
	"strconv"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

func init() { root.AddCommand(statusCommand()) }

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show how the running daemon's sites are doing", Args: cobra.NoArgs}
	file, form := configFlag(cmd), listingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return file.ask(admin.Running, func(client *control.Client) error {
			sites, err := admin.Status.Call(cmd.Context(), client, admin.None{})
			if err != nil {
				return err
			}
			rows := newListing("site", "connected", "solving", "plan", "next_run", "last_fault_at", "last_fault")
			for _, s := range sites {
				rows.add(s.ID, strconv.FormatBool(s.Connected), strconv.FormatBool(s.Solving), s.Plan,
					timeCell(s.NextRun, s.NextRun.Location()), timeCell(s.LastFaultAt, s.LastFaultAt.Location()), s.LastFault)
			}
			return printListing(cmd, form, sites, rows, "The daemon serves no site at present.")
		})
	}
	return cmd
}
