package main

import (
	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/internal/cycle"
)

func init() { root.AddCommand(initCommand()) }

func initCommand() *cobra.Command {
	c := cli.Init{Site: cycle.DefaultSite()}
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write a commented configuration to start from",
		Args:  cobra.NoArgs,
		RunE:  run(&c),
	}
	flags := cmd.Flags()
	flags.StringVar(&c.Path, "config", cli.LocalConfig, "the `file` to write")
	flags.StringVar(&c.DataDir, "data-dir", "./data", "`folder` for the database, from the file's folder")
	flags.StringVar(&c.ID, "site", "elm", "the site's `id`")
	flags.StringVar(&c.TimeZone, "time-zone", "", "the site's `zone`, such as Europe/Berlin (default: this machine's)")
	flags.StringVar(&c.Currency, "currency", c.Currency, "three-letter `code`")
	flags.Float64Var(&c.PriceMax, "price-max", 0.30, "highest `price` per kWh")
	flags.Float64Var(&c.PeakCost, "peak-cost", 0.50, "`cost` per kW of peak")
	peakPeriodFlag(flags, &c.PeakPeriod)
	flags.Float64Var(&c.FeederLimitKW, "feeder-limit-kw", 0, feederLimitUsage)
	flags.BoolVar(&c.Anonymous, "anonymous", false, "let any program on this machine act as any meter, for trying things out")
	return cmd
}
