package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(backupCommand()) }

func backupCommand() *cobra.Command {
	var c cli.Backup
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Write a checked copy of the database, while the daemon runs or not",
		Args:  cobra.ExactArgs(1),
		RunE:  run(&c, &c.Path),
	}
	configFlag(cmd, &c.Config)
	return cmd
}
