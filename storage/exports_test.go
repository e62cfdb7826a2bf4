package storage_test

import (
	"slices"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/storage"
)

// pieces cuts some hours from a day's start into n equal readings.
func pieces(date cycle.Date, hours, kwh float64, n int) (readings []storage.MeterReading) {
	for i := range n {
		readings = append(readings, reading("h1", date, hours*float64(i)/float64(n), hours*float64(i+1)/float64(n), kwh/float64(n)))
	}
	return readings
}

// sunnyDays has hourly readings of a home that draws 0.3 kW under a roof of the given peak.
func sunnyDays(first cycle.Date, days int, peakKW float64) (readings []storage.MeterReading) {
	for day := range days {
		for hour := range 24 {
			h := float64(hour)
			readings = append(readings, reading("h1", first.AddDays(day), h, h+1, 0.3-peakKW*max(0, 1-(h-12)*(h-12)/49)))
		}
	}
	return readings
}

func TestExportInPiecesIsJudgedByItsSum(t *testing.T) {
	const today, yesterday, lastMonth cycle.Date = "2026-12-20", "2026-12-19", "2026-11-01"
	night := pieces(today, 6, 30, 1)
	for name, c := range map[string]struct {
		readings []storage.MeterReading
		// leastKWh is the lowest sum that may be believed. If it is 0, nothing may be held.
		leastKWh float64
	}{
		"a night corrected by the quarter":     {slices.Concat(night, pieces(today, 6, -115, 24)), 15},
		"a night corrected after a sunny slot": {slices.Concat(night, []storage.MeterReading{reading("h1", today, 7, 7.25, -5)}, pieces(today, 6, -230, 1)), 25},
		"a counter's step every second":        {slices.Concat(night, pieces(yesterday, 0.1, -36, 360)), 20},
		"a day without a night":                {slices.Concat(night, pieces(yesterday, 24, -470, 96)), 30 - 160},
		"a month by the day":                   {slices.Concat(night, pieces(lastMonth, 720, -4500, 30)), 30 - 1200},
		"a month after a sunny day":            {slices.Concat(night, pieces(yesterday, 1, -20, 1), pieces(lastMonth, 720, -15000, 30)), 10 - 3480},
		"a new roof":                           {slices.Concat(pieces("2026-12-18", 24, 8, 1), sunnyDays(yesterday, 1, 14)), 0},
		"a new home's summer":                  {sunnyDays(lastMonth, 20, 12), 0},
		"a known roof's past":                  {slices.Concat(sunnyDays(yesterday, 1, 10), sunnyDays(lastMonth, 20, 12)), 0},
		"a sunny day resent and revised":       {slices.Concat(sunnyDays(yesterday, 1, 10), sunnyDays(yesterday, 1, 10), sunnyDays(yesterday, 1, 12)), 0},
	} {
		for _, batch := range []int{20, len(c.readings)} {
			p := newPilot(t, openStore(t, newPath(t)), "elm")
			for readings := range slices.Chunk(c.readings, batch) {
				p.receive(today, readings...)
			}
			kwh, held := must(p.store.SettlementSums(t.Context(), "elm", "", ""))["h1"].KWh, must(p.store.Held("elm", ""))
			if c.leastKWh == 0 && len(held) > 0 {
				t.Errorf("%s, %d at a time: held %+v", name, batch, held[0])
			}
			if c.leastKWh != 0 && kwh < c.leastKWh-0.2 {
				t.Errorf("%s, %d at a time: %g kWh are billed, want at least %g", name, batch, kwh, c.leastKWh)
			}
		}
	}
}
