package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "config", Short: "Work with the configuration file"}
	cmd.AddCommand(configCheckCommand())
	root.AddCommand(group(cmd))
}

func configCheckCommand() *cobra.Command {
	var c cli.ConfigCheck
	cmd := &cobra.Command{
		Use:   "check [FILE]",
		Short: "Check a configuration, and say what it means",
		Args:  cobra.MaximumNArgs(1),
		PreRun: func(_ *cobra.Command, given []string) {
			if len(given) > 0 { // an empty one means the default file, as with --config
				c.Config.Path = given[0]
			}
		},
		RunE: run(&c),
	}
	configFlag(cmd, &c.Config)
	cmd.Flags().BoolVar(&c.Feeds, "feeds", false, "also read each site's spot prices and load")
	return cmd
}
