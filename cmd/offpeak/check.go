package main

import (
	"fmt"
	"strconv"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/storage"
)

func init() { root.AddCommand(checkCommand()) }

func checkCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "check [BACKUP]", Short: "Verify every record of the database, or of a backup", Args: cobra.MaximumNArgs(1)}
	file := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		report := func(summary storage.Summary, err error) error {
			if err != nil {
				return err
			}
			return printDatabase(cmd, "Sound", summary)
		}
		if len(args) > 0 {
			return report(storage.CheckFile(args[0]))
		}
		return file.ask(admin.Read, func(client *control.Client) error {
			return report(admin.Check.Call(cmd.Context(), client, admin.None{}))
		})
	}
	return cmd
}

func printDatabase(cmd *cobra.Command, verdict string, summary storage.Summary) error {
	fmt.Fprintf(cmd.OutOrStdout(), "%s: format %d, %d records in %d bytes.\n", verdict, summary.Format, summary.Records, summary.Bytes)
	rows := newListing("site", "meters", "plans", "requests", "reading_days")
	for _, s := range summary.Sites {
		rows.add(s.ID, strconv.Itoa(s.Meters), strconv.Itoa(s.Plans), strconv.Itoa(s.Requests), strconv.Itoa(s.ReadingDays))
	}
	return rows.writeText(cmd.OutOrStdout())
}
