package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "alert", Short: "Work with the webhook that is told of faults"}
	cmd.AddCommand(alertTestCommand())
	root.AddCommand(group(cmd))
}

func alertTestCommand() *cobra.Command {
	var c cli.AlertTest
	cmd := &cobra.Command{
		Use:   "test",
		Short: "Have the running daemon send a test message to the webhook",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	return cmd
}
