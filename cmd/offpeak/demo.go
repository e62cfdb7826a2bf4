package main

import (
	"time"

	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/internal/neighbourhood"
)

func init() { root.AddCommand(demoCommand()) }

func demoCommand() *cobra.Command {
	var c cli.Demo
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Run a generated neighbourhood for some days on a fast clock, and print before and after",
		Long: "Run simulated meters against a daemon of their own, through broker, cron, solver and store.\n" +
			"It uses free ports on loopback and a temporary folder, and leaves nothing behind.",
		Example: "  offpeak demo\n  offpeak demo --watch\n  offpeak demo --homes 500 --date 2026-01-12 --days 7",
		Args:    cobra.NoArgs,
		RunE:    run(&c),
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Date, "date", "2026-03-16", "first day")
	flags.IntVar(&c.Simulation.Days, "days", 3, "how many days; with --watch, how many are played at full speed")
	flags.Float64Var(&c.Simulation.Effort, "effort", 0.15, "work spent on each plan; a daemon's default is 1")
	flags.Float64Var(&c.Simulation.ControlShare, "control-share", 0, "share of homes that stay on the flat tariff, to be compared with the others")
	optional(flags, &c.Simulation.Overrides.PeakCost, "peak-cost", neighbourhood.PeakCost, "money per kW of peak")
	peakPeriodFlag(flags, &c.Simulation.Overrides.PeakPeriod)
	optional(flags, &c.Simulation.Overrides.FeederLimitKW, "feeder-limit-kw", 0, feederLimitUsage)
	flags.BoolVar(&c.Watch, "watch", false, "keep running behind the dashboard, until Ctrl-C")
	flags.StringVar(&c.Dashboard.Listen, "listen", "127.0.0.1:0", "with --watch, the dashboard's address; port 0 takes a free one")
	flags.DurationVar(&c.Dashboard.Pace, "pace", time.Second, "with --watch, how long a quarter of an hour takes")
	neighbourhoodFlags(cmd, &c.Neighbourhood)
	verboseFlag(cmd, &c.Verbose)
	return cmd
}
