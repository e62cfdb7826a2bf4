package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
)

// Feed is a series that is read before each run: a file, a folder or a URL, or else one value.
type Feed struct {
	// Value is money per kWh, or kW.
	Value           *float64 `yaml:"value"`
	importer.Source `yaml:",inline"`
}

const (
	spotKey = "spot"
	// feedTimeout keeps a source that hangs from holding up the plan.
	feedTimeout = time.Minute
	// feedDaysBack is how much of the past is read too, as a stand-in for gaps.
	feedDaysBack = 7
)

// feeds yields the feeds that are set, with their keys.
func (s SiteConfig) feeds() iter.Seq2[string, *Feed] {
	return func(yield func(string, *Feed) bool) {
		keys := []string{spotKey, "base_load", "other_load"}
		for i, feed := range []*Feed{s.Spot, s.BaseLoad, s.OtherLoad} {
			if feed != nil && !yield(keys[i], feed) {
				return
			}
		}
	}
}

func (f *Feed) validate() error {
	if f.Value == nil {
		return f.Validate()
	}
	if !reflect.ValueOf(f.Source).IsZero() {
		return errors.New("value goes with no other key")
	}
	return nil
}

// read returns what a feed has for date's horizon and the days before it.
func (s SiteConfig) read(ctx context.Context, key string, feed *Feed, date cycle.Date) (intervals []cycle.Interval, warnings []string, err error) {
	horizon := s.Horizon(date)
	if feed.Value != nil {
		return []cycle.Interval{{Start: horizon.Start, End: horizon.End, Value: *feed.Value}}, nil, nil
	}
	fetch := feed.Load
	if key == spotKey {
		fetch = feed.Prices
	}
	series, err := withinFeedTimeout(ctx, func(ctx context.Context) (*importer.Series, error) {
		return fetch(ctx, date.AddDays(-feedDaysBack).Start(s.Location()), horizon.End)
	})
	if err != nil {
		return nil, nil, err
	}
	if key == spotKey && cmp.Or(series.Currency, s.Currency) != s.Currency {
		return nil, nil, fmt.Errorf("its prices are in %s, but the site's currency is %s", series.Currency, s.Currency)
	}
	for _, interval := range series.Intervals {
		intervals = append(intervals, cycle.Interval{Start: interval.Start, End: interval.End, Value: interval.Value})
	}
	return intervals, series.Report.Warnings, nil
}

// withinFeedTimeout keeps whatever a file does to its reader from costing the plan. A
// read from a stalled mount ignores its context, so it is left behind.
func withinFeedTimeout(ctx context.Context, fetch func(context.Context) (*importer.Series, error)) (*importer.Series, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, feedTimeout, fmt.Errorf("reading it took over %s", feedTimeout))
	defer cancel()
	var series *importer.Series
	done := make(chan error, 1)
	go func() {
		var err error
		defer func() {
			if cause := recover(); cause != nil {
				err = fmt.Errorf("reading it failed: %v", cause)
			}
			done <- err
		}()
		series, err = fetch(ctx)
	}()
	select {
	case err := <-done:
		return series, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// forecast never fails: a series that cannot be had is empty, and so gets a stand-in.
func (s *site) forecast(ctx context.Context, date cycle.Date) cycle.Forecast {
	var forecast cycle.Forecast
	series := map[*Feed][]cycle.Interval{}
	for key, feed := range s.config.feeds() {
		intervals, warnings, err := s.config.read(ctx, key, feed, date)
		if err != nil && ctx.Err() == nil {
			s.fault(faultFeed, "cannot read a feed; planning on a stand-in", fmt.Errorf("%s: %w", key, err))
			forecast.Notes = append(forecast.Notes, key+" could not be read") // notes are public, and errors name paths
		}
		for _, warning := range warnings {
			s.log.Warn("a feed has a flaw", "feed", key, "flaw", warning)
		}
		series[feed] = append([]cycle.Interval{}, intervals...)
	}
	forecast.Spot, forecast.BaseLoadKW, forecast.OtherLoadKW = series[s.config.Spot], series[s.config.BaseLoad], series[s.config.OtherLoad]
	if s.config.BaseLoad == nil {
		var err error
		if forecast.BaseLoadKW, err = s.store.ForecastBaseLoad(s.config.Site, date); err != nil {
			s.fault(faultFeed, "cannot forecast the base load from readings; planning on a stand-in", err)
			forecast.BaseLoadKW = []cycle.Interval{}
		}
	}
	return forecast
}

// CheckFeeds reads every site's feeds as a run at now would, and returns the
// failures. A feed that merely lacks tomorrow passes.
func (c Config) CheckFeeds(ctx context.Context, now time.Time) error {
	var errs []error
	for i, site := range c.Sites {
		for key, feed := range site.feeds() {
			if _, _, err := site.read(ctx, key, feed, site.Date(now).AddDays(1)); err != nil {
				errs = append(errs, fmt.Errorf("sites[%d].%s: %w", i, key, err))
			}
		}
	}
	return errors.Join(errs...)
}
