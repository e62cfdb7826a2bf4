package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() { root.AddCommand(planCommand()) }

func planCommand() *cobra.Command {
	var c cli.Plan
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Have the running daemon plan tomorrow now",
		Long: "Have the running daemon plan tomorrow now, and return once the plan is published.\n" +
			"Tomorrow's prices are firm from then on, whatever requests still arrive.\n" +
			"A feed that fails is retried briefly; spot prices that are still missing get a stand-in.",
		Args: cobra.NoArgs,
		RunE: run(&c),
	}
	siteFlags(cmd, &c.Site)
	cmd.Flags().BoolVar(&c.JSON, "json", false, "print the plan as JSON")
	cmd.Flags().BoolVar(&c.Strict, "strict", false, "exit with status 3 if the plan that went out is a fallback, or rests on stand-in spot prices")
	return cmd
}
