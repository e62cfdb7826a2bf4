package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(restoreCommand()) }

func restoreCommand() *cobra.Command {
	var c cli.Restore
	cmd := &cobra.Command{
		Use:   "restore FILE",
		Short: "Put a backup in the database's place, while the daemon is stopped",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.Path),
	}
	configFlag(cmd, &c.Config)
	return cmd
}
