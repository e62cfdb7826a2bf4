package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
)

func init() {
	cmd := effectCommand()
	cmd.AddCommand(effectGroupsCommand())
	root.AddCommand(cmd)
}

func effectCommand() *cobra.Command {
	var c cli.Effect
	cmd := &cobra.Command{
		Use:   "effect",
		Short: "Compare the managed homes with the control group: peak, load by hour, bills and overrides",
		Long: "Compare what was metered in the managed homes and in the site's control_group, which stays on\n" +
			"the flat tariff and runs at once. Each difference has a 95 % confidence interval.",
		Example: "  offpeak effect --from 2026-03-01 --to 2026-03-28",
		Args:    cobra.NoArgs,
		RunE:    run(&c),
	}
	siteFlags(cmd, &c.Site)
	dayRangeFlags(cmd, &c.Days)
	formatFlags(cmd, &c.Format)
	return cmd
}

func effectGroupsCommand() *cobra.Command {
	var c cli.EffectGroups
	cmd := &cobra.Command{
		Use:   "groups",
		Short: "List which group the configuration puts each meter in",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	siteFlags(cmd, &c.Site)
	formatFlags(cmd, &c.Format)
	return cmd
}
