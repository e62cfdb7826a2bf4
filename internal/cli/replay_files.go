package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/pricing"
)

// What replay and play assume where neither a file nor a configuration says. Their output states it.
const (
	DefaultDelayCost = 0.002

	replayPriceMax = 0.30
	replayPeakCost = 0.50
	replayEffort   = 0.05
)

// ReplayFiles is the flags that only a replay from files has.
type ReplayFiles struct {
	replay.Sources
	TimeZone string
	// SlotMinutes and MinKW, unless nil, replace the site's.
	SlotMinutes      *int
	MinKW            *float64
	NoForecast       bool
	MaxKW, StretchKW float64
	Unannounced      bool
}

func (f *ReplayFiles) check() error {
	if !(f.MaxKW > 0) || math.IsInf(f.MaxKW, 0) {
		return fmt.Errorf("--max-kw: must be above 0, got %g", f.MaxKW)
	}
	return nil
}

func (r *Replay) fromFiles(ctx context.Context, console Console, days admin.Query, planner solver.Solver) error {
	site, err := r.siteForFiles()
	if err != nil {
		return err
	}
	study, err := r.Files.Read(site, console.printReport)
	if err != nil {
		return err
	}
	if study.Site, err = study.Site.With(r.Overrides); err != nil {
		return err
	}
	if err := pricing.CheckMethod(study.Site.Method, study.Site.Terms()); err != nil {
		return err
	}
	study.First, study.Last = days.First, days.Last
	study.MaxKW, study.StretchKW, study.Unannounced = r.Files.MaxKW, r.Files.StretchKW, r.Files.Unannounced
	study.DelayCost, study.Tariffs = r.Overrides.DelayCost, r.Tariffs
	study.Solver, study.Progress = planner, dayBar(console.Err)
	result, err := study.Run(ctx)
	if err != nil {
		return err
	}
	return r.Output.write(console.Out, result)
}

// siteForFiles returns the configured site, or else a default one that leaves its zone and currency to the files.
func (r *Replay) siteForFiles() (site cycle.Site, err error) {
	site = cycle.DefaultSite()
	site.ID, site.Currency = "replay", ""
	site.PriceMax, site.PeakCost, site.DelayCost, site.Effort = replayPriceMax, replayPeakCost, DefaultDelayCost, replayEffort
	if config := &r.Site.Config; config.Path != "" {
		if _, err := config.load(); err != nil {
			return site, err
		}
		if site, err = config.site(r.Site.ID); err != nil {
			return site, err
		}
	} else if r.Site.ID != "" {
		return site, errors.New("--site needs --config")
	}
	if r.Overrides.PriceMax != nil { // now, as the prices are checked against it
		site.PriceMax = *r.Overrides.PriceMax
	}
	if r.Files.SlotMinutes != nil {
		site.SlotMinutes = *r.Files.SlotMinutes
	}
	site.MinKW, site.Forecast = *cmp.Or(r.Files.MinKW, &site.MinKW), site.Forecast && !r.Files.NoForecast
	site.TimeZone, site.TimeLimit = cmp.Or(r.Files.TimeZone, site.TimeZone), cmp.Or(r.TimeLimit, site.TimeLimit)
	return site, nil
}
