package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := &cobra.Command{Use: "site", Short: "Change which daemon of a cluster serves a site"}
	cmd.AddCommand(siteMoveCommand(), siteAdoptCommand())
	root.AddCommand(cmd)
}

func siteMoveCommand() *cobra.Command {
	var c cli.SiteMove
	cmd := &cobra.Command{
		Use:   "move",
		Short: "Move a site, with its history, to another daemon",
		Long: "Move a site, with its history, to another daemon. Both must be running with the site in\n" +
			"their configurations. --config may be that of any daemon of the cluster.",
		Args: cobra.NoArgs,
		RunE: run(&c),
	}
	configFlag(cmd, &c.Config)
	cmd.Flags().StringVar(&c.Site, "site", "", "the site's `id`")
	cmd.Flags().StringVar(&c.To, "to", "", "the cluster.name of the `daemon` that takes it")
	require(cmd, "site", "to")
	return cmd
}

func siteAdoptCommand() *cobra.Command {
	var c cli.SiteAdopt
	cmd := &cobra.Command{
		Use:   "adopt",
		Short: "Give this daemon a site whose daemon is gone, without its history",
		Long: "Make the configuration's daemon the home of a site that nobody serves. No history is copied:\n" +
			"the site goes on from what this daemon's database holds of it, which may be nothing.",
		Args: cobra.NoArgs,
		RunE: run(&c),
	}
	siteFlags(cmd, &c.Site)
	return cmd
}
