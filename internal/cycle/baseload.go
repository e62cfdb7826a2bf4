package cycle

import (
	"slices"
	"time"
)

// ReadingTotals is the sum of all readings in one day.
type ReadingTotals struct {
	Date   Date  `json:"date"`
	LoadKW Curve `json:"load_kw"`
	// Meters is how many meters reported each slot of LoadKW. One that
	// reported a part of the slot counts in part.
	Meters []float64 `json:"meters"`
}

// NewReadingTotals returns the totals of a day without readings.
func (s Site) NewReadingTotals(date Date) ReadingTotals {
	h := s.Horizon(date)
	return ReadingTotals{date, h.Curve(make([]float64, h.DaySlots())), make([]float64, h.DaySlots())}
}

// Add puts a reading in if sign is 1, and takes it out if sign is -1.
func (t *ReadingTotals) Add(r Reading, sign float64) {
	kw := r.KWh / r.End.Sub(r.Start).Hours()
	for i, hours := range t.LoadKW.Overlap(r.Start, r.End) {
		share := sign * hours / minutes(t.LoadKW.SlotMinutes).Hours()
		t.LoadKW.Values[i] += kw * share
		t.Meters[i] += share
	}
}

// BaseLoadDays is how many past days ForecastBaseLoad should be given.
const BaseLoadDays = 14

// ForecastBaseLoad estimates the base load over date's horizon from past
// readings less the devices' schedules. A slot gets the mean at its time of
// day over days of its type, weekday or weekend, or else over all days. Slots
// of which nothing is known are left out; with no readings it returns nil.
func (s Site) ForecastBaseLoad(date Date, totals []ReadingTotals, loads []DayLoad) []Interval {
	type key struct {
		clock   time.Duration
		weekend bool
	}
	keyOf := func(t time.Time) key {
		t = t.In(s.Location())
		return key{timeOfDay(t), weekend(t.Weekday())}
	}
	samples := map[key][]float64{}
	for _, day := range totals {
		h := s.Horizon(day.Date)
		resample := func(c Curve) []float64 { return c.Resample(h.Start, h.SlotMinutes, h.DaySlots()) }
		readKW, meters := resample(day.LoadKW), resample(Curve{day.LoadKW.Start, day.LoadKW.SlotMinutes, day.Meters})
		devicesKW := make([]float64, h.DaySlots())
		if i := slices.IndexFunc(loads, func(l DayLoad) bool { return l.Date == day.Date }); i >= 0 {
			devicesKW = resample(loads[i].ScheduledKW)
		}
		all := slices.Max(meters)
		for t, reporting := range meters {
			if reporting > max(all/2, tolerance) { // the silent ones are taken to be like the rest
				k := keyOf(h.Time(t))
				samples[k] = append(samples[k], readKW[t]*all/reporting-devicesKW[t])
			}
		}
	}
	var forecast []Interval
	h := s.Horizon(date)
	for t := range h.Slots() {
		k := keyOf(h.Time(t))
		like := samples[k]
		if len(like) == 0 {
			like = samples[key{k.clock, !k.weekend}]
		}
		if len(like) > 0 {
			// Devices that were scheduled but did not run must not pass for generation.
			forecast = append(forecast, Interval{h.Time(t), h.Time(t + 1), max(0, sum(like)/float64(len(like)))})
		}
	}
	return forecast
}
