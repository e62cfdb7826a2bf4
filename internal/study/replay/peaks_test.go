package replay_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/study/replay"
)

// twoDays has a first day that peaks at firstKW in the given hour. The second needs 22 kWh from
// 00:00 to 08:00, and is 0.10 cheaper from 02:00 to 04:00.
func twoDays(first cycle.Date, hour int, firstKW float64) replay.Files {
	f, second := street(first, 0), first.AddDays(1)
	f.Site.PeakPeriod, f.Site.PeakCost, f.Site.DelayCost, f.Site.Effort = cycle.PerMonth, 3.75, 0, 0.05
	f.Spot = series(first, 3, func(hour int) float64 {
		if hour == 2 || hour == 3 {
			return 0.05
		}
		return 0.15
	})
	f.Requests = []importer.Request{
		{Line: 2, Meter: "h1", ID: "first", Kind: "preemptive", Earliest: at(first, hour), Deadline: at(first, hour+1), EnergyKWh: firstKW, MaxKW: 11},
		{Line: 3, Meter: "h1", ID: "second", Kind: "preemptive", Earliest: at(second, 0), Deadline: at(second, 8), EnergyKWh: 22, MaxKW: 11},
	}
	return f
}

func TestADayFillsUpToTheMonthsPeak(t *testing.T) {
	for _, c := range []struct {
		first                     cycle.Date
		hour                      int
		firstKW, secondKW, billKW float64
	}{
		{"2026-01-05", 12, 11, 11, 11},
		{"2026-01-05", 23, 11, 11, 11}, // after the second day was planned
		{"2026-01-05", 12, 1, 2.75, 2.75},
		{"2026-01-05", 12, 5, 5, 5},
		{"2026-08-31", 12, 11, 2.75, 13.75}, // a new month
	} {
		for _, unannounced := range []bool{false, true} {
			t.Run(fmt.Sprint(c, unannounced), func(t *testing.T) {
				t.Parallel()
				f := twoDays(c.first, c.hour, c.firstKW)
				sameMonth := c.first.Month() == c.first.AddDays(1).Month()
				f.Unannounced, f.Site.Forecast = unannounced, sameMonth || !unannounced // else it expects the first day's peak again
				r := run(t, f)
				flat, offpeak := flatAndOffpeak(r)
				near(t, "the second day's peak", offpeak.Days[1].PeakKW, c.secondKW)
				near(t, "net revenue", offpeak.NetRevenue, offpeak.Bill-0.15*(c.firstKW+22)+0.10*2*c.secondKW-3.75*c.billKW)
				months := 1.0
				if !sameMonth {
					months = 2
				}
				near(t, "the flat tariff's net revenue", flat.NetRevenue, 0.15*(c.firstKW+22)-3.75*11*months)
				near(t, "the mean monthly peak", offpeak.MeanMonthlyPeakKW, c.billKW/months)
			})
		}
	}
}

func TestAFeedersLimitHoldsThoughThePeakIsFree(t *testing.T) {
	for _, unannounced := range []bool{false, true} {
		f := twoDays("2026-01-05", 12, 8)
		f.Site.PeakPeriod, f.Site.PeakCost, f.Site.FeederLimitKW, f.Unannounced = cycle.PerDay, 0, 6, unannounced
		r := run(t, f)
		flat, offpeak := flatAndOffpeak(r)
		near(t, "the second day's peak", offpeak.Days[1].PeakKW, 6)
		near(t, "hours over the limit", offpeak.HoursOverLimit, 1) // the first day has no choice
		near(t, "those of the flat tariff", flat.HoursOverLimit, 3)
		if !slices.ContainsFunc(r.Notes, func(note string) bool { return strings.Contains(note, "limit of 6 kW") }) {
			t.Errorf("the notes are %q", r.Notes)
		}
	}
}

func TestADayBusierThanAnyExpectedKeepsUnderTheLimit(t *testing.T) {
	t.Parallel()
	f, car := cars(12, 4, atSix), 0
	f.Requests = slices.DeleteFunc(f.Requests, func(r importer.Request) bool { // five cars, but twelve on the last day
		car++
		return car%12 >= 5 && r.ID != "ev3"
	})
	f.Site.SlotMinutes, f.Site.PeakCost, f.Site.FeederLimitKW = 60, 0, 60
	flat, offpeak := flatAndOffpeak(run(t, f))
	if flat.Days[2].PeakKW > 60 || flat.Days[3].PeakKW < 120 || offpeak.HoursOverLimit > 0 {
		t.Errorf("the days are %+v, and on the flat tariff %+v", offpeak.Days, flat.Days)
	}
}

func TestANewMonthReckonsWithThePeakToCome(t *testing.T) {
	t.Parallel()
	f := twoDays("2026-08-31", 12, 8)
	for day := range 9 { // days like the first, so that September will have them too
		r := f.Requests[0]
		r.ID, r.Earliest, r.Deadline = fmt.Sprint(day), r.Earliest.AddDate(0, 0, -1), r.Deadline.AddDate(0, 0, -1)
		f.Requests = slices.Insert(f.Requests, 0, r)
	}
	f.Unannounced = true
	_, offpeak := flatAndOffpeak(run(t, f))
	near(t, "the peak of 1 September", offpeak.Days[1].PeakKW, 8)
}
