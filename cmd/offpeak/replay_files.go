package main

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"offpeak/importer"
	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/pricing"
)

// The terms of a replay from files that has no configuration. Its output states them.
const (
	replayPriceMax  = 0.30
	replayPeakCost  = 0.50
	replayDelayCost = 0.002
	replayEffort    = 0.05
	replayMaxKW     = 7.4
	replayStretchKW = 22
)

// replayFiles are the flags that only a replay from files has.
type replayFiles struct {
	flags                                                   *pflag.FlagSet
	requests, prices, load, otherLoad                       string
	requestOptions, priceOptions, loadOptions, otherOptions importer.Options
	timeZone                                                string
	slotMinutes                                             int
	maxKW, stretchKW                                        float64
	unannounced                                             bool
}

func replayFileFlags(cmd *cobra.Command) *replayFiles {
	flags := pflag.NewFlagSet("files", pflag.ContinueOnError)
	flags.SortFlags = false
	f := &replayFiles{flags: flags}
	flags.StringVar(&f.requests, "requests", "", "replay this `file` of requests or charging sessions")
	flags.StringVar(&f.prices, "prices", "", "`file` or folder of spot prices")
	flags.StringVar(&f.load, "load", "", "`file` or folder of the base load, which is billed but cannot move")
	flags.StringVar(&f.otherLoad, "other-load", "", "`file` or folder of load on the feeder that is not on this tariff")
	flags.StringVar(&f.timeZone, "time-zone", "", "the site's `zone`, and that of files that fix none (default: the files')")
	flags.IntVar(&f.slotMinutes, "slot-minutes", cycle.DefaultSite().SlotMinutes, "length of a slot")
	flags.Float64Var(&f.maxKW, "max-kw", replayMaxKW, "power of a request for which the file gives none")
	flags.Float64Var(&f.stretchKW, "stretch-kw", replayStretchKW, "the most that such a request gets if its energy needs more; 0 for never")
	flags.BoolVar(&f.unannounced, "unannounced", false, "send each request at its plug-in, not in time for its day's plan")
	priceFlags(flags, "prices-", &f.priceOptions)
	requestFlags(flags, "requests-", &f.requestOptions)
	seriesFlags(flags, "load-", &f.loadOptions)
	seriesFlags(flags, "other-load-", &f.otherOptions)
	flags.VisitAll(func(flag *pflag.Flag) { // the four sets are alike, and a message names the flag that it needs
		flag.Hidden = f.fileOf(flag.Name) != "" && !strings.HasSuffix(flag.Name, "-column") || strings.Contains(flag.Name, "-time-column") || strings.Contains(flag.Name, "-end-column")
	})
	cmd.Flags().AddFlagSet(flags)
	cmd.Long += "\n\nEach flag of `offpeak convert` works here with its file's prefix, as in --prices-unit or --load-scale."
	return f
}

// fileOf returns the flag that names the file which an option is for, if it is such an option.
func (f *replayFiles) fileOf(option string) string {
	for _, file := range []string{"requests", "prices", "load", "other-load"} {
		if strings.HasPrefix(option, file+"-") {
			return file
		}
	}
	return ""
}

// check refuses a flag that would have no effect.
func (f *replayFiles) check(cmd *cobra.Command) (err error) {
	f.flags.VisitAll(func(flag *pflag.Flag) {
		if needs := cmp.Or(f.fileOf(flag.Name), "requests"); flag.Changed && f.flags.Lookup(needs).Value.String() == "" {
			err = fmt.Errorf("--%s needs a file in --%s", flag.Name, needs)
		}
	})
	if f.requests != "" && cmd.Flags().Changed("site") && !cmd.Flags().Changed("config") {
		return errors.New("--site needs --config")
	}
	if !(f.maxKW > 0) || math.IsInf(f.maxKW, 0) {
		return fmt.Errorf("--max-kw: must be above 0, got %g", f.maxKW)
	}
	return err
}

func (f *replayFiles) run(cmd *cobra.Command, shared replayFlags, days admin.Query, planner solver.Solver) (*replay.Result, error) {
	site, err := f.terms(shared)
	if err != nil {
		return nil, err
	}
	study := replay.Files{
		First: days.First, Last: days.Last, MaxKW: f.maxKW, StretchKW: f.stretchKW, DelayCost: shared.overrides.DelayCost, Unannounced: f.unannounced,
		Tariffs: shared.tariffs, Solver: planner, Progress: replayProgress(cmd),
	}
	if err := f.read(cmd, &site, &study); err != nil {
		return nil, err
	}
	if study.Site, err = site.With(shared.overrides); err != nil {
		return nil, err
	}
	if err := pricing.CheckMethod(study.Site.Method, study.Site.Terms()); err != nil {
		return nil, err
	}
	return study.Run(cmd.Context())
}

// terms returns the configured site, or else one on stated defaults. Its zone and currency may yet be open.
func (f *replayFiles) terms(shared replayFlags) (site cycle.Site, err error) {
	site = cycle.DefaultSite()
	site.ID, site.Currency = "replay", ""
	site.PriceMax, site.PeakCost, site.DelayCost, site.Effort = replayPriceMax, replayPeakCost, replayDelayCost, replayEffort
	if shared.config.path != "" {
		if _, err := shared.config.load(); err != nil {
			return site, err
		}
		if site, err = shared.config.site(*shared.site); err != nil {
			return site, err
		}
	}
	if f.flags.Changed("slot-minutes") {
		site.SlotMinutes = f.slotMinutes
	}
	site.TimeZone, site.TimeLimit = cmp.Or(f.timeZone, site.TimeZone), cmp.Or(shared.timeLimit, site.TimeLimit)
	return site, nil
}

// read reads the files, says how each was understood, and settles the site's zone and currency.
func (f *replayFiles) read(cmd *cobra.Command, site *cycle.Site, study *replay.Files) error {
	f.requestOptions.TimeZone = site.TimeZone
	list, err := importer.ReadRequests(f.requests, f.requestOptions)
	if err != nil {
		return err
	}
	cmd.PrintErrln(list.Report)
	if study.Requests = list.Requests; list.Zone != nil {
		site.TimeZone = list.Zone.String()
	}
	for _, file := range []struct {
		path    string
		options importer.Options
		read    func(string, importer.Options) (*importer.Series, error)
		into    **importer.Series
	}{
		{f.prices, f.priceOptions, importer.ReadPrices, &study.Spot},
		{f.load, f.loadOptions, importer.ReadLoad, &study.BaseLoad},
		{f.otherLoad, f.otherOptions, importer.ReadLoad, &study.OtherLoad},
	} {
		if file.path == "" {
			continue
		}
		file.options.TimeZone = site.TimeZone
		series, err := file.read(file.path, file.options)
		if err != nil {
			return err
		}
		cmd.PrintErrln(series.Report)
		if *file.into = series; series.Zone != nil {
			site.TimeZone = series.Zone.String()
		}
	}
	if site.TimeZone == "" {
		return errors.New("--time-zone: the files do not say where the site is; name its zone, such as Europe/Oslo")
	}
	currency := site.Currency
	if study.Spot != nil && f.priceOptions.Scale == 0 { // a scale converts to another
		currency = cmp.Or(study.Spot.Currency, currency)
	}
	if site.Currency = cmp.Or(site.Currency, currency, cycle.DefaultSite().Currency); cmp.Or(currency, site.Currency) != site.Currency {
		return fmt.Errorf("the prices are in %s, but the site's currency is %s; convert them with --prices-scale", currency, site.Currency)
	}
	return nil
}
