package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(clusterCommand()) }

func clusterCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "cluster", Short: "Set up and inspect a NATS cluster"}
	cmd.AddCommand(clusterKeysCommand(), clusterStatusCommand())
	return cmd
}

func clusterKeysCommand() *cobra.Command {
	var c cli.ClusterKeys
	cmd := &cobra.Command{
		Use:     "keys DIR",
		Short:   "Write the secrets of a new cluster's nodes, daemons and workers",
		Example: "  offpeak cluster keys keys --nodes 10.0.0.1:6222,10.0.0.2:6222,10.0.0.3:6222",
		Args:    cobra.ExactArgs(1),
		RunE:    run(&c, &c.Dir),
	}
	cmd.Flags().StringSliceVar(&c.Nodes, "nodes", nil, "the addresses at which the nodes reach each other")
	require(cmd, "nodes")
	return cmd
}

func clusterStatusCommand() *cobra.Command {
	var c cli.ClusterStatus
	cmd := &cobra.Command{
		Use:   "status",
		Short: "Show who serves each site, and the jobs that were set aside",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	configFlag(cmd, &c.Config)
	cmd.Flags().BoolVar(&c.JSON, "json", false, "print JSON")
	return cmd
}
