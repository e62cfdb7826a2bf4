// Package feed gets a site the series that it plans on, from files and from servers that fail.
//
// A source is a URL with its headers. Sites that name the same source share its
// replies, and take turns to ask it. What a site has read from those replies is
// kept in a file, so a later failure or a restart takes nothing away.
//
// The package has no loop of its own. The caller says when to read, and how old
// an answer may be.
package feed

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"offpeak/importer"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/feed/remote"
)

// A Quantity is what a feed measures.
type Quantity int

// The quantities.
const (
	Load        Quantity = iota // in kW; a forecast, which may be revised
	Prices                      // per kWh
	Temperature                 // outdoors, in °C; a forecast like Load
)

// A Feed is a file, a folder or a URL, and how to read it.
type Feed struct {
	importer.Source
	Quantity Quantity
	// DayAhead is set where the server has only an auction's results: no forecasts, and nothing after tomorrow.
	DayAhead bool
}

// A Need is a day to be planned, and how hard to try for it. Ages are by the fetcher's clock.
type Need struct {
	Site cycle.Site
	Date cycle.Date
	// RenewAfter is the age at which a day that is complete is asked for again.
	RenewAfter time.Duration
	// RepeatAfter is the same for an answer that left the day incomplete.
	RepeatAfter time.Duration
	// Insist retries a server that had failed the time before, too.
	Insist bool
}

// A Result is all that is known about a day, the week before it and its look-ahead.
type Result struct {
	Intervals []cycle.Interval
	// Complete is set if the day needs no stand-in.
	Complete bool
	// Zeros is set if the day is incomplete because its prices are placeholders.
	Zeros bool
	// Err is why the latest try failed. What earlier ones brought is there all the same.
	Err error
	Remarks
}

// Remarks are what an operator should know about a feed that could be read.
type Remarks struct {
	// Flaws are what the importer finds wrong or implausible, and failures to page or to keep.
	Flaws []string `json:"flaws,omitempty"`
	// Assumptions are the importer's about the layout. They come with every night's file.
	Assumptions []string `json:"assumptions,omitempty"`
}

// A Fetcher reads feeds. It is safe for concurrent use.
type Fetcher struct {
	// Dir holds what was fetched. If it is empty, nothing outlasts the fetcher.
	Dir   string
	Clock clock.Clock
	// FirstPause comes before the first retry, and doubles with each. Zero means a second.
	FirstPause time.Duration

	sources sync.Map // fingerprint to *source
	servers sync.Map // host to *hold
}

// Read returns what a feed has. It asks a server only for what is missing or too old.
func (f *Fetcher) Read(ctx context.Context, feed Feed, need Need) Result {
	r := newReading(feed, need, f.Clock.Now())
	if feed.Path != "" {
		return r.result(r.parse(ctx, feed.Source))
	}
	server, _ := f.servers.LoadOrStore(remote.Template(feed.URL).Server(), new(hold))
	found, _ := f.sources.LoadOrStore(fingerprint(feed.URL, feed.Headers), newSource(f.Clock, cmp.Or(f.FirstPause, time.Second), server.(*hold)))
	shared := found.(*source)
	began := time.Now()
	select {
	case shared.turn <- struct{}{}:
		defer func() { <-shared.turn }()
	case <-ctx.Done():
		return Result{Err: ctx.Err()}
	}
	return round{reading: r, source: shared, kept: shared.keptFor(r, f.Dir), began: began}.run(ctx)
}

// A reading is one feed, read for one need.
type reading struct {
	Feed
	Need
	today cycle.Date
	// from and to are the period that is asked for. It is the same all day, whichever
	// day is planned and at most sites, so that one request serves them all.
	from, to time.Time
}

func newReading(feed Feed, need Need, now time.Time) reading {
	site := need.Site
	today := site.Date(now)
	lastDay := max(today.AddDays(2), site.Date(site.Horizon(today.AddDays(1)).End.Add(-time.Second)))
	return reading{
		Feed: feed, Need: need, today: today,
		from: today.AddDays(1 - cycle.StandInDays).Start(site.Location()), to: lastDay.AddDays(1).Start(site.Location()),
	}
}

func (r reading) parse(ctx context.Context, source importer.Source) (intervals []cycle.Interval, remarks Remarks, err error) {
	read := source.Load
	switch r.Quantity {
	case Prices:
		read = source.Prices
	case Temperature:
		read = source.Temperature
	}
	series, err := guarded(ctx, func() (*importer.Series, error) { return read(ctx, r.from, r.to) })
	if err != nil {
		return nil, remarks, err
	}
	if currency := r.Site.Currency; r.Quantity == Prices && cmp.Or(series.Currency, currency) != currency {
		return nil, remarks, fmt.Errorf("its prices are in %s, but the site's currency is %s; `scale` takes a rate of exchange", series.Currency, currency)
	}
	for _, interval := range series.Intervals {
		intervals = append(intervals, cycle.Interval(interval))
	}
	remarks.Assumptions = series.Report.Assumptions
	remarks.Flaws = slices.DeleteFunc(series.Report.Warnings, func(warning string) bool { return slices.Contains(remarks.Assumptions, warning) })
	return intervals, remarks, nil
}

// parseTimeout keeps a file that hangs from holding up the plan.
const parseTimeout = time.Minute

// guarded keeps whatever a file does to its reader from costing the plan. A read
// from a stalled mount cannot be stopped, so it is left behind.
func guarded(ctx context.Context, read func() (*importer.Series, error)) (*importer.Series, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, parseTimeout, fmt.Errorf("reading it took over %s", parseTimeout))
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
		series, err = read()
	}()
	select {
	case err := <-done:
		return series, err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (r reading) result(intervals []cycle.Interval, remarks Remarks, err error) Result {
	result := Result{Intervals: r.published(intervals), Remarks: remarks, Err: err}
	if len(result.Intervals) == 0 && r.covers(intervals, r.today) { // today is out, so this feed means its zeros
		result.Intervals = intervals
	}
	result.Complete = r.covers(result.Intervals, r.Date)
	result.Zeros = !result.Complete && r.Site.Missing(result.Intervals, r.Date) > r.Site.Missing(intervals, r.Date)
	return result
}

func (r reading) covers(intervals []cycle.Interval, day cycle.Date) bool {
	if r.Quantity == Prices {
		return r.Site.HasSpot(intervals, day)
	}
	return r.Site.Missing(intervals, day) == 0
}

// published leaves out the days of zeros that some servers send in place of prices
// that are not out yet. Those are the market's days, which need not be the site's.
func (r reading) published(intervals []cycle.Interval) []cycle.Interval {
	const shortestDay = 23 * time.Hour
	if r.Quantity != Prices {
		return intervals
	}
	var published []cycle.Interval
	for len(intervals) > 0 {
		n := 1
		for n < len(intervals) && intervals[0].Value == 0 && intervals[n].Value == 0 && intervals[n].Start.Equal(intervals[n-1].End) {
			n++
		}
		run := intervals[:n]
		intervals = intervals[n:]
		if run[0].Value == 0 && run[n-1].End.Sub(run[0].Start) >= shortestDay {
			run = r.eveningBefore(run)
		}
		published = append(published, run...)
	}
	return published
}

// eveningBefore returns the true zeros with which a day may end, ahead of whole days of placeholders.
func (r reading) eveningBefore(zeros []cycle.Interval) []cycle.Interval {
	const longestEvening = 12 * time.Hour
	zone, end := r.Site.Location(), zeros[len(zeros)-1].End
	midnight := r.Site.Date(zeros[0].Start).AddDays(1).Start(zone)
	if !end.Equal(r.Site.Date(end).Start(zone)) || midnight.Sub(zeros[0].Start) > longestEvening {
		return nil
	}
	return within(zeros, zeros[0].Start, midnight)
}
