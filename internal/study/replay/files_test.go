package replay_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
)

func hourly() cycle.Site {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.SlotMinutes, site.Effort = "elm", "Europe/Berlin", 60, 0.005
	site.PriceMax, site.PeakCost, site.DelayCost = 0.30, 0.50, 0.001
	return site
}

func at(date cycle.Date, hour int) time.Time {
	return date.At(time.Duration(hour)*time.Hour, hourly().Location())
}

func series(first cycle.Date, days int, byHour func(hour int) float64) *importer.Series {
	s := new(importer.Series)
	for t := at(first, 0); t.Before(at(first, 24*days)); t = t.Add(time.Hour) {
		s.Intervals = append(s.Intervals, importer.Interval{Start: t, End: t.Add(time.Hour), Value: byHour(t.Hour())})
	}
	return s
}

// street has three cars that come home at 18:00, 19:00 and 19:00 on each of
// the days, and need 7 kWh by 07:00. The spot price is 0.10, but 0 at 03:00.
func street(first cycle.Date, days int) replay.Files {
	f := replay.Files{Site: hourly(), MaxKW: 7, StretchKW: 22, Tariffs: replay.Tariffs{Night: replay.DefaultNight}, Solver: solver.InProcess{}}
	f.Spot = series(first, days+1, func(hour int) float64 {
		if hour == 3 {
			return 0
		}
		return 0.10
	})
	for day := range days {
		for home, hour := range []int{18, 19, 19} {
			date := first.AddDays(day)
			f.Requests = append(f.Requests, importer.Request{Line: len(f.Requests) + 2, Meter: fmt.Sprint("h", home), ID: string(date), Kind: "preemptive",
				Earliest: at(date, hour), Deadline: at(date, 31), EnergyKWh: 7})
		}
	}
	return f
}

func run(t *testing.T, r interface {
	Run(context.Context) (*replay.Result, error)
},
) *replay.Result {
	t.Helper()
	result, err := r.Run(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-5) {
		t.Errorf("%s = %.9g, want %.9g", what, got, want)
	}
}

func TestBaselinesThatAReaderCanAddUp(t *testing.T) {
	f := street("2026-01-14", 1)
	f.BaseLoad = series("2026-01-14", 2, func(int) float64 { return 1 })
	f.Tariffs.DayPrice, f.Tariffs.NightPrice, f.Tariffs.SpotMarkup = new(0.35), new(0.20), new(0.15)
	r := run(t, f)
	const baseSpot = 46 * 0.10
	for i, want := range []struct {
		name                    string
		hour                    int
		peak, bill, cost, delay float64
	}{
		{replay.Flat, 19, 15, (48 + 21) * 0.30, baseSpot + 2.1, 0},
		{replay.DayNight, 22, 22, 32*0.35 + (16+21)*0.20, baseSpot + 2.1, 10.0 / 3},
		{replay.Spot, 27, 22, baseSpot + (48+21)*0.15, baseSpot, 25.0 / 3},
	} {
		s := r.Strategies[i]
		if s.Name != want.name || len(s.Days) != 2 || slices.Index(s.LoadKW, s.PeakKW) != want.hour {
			t.Fatalf("%s has %d days and the load %v", s.Name, len(s.Days), s.LoadKW)
		}
		near(t, s.Name+" peak", s.PeakKW, want.peak)
		near(t, s.Name+" bill", s.Bill, want.bill)
		near(t, s.Name+" net revenue", s.NetRevenue, want.bill-want.cost-0.50*(want.peak+1))
		near(t, s.Name+" delay", s.MeanDelayHours, want.delay)
	}
	near(t, "a home's saving at night", r.Strategies[1].Households[0].Saving, 0.70)
}

func TestDefaultBaselinesCostUnmovedHomesTheSame(t *testing.T) {
	f := street("2026-01-14", 2)
	f.BaseLoad, f.DelayCost = series("2026-01-14", 3, func(hour int) float64 { return float64(hour) }), new(1.0)
	r := run(t, f)
	for _, s := range r.Strategies[1:3] {
		near(t, s.Name, s.Bill, r.Strategies[0].Bill)
	}
}

func TestNightsAcrossAClockChange(t *testing.T) {
	for _, unannounced := range []bool{false, true} {
		f := street("2026-10-23", 4)
		var progress []int
		f.Unannounced, f.Progress = unannounced, func(done, total int) { progress = append(progress, 10*done+total) }
		r := run(t, f)
		flat, ours := r.Strategies[0], r.Strategies[3]
		if r.Requests != 12 || len(r.Unserved)+len(r.Notes) != 0 || len(ours.LoadKW) != 5*24+1 || !slices.Equal(progress, []int{14, 24, 34, 44}) {
			t.Fatalf("%d requests, %d slots, progress %v: %v, %q", r.Requests, len(ours.LoadKW), progress, r.Unserved, r.Notes)
		}
		for _, s := range r.Strategies {
			var kWh float64
			for _, kw := range s.LoadKW {
				kWh += kw
			}
			near(t, s.Name+" kWh on the feeder", kWh, 12*7)
		}
		for _, h := range ours.Households {
			if h.Saving < 0.001*h.EnergyKWh*h.MeanDelayHours-1e-5 {
				t.Errorf("%+v is worse off than on the flat tariff", h)
			}
		}
		// A plan that knows of no car has no reason to lower a price.
		if better := ours.PeakKW < flat.PeakKW/2 && ours.NetRevenue > flat.NetRevenue; better == unannounced {
			t.Errorf("unannounced %t: peak %g and net revenue %g, against %g and %g", unannounced, ours.PeakKW, ours.NetRevenue, flat.PeakKW, flat.NetRevenue)
		}
	}
}

func TestEveryRequestIsServedOrListed(t *testing.T) {
	f := street("2026-01-14", 1)
	extra := func(id string, kWh float64, problem string) importer.Request {
		return importer.Request{Line: 9, Meter: "h9", ID: id, Kind: "preemptive", Earliest: at("2026-01-14", 20), Deadline: at("2026-01-14", 22), EnergyKWh: kWh, Problem: problem}
	}
	f.Requests = append(f.Requests, extra("open", 5, "no plug-out <script>alert(1)</script>"), extra("fast", 30, ""), extra("impossible", 50, ""))
	r := run(t, f)
	near(t, "kWh served", r.Strategies[3].EnergyKWh, 21+30)
	if len(r.Unserved) != 2 || !strings.Contains(r.Unserved[1].Reason, "at most 14 kWh fit") {
		t.Errorf("%+v", r.Unserved)
	}
	var page bytes.Buffer
	if err := r.WriteHTML(&page); err != nil || strings.Contains(page.String(), "<script>alert") || !strings.Contains(page.String(), "no plug-out &lt;script&gt;") {
		t.Errorf("the report does not show the reason as text: %v", err)
	}
}

func TestGapsAndFailuresAreNoted(t *testing.T) {
	f := street("2026-01-14", 3)
	f.Spot.Intervals = slices.Delete(f.Spot.Intervals, 24, 48)
	f.Solver = solver.Func(func(context.Context, solver.Job) (*grid.Plan, error) { return nil, errors.New("it crashed") })
	r := run(t, f)
	for _, want := range []string{"2026-01-15: spot prices missing for 24 of the day's 24 slots; stand-in: the same times of 2026-01-14", "2026-01-16: fallback: it crashed"} {
		if !slices.Contains(r.Notes, want) {
			t.Errorf("%q is not among %q", want, r.Notes)
		}
	}
}

func TestRangeIsWhatTheFilesCover(t *testing.T) {
	f := street("2026-01-14", 4)
	f.Site.Method, f.Spot = "base", series("2026-01-15", 2, func(int) float64 { return 0.1 })
	if r := run(t, f); r.First != "2026-01-15" || r.Last != "2026-01-16" || r.Requests != 6 {
		t.Errorf("%d requests from %s to %s", r.Requests, r.First, r.Last)
	}
	f.BaseLoad = series("2016-01-01", 2, func(int) float64 { return 1 })
	if _, err := f.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "the file runs from 2016-01-01 to 2016-01-02") {
		t.Errorf("a base load of another year: %v", err)
	}
	f.BaseLoad, f.Spot, f.First, f.Last = nil, nil, "2025-01-01", "2025-01-02"
	if _, err := f.Run(t.Context()); err == nil || !strings.Contains(err.Error(), "they run from 2026-01-14 to 2026-01-17") {
		t.Errorf("days without requests: %v", err)
	}
}

func TestBaselinesKeepToContractedPower(t *testing.T) {
	f := street("2026-01-14", 1)
	f.Site.ContractedKW = cycle.Daily{"00:00": 2}
	for _, s := range run(t, f).Strategies {
		if near(t, s.Name, s.EnergyKWh, 21); s.PeakKW > 6+1e-6 {
			t.Errorf("%s peaks at %g kW", s.Name, s.PeakKW)
		}
	}
}

func TestCancellingStopsTheReplay(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	f := street("2026-01-14", 3)
	f.Progress = func(int, int) { cancel() }
	if _, err := f.Run(ctx); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
}

func TestAReplayOfFilesSpendsNoTimeOnProofs(t *testing.T) {
	f := street("2026-03-02", 1)
	f.Solver = solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
		if !job.QuickBound {
			t.Error("the job asks for a tight bound")
		}
		return solver.InProcess{}.Solve(ctx, job)
	})
	run(t, f)
}
