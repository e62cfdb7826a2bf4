package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/requestlog"
	"offpeak/simulator"
)

func init() { root.AddCommand(playCommand()) }

func playCommand() *cobra.Command {
	c := cli.Play{Simulation: simulator.Play{Site: cycle.DefaultSite()}}
	cmd := &cobra.Command{
		Use:   "play",
		Short: "Play a day of a charging log through simulated meters, MQTT, the nightly run and the store",
		Long: "Give each meter of a charging log or request list an MQTT connection to a daemon of their own, and\n" +
			"play the day on a fast clock. Each asks at its plug-in, and the days before serve as history.\n" +
			"Every request is served in full or listed with a reason.\n" +
			"For long ranges and baselines, 'offpeak replay' is faster.",
		Example: "  offpeak play --requests sessions.csv --prices elspot.csv --prices-column Tr.heim --date 2019-11-05",
		Args:    cobra.NoArgs,
		RunE:    run(&c),
	}
	flags, site := cmd.Flags(), &c.Simulation.Site
	flags.SortFlags = false
	flags.StringVar(&c.Requests.Path, "requests", "", "charging log or request list")
	flags.StringVar(&c.Prices.Path, "prices", "", "spot prices")
	flags.StringVar(&c.Date, "date", "", "day whose requests are played, such as 2019-11-05")
	flags.IntVar(&c.Simulation.Days, "days", 1, "how many days from --date")
	flags.StringVar(&c.TimeZone, "time-zone", "", "time zone of the site, and of files that fix none (default: the log's)")
	flags.Float64Var(&c.Simulation.MaxKW, "max-kw", requestlog.Usual.MaxKW, "charger power where the log gives none")
	flags.Float64Var(&site.MinKW, "min-kw", site.MinKW, "least power of a charger where the log gives none; 0 for any")
	flags.BoolVar(&c.Simulation.Announced, "announced", false, "have each meter ask on the day before, and not at its plug-in")
	flags.Float64Var(&site.DelayCost, "delay-cost", cli.DefaultDelayCost, "per kWh and hour, where the log gives none")
	flags.Float64Var(&site.PriceMax, "price-max", neighbourhood.PriceMax, "flat tariff and ceiling, per kWh")
	flags.Float64Var(&site.PeakCost, "peak-cost", neighbourhood.PeakCost, "per kW of peak")
	peakPeriodFlag(flags, &site.PeakPeriod)
	flags.Float64Var(&site.FeederLimitKW, "feeder-limit-kw", 0, feederLimitUsage)
	flags.Float64Var(&site.Effort, "effort", 0.3, "work spent on each plan; a daemon's default is 1")
	verboseFlag(cmd, &c.Verbose)
	requestFlags(flags, "requests-", &c.Requests.Options)
	priceFlags(flags, "prices-", &c.Prices.Options)
	require(cmd, "requests", "prices", "date")
	return cmd
}
