package replay

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/scheduler"
)

// Tariffs are the terms of the baselines. A price that is nil is set so that
// households would pay the same as on the flat tariff if none of them moved.
type Tariffs struct {
	// Night is the cheap time of day, such as 22:00-06:00.
	Night string
	// DayPrice and NightPrice are given together or not at all.
	DayPrice, NightPrice *float64
	// SpotMarkup is what the spot tariff adds to each kWh.
	SpotMarkup *float64
}

// DefaultNight is a common Tariffs.Night.
const DefaultNight = "22:00-06:00"

// nightShare is the night price as a share of the day price, unless both are given.
const nightShare = 0.7

// Validate says what is wrong with the terms.
func (t Tariffs) Validate() error {
	if (t.DayPrice == nil) != (t.NightPrice == nil) {
		return errors.New("the day price and the night price go together")
	}
	for _, price := range []*float64{t.DayPrice, t.NightPrice, t.SpotMarkup} {
		if price != nil && (math.IsNaN(*price) || math.IsInf(*price, 0)) {
			return fmt.Errorf("a baseline's price must be a finite number, got %g", *price)
		}
	}
	_, err := t.night()
	return err
}

// night returns a test for whether a local time is in the night.
func (t Tariffs) night() (func(time.Time) bool, error) {
	const layout = "15:04"
	fromText, toText, _ := strings.Cut(strings.Replace(t.Night, "24:00", "00:00", 1), "-")
	from, errFrom := time.Parse(layout, fromText)
	to, errTo := time.Parse(layout, toText)
	if errFrom != nil || errTo != nil || from.Equal(to) {
		return nil, fmt.Errorf("the night must be two times of day such as %s, got %q", DefaultNight, t.Night)
	}
	return func(at time.Time) bool {
		begun, ended := at.Format(layout) >= from.Format(layout), at.Format(layout) >= to.Format(layout)
		return (begun != ended) == from.Before(to)
	}, nil
}

// compare sets what Offpeak published against the baselines, and completes the result.
func (r *Result) compare(ctx context.Context, site cycle.Site, offpeak played, tariffs Tariffs) error {
	// The baselines need conditions for as long as they could keep a device waiting.
	last := r.Last
	for _, run := range offpeak.runs {
		last = max(last, site.Date(run.Deadline.Add(-1)), site.Date(run.End.Add(-1)))
	}
	last = min(last, max(r.Last, offpeak.plans[len(offpeak.plans)-1].Date.AddDays(1)))
	b := baselines{Result: r, ledger: newLedger(site, r.First, last, offpeak.plans), runs: offpeak.runs, outdoorCelsius: outdoorCelsius(offpeak.plans)}
	if err := b.playAll(ctx, tariffs); err != nil {
		return err
	}
	b.names, b.plays = append(b.names, Offpeak), append(b.plays, offpeak)

	for _, p := range b.plays {
		last = p.lastDay(site, last)
	}
	l := newLedger(site, r.First, last, offpeak.plans)
	for i, name := range b.names {
		r.Strategies = append(r.Strategies, l.account(name, b.plays[i], r.Last))
		r.Strategies[i].setSavings(r.Strategies[0])
	}
	r.Site, r.TimeZone, r.Currency, r.Spot = site.ID, site.TimeZone, site.Currency, l.spot
	r.PeakPeriod, r.FeederLimitKW = cmp.Or(site.PeakPeriod, cycle.PerDay), site.FeederLimitKW
	if hours := r.Strategies[len(r.Strategies)-1].HoursOverLimit; hours > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("Offpeak's load is above the feeder's limit of %g kW for %.4g hours.", site.FeederLimitKW, hours))
	}
	if site.Incentives != nil {
		r.assume("Offpeak paid %.2f in incentives, which are taken off its bills and net revenue. The cost of variability is not in these figures.", r.Strategies[len(r.Strategies)-1].Incentives)
	}
	if last > r.Last {
		r.assume("Days run on to %s, when the last of these requests' windows closes; later requests are left out.", last)
	}
	return nil
}

func (r *Result) assume(format string, args ...any) {
	r.Assumptions = append(r.Assumptions, fmt.Sprintf(format, args...))
}

// baselines plays the same runs' requests on other tariffs.
type baselines struct {
	*Result
	ledger
	runs           []run
	outdoorCelsius map[cycle.Date]cycle.Curve
	names          []string
	plays          []played
}

func (b *baselines) playAll(ctx context.Context, tariffs Tariffs) error {
	isNight, err := tariffs.night()
	if err != nil {
		return err
	}
	if err := b.play(ctx, Flat, func(t int) float64 { return b.flatPrice[t] }); err != nil {
		return err
	}
	// Sums over slots of kW, as the flat tariff sells them.
	var sold, soldAtNight, revenue, cost float64
	soldKW := b.account(Flat, b.plays[0], b.Last).soldKW
	for _, r := range b.plays[0].runs { // a cheaper competitor may have left nothing to go by
		b.add(soldKW, r.Competitor(), 1)
	}
	for t, kw := range soldKW {
		sold, revenue, cost = sold+kw, revenue+kw*b.flatPrice[t], cost+kw*b.spot.Values[t]
		if isNight(b.spot.Time(t)) {
			soldAtNight += kw
		}
	}
	const neutral = ", so that homes that did not move would pay as on the flat tariff"
	day := ratio(revenue, sold-(1-nightShare)*soldAtNight)
	night, why := nightShare*day, neutral
	if tariffs.DayPrice != nil {
		day, night, why = *tariffs.DayPrice, *tariffs.NightPrice, ""
	}
	b.assume("The day and night tariff is %.4g by day and %.4g for %s%s.", day, night, tariffs.Night, why)
	err = b.play(ctx, DayNight, func(t int) float64 {
		if isNight(b.spot.Time(t)) {
			return night
		}
		return day
	})
	if err != nil {
		return err
	}
	if slices.Min(b.spot.Values) == 0 && slices.Max(b.spot.Values) == 0 {
		b.assume("There are no spot prices: energy costs the provider nothing, and the spot baseline is left out.")
		return nil
	}
	markup, why := ratio(revenue-cost, sold), neutral
	if tariffs.SpotMarkup != nil {
		markup, why = *tariffs.SpotMarkup, ""
	}
	b.assume("The spot tariff adds %.4g to the spot price%s.", markup, why)
	return b.play(ctx, Spot, func(t int) float64 { return b.spot.Values[t] + markup })
}

// play lets every home take its earliest cheapest option at prices that no plan changes.
func (b *baselines) play(ctx context.Context, name string, price func(slot int) float64) error {
	tariff := b.curve(make([]float64, len(b.baseKW)))
	for t := range tariff.Values {
		tariff.Values[t] = price(t)
	}
	site := b.site
	site.PriceMin, site.PriceMax, site.Margin = 0, max(site.PriceMax, slices.Max(tariff.Values)), 0
	site.Limits, site.Forecast, site.Steer, site.ControlGroup = cycle.WidestLimits(), false, false, cycle.ControlGroup{}
	site.Method = "base" // which takes every kind
	site.PeakPeriod, site.FeederLimitKW = cycle.PerDay, 0
	site.Market = cycle.Market{Contract: site.Contract, Households: site.Households, CompetitorPrice: site.CompetitorPrice}
	p := player{
		site:     site,
		forecast: b.weather,
		decide: func(_ context.Context, in *cycle.Inputs) (*grid.Plan, string, error) {
			first := int(in.Start.Sub(tariff.Start) / site.Slot())
			for t := range in.Ceilings { // past the ledger's end, the highest price keeps devices within it
				in.Ceilings[t] = site.PriceMax
				if first+t < len(tariff.Values) {
					in.Ceilings[t] = tariff.Values[first+t]
				}
			}
			problem, err := in.Problem()
			if err != nil {
				return nil, "", err
			}
			return scheduler.Base(problem), "", nil
		},
	}
	result, err := p.play(ctx, b.dates[0], b.dates[len(b.dates)-1], arrivalsOf(site, b.runs))
	if err != nil {
		return fmt.Errorf("baseline %s: %w", name, err)
	}
	if n := len(result.unserved); n > 0 {
		b.Notes = append(b.Notes, fmt.Sprintf("Baseline %s does not serve %d requests in full; the first because of %s", name, n, result.unserved[0].Reason))
	}
	b.names, b.plays = append(b.names, name), append(b.plays, result)
	return nil
}
