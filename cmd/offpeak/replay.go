package main

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"offpeak/internal/cli"
	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
	"offpeak/internal/study/replay"
	"offpeak/pricing"
)

func init() { root.AddCommand(replayCommand()) }

func replayCommand() *cobra.Command {
	var c cli.Replay
	cmd := &cobra.Command{
		Use:   "replay [DATE]",
		Short: "Replay stored days, or days from your own files, against three baselines",
		Long: `Replay days from the store or, with --requests or --devices, from files. Nothing is stored or published.

From the store, each plan is solved again from its inputs: as it was, or with overrides.
From files, the days are planned night after night, as the daemon would plan them.
Either is set against the flat tariff, a day and night tariff, and homes following the spot price.

Each flag of ` + "`offpeak convert`" + ` works here with its file's prefix, as in --prices-unit or --load-scale.`,
		Example: `  offpeak replay 2026-03-24 --peak-cost 2
  offpeak replay --requests sessions.csv --prices elspot-2019.csv --prices-column Tr.heim --html report.html`,
		Args: cobra.MaximumNArgs(1),
		RunE: run(&c, &c.Date),
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	siteFlags(cmd, &c.Site)
	dayRangeFlags(cmd, &c.Days)
	formatFlags(cmd, &c.Output.Format)
	flags.StringVar(&c.Output.By, "by", "", "print only this `table`: "+strings.Join(replay.Views, ", "))
	flags.StringVar(&c.Output.HTML, "html", "", "also write a report with charts to this `file`")
	optional(flags, &c.Overrides.PeakCost, "peak-cost", 0, "money per kW of peak")
	peakPeriodFlag(flags, &c.Overrides.PeakPeriod)
	optional(flags, &c.Overrides.FeederLimitKW, "feeder-limit-kw", 0, feederLimitUsage)
	optional(flags, &c.Overrides.PriceMax, "price-max", 0, "the ceiling, and the flat tariff")
	optional(flags, &c.Overrides.DelayCost, "delay-cost", 0, "money per kWh and hour of delay, for every device")
	optional(flags, &c.Overrides.Margin, "margin", 0, "money per kWh by which a delayed run must beat every earlier one")
	flags.StringVar(&c.Overrides.Method, "method", "", "one of "+strings.Join(pricing.Methods(), ", "))
	optional(flags, &c.Overrides.Effort, "effort", 0, "scales the work of each plan")
	flags.DurationVar(&c.TimeLimit, "time-limit", 0, "cuts each plan off")
	flags.StringVar(&c.Tariffs.Night, "night", replay.DefaultNight, "the cheap hours of the day and night baseline")
	optional(flags, &c.Tariffs.DayPrice, "day-price", 0, "its price by day (default: so that unmoved homes pay as on the flat tariff)")
	optional(flags, &c.Tariffs.NightPrice, "night-price", 0, "its price at night")
	optional(flags, &c.Tariffs.SpotMarkup, "spot-markup", 0, "what the spot baseline adds to each kWh (default: likewise)")
	flags.IntVar(&c.Revision, "revision", 0, "from the store: which of a day's plans (default: its last)")
	flags.IntVar(&c.Parallel, "parallel", 1, "from the store: how many days to solve at once, as with --cluster")
	flags.BoolVar(&c.Problem, "problem", false, "from the store: print the day's problem file instead, for offpeak solve")
	clusterFlag(cmd, &c.Workers)
	files := replayFileFlags(&c.Files)
	flags.AddFlagSet(files)
	cmd.PreRunE = func(*cobra.Command, []string) error { return refuseUnusedFileFlags(files) }
	cmd.MarkFlagsMutuallyExclusive("by", "json")
	cmd.MarkFlagsRequiredTogether("day-price", "night-price")
	for _, stored := range []string{"revision", "parallel", "problem"} {
		cmd.MarkFlagsMutuallyExclusive(stored, "requests")
		cmd.MarkFlagsMutuallyExclusive(stored, "devices")
	}
	return cmd
}

// replayFileFlags returns the flags that only a replay from files has.
func replayFileFlags(f *cli.ReplayFiles) *pflag.FlagSet {
	flags := pflag.NewFlagSet("files", pflag.ContinueOnError)
	flags.SortFlags = false
	flags.StringVar(&f.Requests.Path, "requests", "", "replay this `file` of requests or charging sessions")
	flags.StringVar(&f.Devices, "devices", "", "JSON or CSV `file` of batteries, tanks, heat pumps, phased appliances and requests that repeat")
	flags.StringVar(&f.Prices.Path, "prices", "", "`file` or folder of spot prices")
	flags.StringVar(&f.BaseLoad.Path, "load", "", "`file` or folder of the base load, which is billed but cannot move")
	flags.StringVar(&f.OtherLoad.Path, "other-load", "", "`file` or folder of load on the feeder that is not on this tariff")
	flags.StringVar(&f.Temperature.Path, "temperature", "", "`file` or folder of outdoor temperatures")
	flags.StringVar(&f.TimeZone, "time-zone", "", "the site's `zone`, and that of files that fix none (default: the files')")
	optional(flags, &f.SlotMinutes, "slot-minutes", cycle.DefaultSite().SlotMinutes, "length of a slot")
	flags.Float64Var(&f.MaxKW, "max-kw", requestlog.Usual.MaxKW, "power of a request for which the file gives none")
	flags.Float64Var(&f.StretchKW, "stretch-kw", requestlog.Usual.StretchKW, "the most that such a request gets if its energy needs more; 0 for never")
	optional(flags, &f.MinKW, "min-kw", cycle.DefaultSite().MinKW, "least power of a request for which the file gives none; 0 for any")
	flags.BoolVar(&f.NoForecast, "no-forecast", false, "plan for the known requests alone")
	flags.BoolVar(&f.Unannounced, "unannounced", false, "send each request at its plug-in, not in time for its day's plan")
	priceFlags(flags, "prices-", &f.Prices.Options)
	requestFlags(flags, "requests-", &f.Requests.Options)
	seriesFlags(flags, "load-", &f.BaseLoad.Options)
	seriesFlags(flags, "other-load-", &f.OtherLoad.Options)
	priceFlags(flags, "temperature-", &f.Temperature.Options)
	// The help would list nearly the same flags five times. An error names a hidden one when it is needed.
	flags.VisitAll(func(flag *pflag.Flag) {
		flag.Hidden = fileOf(flag.Name) != "" && !strings.HasSuffix(flag.Name, "-column") ||
			strings.HasSuffix(flag.Name, "-time-column") || strings.HasSuffix(flag.Name, "-end-column")
	})
	return flags
}

// fileOf returns "prices" for a flag such as prices-unit, and "" for one that is about no single file.
func fileOf(flag string) string {
	for _, file := range []string{"requests", "prices", "load", "other-load", "temperature"} {
		if strings.HasPrefix(flag, file+"-") {
			return file
		}
	}
	return ""
}

// refuseUnusedFileFlags returns an error for a flag that is about a file which was not named.
func refuseUnusedFileFlags(flags *pflag.FlagSet) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		needs := cmp.Or(fileOf(flag.Name), "requests")
		if fileOf(flag.Name) == "" && flags.Lookup("devices").Value.String() != "" {
			needs = "devices"
		}
		if flag.Changed && flags.Lookup(needs).Value.String() == "" {
			err = fmt.Errorf("--%s needs a file in --%s", flag.Name, needs)
		}
	})
	return err
}
