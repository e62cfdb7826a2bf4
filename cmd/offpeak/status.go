package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(statusCommand()) }

func statusCommand() *cobra.Command {
	var c cli.Status
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show how the running daemon's sites are doing",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	configFlag(cmd, &c.Config)
	formatFlags(cmd, &c.Format)
	return cmd
}
