package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/solver"
)

func init() {
	root.AddCommand(&cobra.Command{
		Use:    solver.ChildCommand,
		Short:  "Solve one job for a parent daemon",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return solver.Serve(cmd.Context(), cmd.InOrStdin(), cmd.OutOrStdout())
		},
	})
}
