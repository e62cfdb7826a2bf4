package replay_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/requestlog"
	"offpeak/internal/study/replay"
)

const monday = cycle.Date("2026-03-02")

// cars has n cars that each need 10 to 20 kWh on each of the days, in the window that stay gives.
func cars(n, days int, stay func(date cycle.Date, random *rand.Rand) (from, to time.Time)) replay.Files {
	f := street(monday, 0)
	f.Site.SlotMinutes, f.Site.Effort, f.Spot, f.MaxKW, f.Unannounced = 15, 0.05, nil, 11, true
	random := rand.New(rand.NewPCG(1, 2))
	for day := range days {
		for car := range n {
			if from, to := stay(monday.AddDays(day), random); !from.IsZero() {
				f.Requests = append(f.Requests, importer.Request{
					Meter: fmt.Sprint("h", car), ID: fmt.Sprint("ev", day), Kind: "preemptive", Earliest: from, Deadline: to, EnergyKWh: 10 + 10*random.Float64(),
				})
			}
		}
	}
	slices.SortStableFunc(f.Requests, func(a, b importer.Request) int { return a.Earliest.Compare(b.Earliest) })
	return f
}

func atSix(date cycle.Date, _ *rand.Rand) (from, to time.Time) { return at(date, 18), at(date, 31) }

func atWork(date cycle.Date, random *rand.Rand) (from, to time.Time) {
	if date.Weekday() == time.Saturday || date.Weekday() == time.Sunday {
		return from, to
	}
	from = at(date, 7).Add(time.Duration(random.IntN(150)) * time.Minute)
	return from, from.Add(time.Duration(420+random.IntN(120)) * time.Minute)
}

func flatAndOffpeak(r *replay.Result) (flat, offpeak replay.Strategy) {
	return r.Strategies[0], r.Strategies[len(r.Strategies)-1]
}

func peakCut(r *replay.Result) float64 {
	flat, offpeak := flatAndOffpeak(r)
	return 1 - offpeak.MeanDailyPeakKW/flat.MeanDailyPeakKW
}

// gain is the net revenue above the flat tariff's, from one day up to another.
func gain(r *replay.Result, from, to int) (sum float64) {
	flat, offpeak := flatAndOffpeak(r)
	for day := from; day < to; day++ {
		sum += offpeak.Days[day].NetRevenue - flat.Days[day].NetRevenue
	}
	return sum
}

func TestANewSiteCutsThePeakOfCarsThatAskAtSixFromItsSecondDay(t *testing.T) {
	t.Parallel()
	f := cars(30, 4, atSix)
	r := run(t, f)
	flat, offpeak := flatAndOffpeak(r)
	near(t, "the first day's peak", offpeak.Days[0].PeakKW, flat.Days[0].PeakKW)
	for day := 1; day < 4; day++ {
		if cut := 1 - offpeak.Days[day].PeakKW/flat.Days[day].PeakKW; cut < 0.8 {
			t.Errorf("day %d: the peak is cut by %.0f %%", day+1, 100*cut)
		}
	}
	if offpeak.MeanStarts > 1.5 || len(r.Unserved) > 0 {
		t.Errorf("%.2f starts a car; unserved: %v", offpeak.MeanStarts, r.Unserved)
	}

	f.Site.Forecast = false
	near(t, "the cut without a forecast", peakCut(run(t, f)), 0)
}

func TestAWorkplaceGetsItsOwnShape(t *testing.T) {
	t.Parallel()
	f := cars(20, 12, atWork)
	f.First = monday.AddDays(7)
	r := run(t, f)
	if cut, gain := peakCut(r), gain(r, 0, 5); cut < 0.6 || gain <= 0 {
		t.Errorf("the peak is cut by %.0f %%, for a gain of %.2f", 100*cut, gain)
	}
}

func TestChangingTheFutureLeavesThePast(t *testing.T) {
	t.Parallel()
	f := cars(10, 6, func(date cycle.Date, random *rand.Rand) (from, to time.Time) {
		return at(date, 15).Add(time.Duration(random.IntN(600)) * time.Minute), at(date, 31)
	})
	f.First, f.Last, f.Site.Effort = monday.AddDays(2), monday.AddDays(5), 0.005
	was := run(t, f).Strategies[2]
	// One moment lies before the first plan has seen all of the log's last day, and one within the range.
	for _, c := range []struct{ hour, firmHours int }{{-2, 24}, {24 + 20, 48}} {
		changed := f
		changed.Requests = slices.Clone(f.Requests)
		for i, r := range changed.Requests {
			if r.Earliest.After(at(f.First, c.hour)) {
				changed.Requests[i].EnergyKWh, changed.Requests[i].Deadline = r.EnergyKWh/2, r.Deadline.Add(-time.Hour)
			}
		}
		is, past, firm := run(t, changed).Strategies[2], 4*max(0, c.hour), 4*c.firmHours
		if !slices.Equal(is.LoadKW[:past], was.LoadKW[:past]) || !slices.Equal(is.Prices[:firm], was.Prices[:firm]) {
			t.Errorf("requests after hour %d change the load before it, or prices that were firm", c.hour)
		}
		if slices.Equal(is.LoadKW, was.LoadKW) {
			t.Errorf("requests after hour %d change nothing", c.hour)
		}
	}
}

func TestBaselinesDoNotDependOnAnnouncing(t *testing.T) {
	t.Parallel()
	f := street("2026-01-14", 3)
	f.Requests[8].Deadline = at("2026-01-19", 7)
	announced := run(t, f)
	f.Unannounced = true
	for i, s := range run(t, f).Strategies[:3] {
		near(t, s.Name+" mean daily peak", s.MeanDailyPeakKW, announced.Strategies[i].MeanDailyPeakKW)
		near(t, s.Name+" net revenue", s.NetRevenue, announced.Strategies[i].NetRevenue)
	}
	near(t, "flat's mean daily peak", announced.Strategies[0].MeanDailyPeakKW, 14)
}

// homes is a generated neighbourhood's needs, base load, solar power and spot prices.
func homes(config neighbourhood.Config, days int) replay.Files {
	n, f := must(neighbourhood.New(config)), street(monday, 0)
	f.Site.SlotMinutes, f.Spot, f.BaseLoad, f.OtherLoad = 15, new(importer.Series), new(importer.Series), new(importer.Series)
	for day := range days {
		for _, home := range n.Homes {
			for _, need := range home.Needs(at(monday.AddDays(day), 0)) {
				f.Requests = append(f.Requests, requestlog.Row(home.ID, need))
			}
		}
	}
	slices.SortStableFunc(f.Requests, func(a, b importer.Request) int { return a.Earliest.Compare(b.Earliest) })
	for t := at(monday, 0); t.Before(at(monday.AddDays(days+3), 0)); t = t.Add(neighbourhood.Step) {
		for series, value := range map[*importer.Series]float64{f.Spot: n.Spot(t), f.BaseLoad: n.ExpectedBaseKW(t), f.OtherLoad: -n.SolarKW(t)} {
			series.Intervals = append(series.Intervals, importer.Interval{Start: t, End: t.Add(neighbourhood.Step), Value: value})
		}
	}
	return f
}

var homesEffort = flag.Float64("effort", 0.3, "of each plan in BenchmarkHomes")

// BenchmarkHomes sets 14 days of 200 homes that ask unannounced, after a week of history, against
// the same days announced.
func BenchmarkHomes(b *testing.B) {
	for seed := range uint64(5) {
		b.Run(fmt.Sprint("seed", seed+11), func(b *testing.B) {
			config := neighbourhood.Default()
			config.Seed = seed + 11
			f := homes(config, 21)
			f.First, f.Site.Effort = monday.AddDays(7), *homesEffort
			for b.Loop() {
				f.Unannounced = false
				limit := must(f.Run(b.Context()))
				f.Unannounced = true
				r := must(f.Run(b.Context()))
				days, worstWeek := len(r.Strategies[0].Days), math.Inf(1)
				for day := 0; day+7 <= 14; day++ {
					worstWeek = min(worstWeek, gain(r, day, day+7))
				}
				b.ReportMetric(100*gain(r, 0, days)/gain(limit, 0, days), "share-of-announced-%")
				b.ReportMetric(gain(r, 0, days), "gain-EUR")
				b.ReportMetric(worstWeek, "worst-week-EUR")
				b.ReportMetric(100*peakCut(r), "peak-cut-%")
			}
		})
	}
}
