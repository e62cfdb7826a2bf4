package cycle

import (
	"fmt"
	"math"
	"slices"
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
	Notes       []string // to be kept with the plan
}

// standInDays is how far back a stand-in is looked for.
const standInDays = 7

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

// fill returns a series over h. A slot that is missing takes the value at the
// same time of day on the latest earlier day that has one, in the series or
// else in what earlier plans used; failing that, the mean of what is known.
//
// The note is empty unless part of the day itself was missing: the
// look-ahead's spot prices are never known yet.
func (s Site) fill(name string, series []Interval, used []Curve, h Horizon) (values []float64, note string) {
	if series == nil {
		return make([]float64, h.Slots()), ""
	}
	zone, week := s.Location(), h
	week.Start = h.Date.AddDays(-standInDays).Start(zone)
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
		for date := s.Date(at).AddDays(-1); date >= h.Date.AddDays(-standInDays); date = date.AddDays(-1) {
			if value := known[week.SlotAt(date.At(timeOfDay(at.In(zone)), zone))]; !math.IsNaN(value) {
				return value, "the same times of " + string(date)
			}
		}
		if len(present) == 0 {
			return 0, "zero, since no earlier values are known"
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
			if missing++; missing == 1 {
				first = source
			}
		}
	}
	if missing > 0 {
		note = fmt.Sprintf("%s missing for %d of the day's %d slots; stand-in: %s", name, missing, h.DaySlots(), first)
	}
	return values, note
}
