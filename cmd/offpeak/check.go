package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(checkCommand()) }

func checkCommand() *cobra.Command {
	var c cli.Check
	cmd := &cobra.Command{
		Use:   "check [BACKUP]",
		Short: "Verify every record of the database, or of a backup",
		Args:  cobra.MaximumNArgs(1),
		RunE:  run(&c, &c.Backup),
	}
	configFlag(cmd, &c.Config)
	return cmd
}
