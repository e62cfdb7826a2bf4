package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(serveCommand()) }

func serveCommand() *cobra.Command {
	var c cli.Serve
	cmd := &cobra.Command{
		Use:   "serve",
		Short: "Run the daemon: take requests, plan each night, publish prices and schedules",
		Long:  "Run the daemon until SIGINT or SIGTERM. SIGHUP reloads the configuration.",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	configFlag(cmd, &c.Config)
	return cmd
}
