package cycle

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Forecast is what is expected of a horizon, at any resolution. Intervals of
// the week before the horizon help to fill gaps, so pass them too.
//
// A nil series has no source and is zero. An empty one has a source that gave
// nothing, and gets a stand-in.
type Forecast struct {
	Spot        []Interval // money per kWh
	BaseLoadKW  []Interval
	OtherLoadKW []Interval
	// OutdoorCelsius is not zero without a source, but unknown.
	OutdoorCelsius []Interval
	// MonthPeakKW is what [Site.MonthPeakKW] returns.
	MonthPeakKW float64
	Notes       []string // to be kept with the plan
	// History is what late requests are foreseen from.
	History History
}

// StandInDays is how far back a stand-in is looked for.
const StandInDays = 7

// forecast sets the series of in that come from outside.
func (s *State) forecast(in *Inputs, forecast Forecast) {
	in.Notes = slices.Clone(forecast.Notes)
	fill := func(series []Interval, of func(Plan) []float64) (values []float64, gap string) {
		var used []Curve
		for _, p := range s.plans[max(0, len(s.plans)-StandInDays):] {
			used = append(used, p.Curve(of(p)[:min(len(of(p)), p.DaySlots())]))
		}
		return s.site.fill(series, used, in.Horizon)
	}
	note := func(name, gap string) {
		if gap != "" {
			in.Notes = append(in.Notes, name+" "+gap)
		}
	}
	var gap string
	in.Spot, gap = fill(forecast.Spot, func(p Plan) []float64 { return p.Spot })
	in.SpotStandIn = gap != "" && !s.site.HasSpot(forecast.Spot, in.Date)
	if in.SpotStandIn {
		note("spot prices", gap)
	}
	in.BaseLoadKW, gap = fill(forecast.BaseLoadKW, func(p Plan) []float64 { return p.BaseLoadKW })
	note("base load", gap)
	in.OtherLoadKW, gap = fill(forecast.OtherLoadKW, func(p Plan) []float64 { return p.OtherLoadKW })
	note("other load", gap)
	if forecast.OutdoorCelsius != nil {
		in.OutdoorCelsius, gap = fill(forecast.OutdoorCelsius, func(p Plan) []float64 { return p.OutdoorCelsius })
		if known, nothing := strings.CutSuffix(gap, zeroStandIn); nothing { // 0 °C would heat homes in summer
			in.OutdoorCelsius, gap = nil, known+"each building's own outdoor_celsius"
		}
		note("outdoor temperature", gap)
	}
}

// Missing returns how much of date a series leaves without a value.
func (s Site) Missing(series []Interval, date Date) time.Duration {
	h := s.Horizon(date)
	known := slices.DeleteFunc(means(series, h)[:h.DaySlots()], math.IsNaN)
	return minutes((h.DaySlots() - len(known)) * h.SlotMinutes)
}

// HasSpot reports whether a series has all the spot prices of date that can be known on
// its eve. Europe's auctions end their day at Central European midnight, which in Britain,
// Ireland and Portugal is 23:00. The rest belongs to the next auction, like the look-ahead.
func (s Site) HasSpot(series []Interval, date Date) bool {
	h, missing := s.Horizon(date), s.Missing(series, date)
	brussels, _ := loadZone("Europe/Brussels")
	end := h.FirmUntil.Add(-missing)
	endsWithMarket := missing == time.Hour || missing == 2*time.Hour && end.Equal(date.AddDays(1).Start(brussels))
	return missing == 0 || endsWithMarket && !slices.ContainsFunc(means(series, h)[:h.SlotAt(end)], math.IsNaN)
}

// CheckFee checks a fee by time of day, which field names. It may be negative.
func (s Site) CheckFee(field string, fee Daily) error { return fee.validate(field, s, math.Inf(-1)) }

// WithCharges adds a fee by time of day to the spot prices that planning date
// can use, and then VAT to both.
func (s Site) WithCharges(spot []Interval, date Date, fee Daily, vatPercent float64) []Interval {
	week := s.withWeekBefore(s.Horizon(date))
	prices := means(spot, week)
	for t, value := range fee.over(s, week.Start, len(prices)) {
		prices[t] += value
	}
	for t := range prices {
		prices[t] *= 1 + vatPercent/100
	}
	return slices.DeleteFunc(week.Curve(prices).Intervals(), func(i Interval) bool { return math.IsNaN(i.Value) })
}

func (s Site) withWeekBefore(h Horizon) Horizon {
	h.Start = h.Date.AddDays(-StandInDays).Start(s.Location())
	return h
}

// means returns the mean of intervals in each slot of h, or NaN in a slot that
// they do not cover.
func means(intervals []Interval, h Horizon) []float64 {
	values, covered := h.Curve(make([]float64, h.Slots())), make([]float64, h.Slots())
	hours := minutes(h.SlotMinutes).Hours()
	for _, interval := range intervals {
		if !finite(interval.Value) {
			continue
		}
		for t, shared := range values.Overlap(interval.Start, interval.End) {
			values.Values[t] += interval.Value * (shared / hours)
			covered[t] += shared / hours
		}
	}
	for t, share := range covered {
		if share < 1-tolerance {
			values.Values[t] = math.NaN()
		} else if share > 1+tolerance {
			values.Values[t] /= share
		}
	}
	return values.Values
}

const zeroStandIn = "zero, since no earlier values are known"

// fill returns a series over h. A slot that is missing takes the value at the
// same time of day on the latest earlier day that has one, in the series or
// else in what earlier plans used; failing that, the mean of what is known.
//
// The note is empty unless part of the day itself was missing: the
// look-ahead's spot prices are never known yet.
func (s Site) fill(series []Interval, used []Curve, h Horizon) (values []float64, note string) {
	if series == nil {
		return make([]float64, h.Slots()), ""
	}
	zone, week := s.Location(), s.withWeekBefore(h)
	known, lead := means(series, week), week.SlotAt(h.Start)
	for _, curve := range slices.Backward(used) {
		for t, value := range means(curve.Intervals(), week)[:lead] {
			if math.IsNaN(known[t]) {
				known[t] = value
			}
		}
	}
	present := slices.DeleteFunc(slices.Clone(known), math.IsNaN)
	mean := sum(present) / float64(max(1, len(present)))

	standIn := func(at time.Time) (float64, string) {
		for date := s.Date(at).AddDays(-1); date >= h.Date.AddDays(-StandInDays); date = date.AddDays(-1) {
			if value := known[week.SlotAt(date.At(timeOfDay(at.In(zone)), zone))]; !math.IsNaN(value) {
				return value, "the same times of " + string(date)
			}
		}
		if len(present) == 0 {
			return 0, zeroStandIn
		}
		return mean, "the mean of the known values"
	}
	values = slices.Clone(known[lead:])
	var missing int
	var first string
	for t, value := range values {
		if !math.IsNaN(value) {
			continue
		}
		var source string
		values[t], source = standIn(h.Time(t))
		if t < h.DaySlots() {
			missing++
			if missing == 1 {
				first = source
			}
		}
	}
	if missing > 0 {
		note = fmt.Sprintf("missing for %d of the day's %d slots; stand-in: %s", missing, h.DaySlots(), first)
	}
	return values, note
}
