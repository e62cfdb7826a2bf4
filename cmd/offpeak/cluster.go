package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"offpeak/internal/cluster"
)

func init() { root.AddCommand(clusterCommand()) }

func clusterCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "cluster", Short: "Set up and inspect a NATS cluster"}
	cmd.AddCommand(clusterKeysCommand())
	return cmd
}

func clusterKeysCommand() *cobra.Command {
	var nodes []string
	cmd := &cobra.Command{
		Use:     "keys DIR",
		Short:   "Write the secrets of a new cluster's nodes, daemons and workers",
		Example: "  offpeak cluster keys keys --nodes 10.0.0.1:6222,10.0.0.2:6222,10.0.0.3:6222",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			paths, err := cluster.WriteKeys(args[0], nodes)
			for _, path := range paths {
				fmt.Fprintln(cmd.OutOrStdout(), path)
			}
			return err
		},
	}
	cmd.Flags().StringSliceVar(&nodes, "nodes", nil, "the addresses at which the nodes reach each other")
	_ = cmd.MarkFlagRequired("nodes")
	return cmd
}
