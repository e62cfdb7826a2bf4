package main

import (
	"fmt"

	"github.com/spf13/cobra"
)

func init() {
	cmd := &cobra.Command{Use: "site", Short: "Change which daemon of a cluster serves a site"}
	cmd.AddCommand(siteMoveCommand(), siteAdoptCommand())
	root.AddCommand(cmd)
}

func siteMoveCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "move",
		Short: "Move a site, with its history, to another daemon",
		Long: "Move a site, with its history, to another daemon. Both must be running with the site in\n" +
			"their configurations. --config may be that of any daemon of the cluster.",
		Args: cobra.NoArgs,
	}
	file := configFlag(cmd)
	site := cmd.Flags().String("site", "", "the site's `id`")
	to := cmd.Flags().String("to", "", "the cluster.name of the `daemon` that takes it")
	_, _ = cmd.MarkFlagRequired("site"), cmd.MarkFlagRequired("to")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		conn, err := file.connectCluster(cmd)
		if err != nil {
			return err
		}
		defer conn.Close()
		if err := conn.Move(cmd.Context(), *site, *to); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Site %s is on %s.\n", *site, *to)
		return nil
	}
	return cmd
}

func siteAdoptCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "adopt",
		Short: "Give this daemon a site whose daemon is gone, without its history",
		Long: "Make the configuration's daemon the home of a site that nobody serves. No history is copied:\n" +
			"the site goes on from what this daemon's database holds of it, which may be nothing.",
		Args: cobra.NoArgs,
	}
	file, id := configFlag(cmd), siteFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		conn, err := file.connectCluster(cmd)
		if err != nil {
			return err
		}
		defer conn.Close()
		site, err := file.site(*id)
		if err != nil {
			return err
		}
		if err := conn.Adopt(cmd.Context(), site.ID); err != nil {
			return err
		}
		fmt.Fprintf(cmd.OutOrStdout(), "Site %s is on %s.\n", site.ID, file.config.Cluster.Name)
		return nil
	}
	return cmd
}
