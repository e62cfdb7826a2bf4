package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

func init() { root.AddCommand(planCommand()) }

func planCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "plan",
		Short: "Have the running daemon plan tomorrow now",
		Long: "Have the running daemon plan tomorrow now, and return once the plan is published.\n" +
			"Tomorrow's prices are firm from then on, whatever requests still arrive.",
		Args: cobra.NoArgs,
	}
	file, id := configFlag(cmd), siteFlag(cmd)
	asJSON := cmd.Flags().Bool("json", false, "print the plan as JSON")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return file.ask(admin.Running, func(client *control.Client) error {
			site, err := file.site(*id)
			if err != nil {
				return err
			}
			plan, err := admin.PlanNow.Call(cmd.Context(), client, site.ID)
			if err != nil {
				return err
			}
			if *asJSON {
				return printIndented(cmd, plan)
			}
			out := cmd.OutOrStdout()
			fmt.Fprintf(out, "Published plan %s for site %s: %d devices in %d households.\n", plan.ID, site.ID, plan.Devices, plan.Households)
			fmt.Fprintf(out, "Peak %.1f kW (base case %.1f), net revenue %.2f %s (base case %.2f).\n",
				plan.Planned.PeakKW, plan.BaseCase.PeakKW, plan.Planned.NetRevenue, plan.Currency, plan.BaseCase.NetRevenue)
			if remarks := planRemarks(plan); remarks != "" {
				fmt.Fprintf(out, "Note: %s.\n", remarks)
			}
			return nil
		})
	}
	return cmd
}
