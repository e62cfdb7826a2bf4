package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"path/filepath"
	"slices"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/feed"
	"offpeak/internal/feed/remote"
)

const (
	// fetchLead is how long before a run its feeds are first asked for.
	fetchLead = 6 * time.Hour
	// renewLead is when they are renewed, so that the run need not wait for a server.
	renewLead = 5 * time.Minute
	// renewAfter is the age up to which a run takes them as they are.
	renewAfter = 2 * renewLead
)

// firstFeedPause is a variable so that tests need not wait.
var firstFeedPause = time.Second

func newFetcher(dataDir string, clock clock.Clock) *feed.Fetcher {
	return &feed.Fetcher{Dir: filepath.Join(dataDir, "fetched"), Clock: clock, FirstPause: firstFeedPause}
}

// read returns what a feed has for the need's horizon and the days before it.
func (f *Feed) read(ctx context.Context, fetcher *feed.Fetcher, key string, need feed.Need) feed.Result {
	var result feed.Result
	if f.Value != nil {
		horizon := need.Site.Horizon(need.Date)
		result = feed.Result{Intervals: []cycle.Interval{{Start: horizon.Start, End: horizon.End, Value: *f.Value}}, Complete: true}
	} else if resolved, err := f.resolve(key, need.Site); err != nil {
		result.Err = err
	} else {
		result = fetcher.Read(ctx, resolved, need)
	}
	if f.GridFee != nil || f.VATPercent != nil {
		result.Intervals = need.Site.WithCharges(result.Intervals, need.Date, f.GridFee, *cmp.Or(f.VATPercent, new(0.0)))
	}
	return result
}

// isBroken tells a feed that fails from one that has yet to publish the day.
func isBroken(result feed.Result) bool {
	return !result.Complete && result.Err != nil && (len(result.Intervals) == 0 || !remote.Is(result.Err, remote.Unpublished))
}

// askEvery spaces out requests the further a run's time is away, to spare a server's daily quota.
func askEvery(away, longest time.Duration) time.Duration {
	return min(max(time.Minute, (away/4).Truncate(time.Minute)), longest)
}

func (s *site) fetchLoop() {
	var retried time.Time
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.fetchDue:
			s.fetchAhead()
			if now := s.clock.Now(); now.Sub(retried).Abs() >= retryFeedsEvery {
				retried = now
				s.retryFeeds(now)
			}
		}
	}
}

// fetchAhead gets tomorrow from the servers while there is time. What still fails at the run is reported then.
func (s *site) fetchAhead() {
	now := s.clock.Now()
	tomorrow := s.config.Date(now).AddDays(1)
	at, fires := s.config.PlanTimeSince(tomorrow, s.firstOpened)
	left := at.Sub(now)
	if !fires || left <= 0 || left > fetchLead {
		return
	}
	need := feed.Need{Site: s.config.Site, Date: tomorrow, RenewAfter: fetchLead, RepeatAfter: max(renewLead, askEvery(left, time.Hour))}
	if left <= renewLead {
		need.RenewAfter = renewAfter
	}
	for key, f := range s.config.feeds() {
		if f.Path == "" {
			result := f.read(s.ctx, s.daemon.fetcher, key, need)
			s.log.Debug("fetched ahead", "feed", key, "date", tomorrow, "complete", result.Complete, "error", result.Err)
		}
	}
}

// awaitsSpot reports whether the run for date should wait, since its spot prices
// are missing and may still come. It needs the planning turn.
func (s *site) awaitsSpot(date cycle.Date, now time.Time) bool {
	spot := s.config.Spot
	if spot == nil {
		return false
	}
	timeOfDay, _ := spot.lastMoment() // it was validated
	until := date.AddDays(-1).At(timeOfDay, s.config.Location())
	if !now.Before(until) {
		return false
	}
	at, _ := s.config.PlanTimeSince(date, s.firstOpened)
	first := s.awaited != date
	need := feed.Need{Site: s.config.Site, Date: date, RenewAfter: renewAfter, RepeatAfter: askEvery(now.Sub(at), 15*time.Minute), Insist: first}
	result := spot.read(s.ctx, s.daemon.fetcher, spotKey, need)
	s.noteFeed(spotKey, result)
	if result.Complete || s.ctx.Err() != nil {
		s.waitingUntil.Store(nil)
		return !result.Complete
	}
	s.awaited = date
	s.waitingUntil.Store(&until)
	switch {
	case first && isBroken(result):
		s.fault(faultFeed, "cannot read the spot prices; the run waits for them", result.Err, "date", date, "until", until)
	case first:
		s.log.Info("spot prices are not out yet; the run waits for them", "date", date, "until", until, "reason", whyMissing(result))
	}
	return true
}

const zerosNote = "spot prices of zero all day were taken as not published"

func whyMissing(result feed.Result) string {
	switch {
	case result.Zeros:
		return zerosNote
	case result.Err != nil:
		return result.Err.Error()
	}
	return "the feed does not cover the day"
}

// forecast never fails: a series that cannot be had is empty, and so gets a stand-in.
// For a plan by hand, it asks again for all but the prices that it has.
func (s *site) forecast(date cycle.Date, byHand bool) cycle.Forecast {
	var forecast cycle.Forecast
	series := map[*Feed][]cycle.Interval{}
	for key, f := range s.config.feeds() {
		need := feed.Need{Site: s.config.Site, Date: date, RenewAfter: renewAfter, RepeatAfter: time.Minute, Insist: true}
		if byHand {
			need.RepeatAfter = 0
		}
		if byHand && key != spotKey {
			need.RenewAfter = 0
		}
		result := f.read(s.ctx, s.daemon.fetcher, key, need)
		if s.ctx.Err() == nil {
			forecast.Notes = append(forecast.Notes, s.report(key, result)...)
		}
		series[f] = append([]cycle.Interval{}, result.Intervals...)
	}
	forecast.Spot, forecast.BaseLoadKW, forecast.OtherLoadKW = series[s.config.Spot], series[s.config.BaseLoad], series[s.config.OtherLoad]
	forecast.OutdoorCelsius = series[s.config.Temperature]
	history, notes := s.recall()
	forecast.History, forecast.Notes = history, append(forecast.Notes, notes...)
	forecast.MonthPeakKW, notes = s.monthPeakKW(date)
	forecast.Notes = append(forecast.Notes, notes...)
	if s.config.BaseLoad == nil {
		var err error
		if forecast.BaseLoadKW, err = s.store.ForecastBaseLoad(s.config.Site, date); err != nil {
			s.fault(faultFeed, "cannot forecast the base load from readings; planning on a stand-in", err)
			forecast.BaseLoadKW = []cycle.Interval{}
		}
	}
	return forecast
}

// report logs what a plan's feed came to, and returns the notes for the plan. Those
// are public, so they leave out errors, which name paths and servers.
func (s *site) report(key string, result feed.Result) (notes []string) {
	s.noteFeed(key, result)
	for _, assumption := range result.Assumptions {
		s.log.Info("a feed was read on an assumption", "feed", key, "assumption", assumption)
	}
	for _, flaw := range result.Flaws {
		s.log.Warn("a feed has a flaw", "feed", key, "flaw", flaw)
	}
	switch {
	case isBroken(result):
		s.fault(faultFeed, "cannot read a feed; planning on a stand-in", fmt.Errorf("%s: %w", key, result.Err))
		notes = append(notes, key+" could not be read")
	case result.Complete && errors.Is(result.Err, remote.ErrPaging): // it is among the flaws
	case result.Complete && result.Err != nil:
		level := slog.LevelWarn
		if key == spotKey { // a forecast of load goes stale, but an auction's prices do not
			level = slog.LevelInfo
		}
		s.log.Log(s.ctx, level, "cannot renew a feed; planning on what was fetched before", "feed", key, "error", result.Err)
	case result.Err != nil:
		s.log.Warn("a feed lacks the day", "feed", key, "reason", result.Err)
	}
	if result.Zeros {
		notes = append(notes, zerosNote)
	}
	return notes
}

// CheckFeeds reads every site's feeds as a run at now would, and returns the
// failures. A feed that merely lacks tomorrow passes.
func (c Config) CheckFeeds(ctx context.Context, now time.Time) error {
	return c.InspectFeeds(ctx, now, func(string) {})
}

// InspectFeeds is CheckFeeds, and also tells of each flaw and assumption that a run would log.
func (c Config) InspectFeeds(ctx context.Context, now time.Time, remark func(string)) error {
	var errs []error
	fetcher := &feed.Fetcher{Clock: clock.NewManual(now), FirstPause: firstFeedPause}
	for i, site := range c.Sites {
		need := feed.Need{Site: site.Site, Date: site.Date(now).AddDays(1), RenewAfter: time.Hour, RepeatAfter: time.Hour}
		for key, f := range site.feeds() {
			result := f.read(ctx, fetcher, key, need)
			for _, text := range slices.Concat(result.Flaws, result.Assumptions) {
				remark(fmt.Sprintf("sites[%d].%s: %s", i, key, text))
			}
			if result.Err != nil && len(result.Intervals) == 0 {
				errs = append(errs, fmt.Errorf("sites[%d].%s: %w", i, key, result.Err))
			}
		}
		if _, _, err := site.ChargingLog.read(site.Site); err != nil {
			errs = append(errs, fmt.Errorf("sites[%d].charging_log: %w", i, err))
		}
	}
	return errors.Join(errs...)
}
