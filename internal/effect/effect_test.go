package effect

import (
	"fmt"
	"math"
	"path/filepath"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/scheduler"
	"offpeak/storage"
)

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-3) {
		t.Errorf("%s = %.6g, want %.6g", what, got, want)
	}
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func mean(values ...float64) estimate {
	var homes []fraction
	for _, v := range values {
		homes = append(homes, fraction{v, 1})
	}
	return ratio(homes)
}

func TestTheIntervalIsStudents(t *testing.T) {
	for degrees, want := range map[float64]float64{4: 2.776, 30: 2.042, 5000: 1.960} {
		near(t, "t", studentT(degrees), want)
	}
	// Both variances are 2.5, so the standard error is 1.
	got := interval(mean(1, 2, 3, 4, 5), mean(11, 12, 13, 14, 15))
	near(t, "low", got.Low, 10-2.776)
	near(t, "high", got.High, 10+2.776)
	if interval(mean(1, 2, 3, 4), mean(1, 2, 3, 4, 5)) != nil || interval(mean(0, 0, 0, 0, 0), mean(0, 0, 0, 0, 0)) != nil {
		t.Error("four homes, or homes that are all alike, have an interval")
	}
}

var half = cycle.ControlGroup{Share: 0.5, Seed: 1}

type pilot struct {
	testing.TB
	*storage.Store
	site cycle.Site
	now  time.Time
}

func newPilot(tb testing.TB) pilot {
	store, err := storage.Open(filepath.Join(tb.TempDir(), storage.FileName))
	must(tb, err)
	tb.Cleanup(func() { must(tb, store.Close()) })
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax = "elm", "Europe/Berlin", 0.3
	return pilot{tb, store, site, time.Date(2026, 3, 1, 0, 0, 0, 0, time.UTC)}
}

// play stores a day that is priced at 0.1 until 06:00, and what each of so many homes sends.
func (p pilot) play(date cycle.Date, group cycle.ControlGroup, homes int, send func(home int, control bool, hour int) (kwh float64, charger, sent bool)) {
	site := p.site
	site.ControlGroup, site.LookAheadHours = group, 0
	h := site.Horizon(date)
	state := cycle.NewState(site, nil, nil)
	in, err := state.Prepare(date, cycle.Forecast{}, h.Start)
	must(p, err)
	problem, err := in.Problem()
	must(p, err)
	prices := problem.PriceMax.Expand(problem.Slots)
	for t := range 24 {
		prices[t] = 0.1
	}
	_, err = state.Adopt(in, scheduler.Respond(problem, prices), "", h.Start)
	must(p, err)
	batch := storage.Batch{Site: site, Changes: state.Changes()}
	for home := range homes {
		meter := fmt.Sprint("m", home)
		for t := range h.DaySlots() {
			if kwh, charger, sent := send(home, group.Has(meter), h.Time(t).Hour()); sent {
				r := cycle.Reading{Start: h.Time(t), End: h.Time(t + 1), KWh: kwh / 4}
				batch.Readings = append(batch.Readings, storage.MeterReading{Meter: meter, Received: h.FirmUntil.Add(time.Hour), Reading: r, Charger: charger})
			}
		}
	}
	must(p, p.Save(batch))
}

func (p pilot) measure(first, last cycle.Date) (Report, map[string]Comparison) {
	r, err := Measure(p.Context(), p.Store, p.site, first, last, p.now)
	must(p, err)
	byID := map[string]Comparison{}
	for _, c := range r.Measures {
		byID[c.ID] = c
	}
	return r, byID
}

// carKWh is 6 kWh at 18:00 in a control home, and 1 kWh in each of the first six hours in another.
func carKWh(control bool, hour int) float64 {
	switch {
	case control && hour == 18:
		return 6
	case !control && hour < 6:
		return 1
	}
	return 0
}

func TestOnlyTheDaysOfTheLatestGroupAreCompared(t *testing.T) {
	p := newPilot(t)
	send := func(home int, control bool, hour int) (float64, bool, bool) {
		return 1 + carKWh(control, hour), false, home != 0 || hour < 12 // one meter has a long gap
	}
	p.play("2026-01-12", cycle.ControlGroup{}, 20, send)
	p.play("2026-01-13", cycle.ControlGroup{Share: 0.5, Seed: 9}, 20, send)
	p.play("2026-01-14", half, 20, send)
	p.play("2026-01-15", half, 20, send)
	p.play("2026-01-16", cycle.ControlGroup{}, 20, send)

	r, got := p.measure("", "")
	if r.From != "2026-01-14" || r.Days != 2 || r.DaysLeftOut != 3 || r.Control.Homes+r.Managed.Homes != 20 || r.Control.WholeDays+r.Managed.WholeDays != 38 {
		t.Errorf("got %+v", r)
	}
	for id, want := range map[string][2]float64{PeakPerHome: {7, 2}, OwnPeak: {7, 2}, Energy: {30, 30}, Bill: {9, 1.2 + 5.4}, Price: {0.3, 0.22}} {
		near(t, id+" of the control group", got[id].Control, want[0])
		near(t, id+" of the managed", got[id].Managed, want[1])
	}
	near(t, "difference at 18:00", r.Hours[18].Difference, -6)
	if r, _ := p.measure("", "2026-01-13"); r.Days != 1 || r.ControlGroup.Seed != 9 {
		t.Errorf("up to the 13th: %+v", r)
	}
	if r, _ := p.measure("2026-01-16", ""); r.Days != 0 || len(r.Measures) != 0 {
		t.Errorf("without a control group: %+v", r)
	}
}

func TestASilentChargerDrawsNothing(t *testing.T) {
	p := newPilot(t)
	p.play("2026-01-14", half, 20, func(_ int, control bool, hour int) (float64, bool, bool) {
		return carKWh(control, hour), true, carKWh(control, hour) > 0
	})
	p.play("2026-01-15", half, 1, func(_ int, _ bool, hour int) (float64, bool, bool) { return 0, true, hour == 0 })
	_, got := p.measure("", "")
	near(t, "kWh a day of the control group", got[Energy].Control, 3)
	near(t, "peak of the managed", got[PeakPerHome].Managed, 0.5)
}

func TestLoadThatIsStillToComeIsNoSaving(t *testing.T) {
	p := newPilot(t)
	p.now = time.Date(2026, 1, 14, 19, 0, 0, 0, time.UTC)
	p.play("2026-01-14", half, 20, func(_ int, control bool, hour int) (float64, bool, bool) {
		return carKWh(control, hour), true, hour == 18 // the managed cars charge after 20:00
	})
	for _, days := range [][2]cycle.Date{{"", ""}, {"2026-01-14", "2026-01-14"}} {
		if r, _ := p.measure(days[0], days[1]); r.Days != 0 {
			t.Errorf("%v: %+v", days, r.Measures)
		}
	}
}

func TestAnOverriddenRequestCountsOnce(t *testing.T) {
	h := cycle.Horizon{Start: time.Date(2026, 1, 14, 0, 0, 0, 0, time.UTC)}
	var got home
	got.addOverrides(h, []cycle.Schedule{
		{ID: "car", Earliest: h.Start}, {ID: "car", Earliest: h.Start.Add(time.Hour), ChargeNow: true},
		{ID: "dishes", Earliest: h.Start}, {ID: "yesterday", Earliest: h.Start.Add(-time.Hour), ChargeNow: true},
	})
	near(t, "percent", ratio([]fraction{got.overrides}).value, 50)
}

func BenchmarkMeasure1000Homes28Days(b *testing.B) {
	p := newPilot(b)
	for day := range 28 {
		p.play(cycle.Date("2026-01-01").AddDays(day), half, 1000, func(home int, control bool, hour int) (float64, bool, bool) {
			return float64(home%7)/10 + carKWh(control, hour), false, true
		})
	}
	for b.Loop() {
		p.measure("", "")
	}
}
