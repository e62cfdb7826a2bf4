package replay_test

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/scheduler"
	"offpeak/storage"
)

type history struct{ *storage.Store }

func (h history) Plans(_ context.Context, first, last cycle.Date) ([]cycle.Plan, error) {
	return h.Store.Plans("elm", first, last, 0)
}

func (h history) Record(_ context.Context, date cycle.Date, revision int) (cycle.Record, error) {
	return h.Store.Record("elm", date, revision)
}

func (h history) Days(_ context.Context, date cycle.Date) ([]cycle.HouseholdDay, error) {
	return h.Store.Days("elm", date, "", 0)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// pilot stores the street's nights from 2026-01-14 on, one for each way of being planned.
func pilot(t *testing.T, nights ...string) (store *storage.Store, path string) {
	return pilotOf(t, hourly(), nights...)
}

func pilotOf(t *testing.T, site cycle.Site, nights ...string) (store *storage.Store, path string) {
	path = filepath.Join(t.TempDir(), storage.FileName)
	store = must(storage.Open(path))
	t.Cleanup(func() { store.Close() })
	state := must(store.State(site))
	for i, how := range nights {
		date := cycle.Date("2026-01-14").AddDays(i)
		now, day := at(date, -2), street(date, 1)
		for _, row := range day.Requests {
			state.Submit(row.Meter, cycle.Request{ID: row.ID, Kind: grid.Preemptive, Earliest: row.Earliest, Deadline: row.Deadline, EnergyKWh: 7, MaxKW: 7}, now)
		}
		var forecast cycle.Forecast
		for _, interval := range day.Spot.Intervals[:24] {
			forecast.Spot = append(forecast.Spot, cycle.Interval(interval))
		}
		in := must(state.Prepare(date, forecast, now))
		solution, fallback := scheduler.Base(must(in.Problem())), ""
		switch how {
		case "solved":
			solution = must(solver.InProcess{}.Solve(t.Context(), solver.Job{Problem: must(in.Problem()), Method: site.Method, Effort: site.Effort}))
		case "cut off":
			solution.CutOff = true
		case "fallback":
			fallback = "the solver crashed"
		}
		must(state.Adopt(in, solution, fallback, now))
		if err := store.Save(storage.Batch{Site: site, Changes: state.Changes()}); err != nil {
			t.Fatal(err)
		}
		state.Commit()
	}
	return store, path
}

func stored(store *storage.Store) replay.Stored {
	return replay.Stored{History: history{store}, Tariffs: replay.Tariffs{Night: replay.DefaultNight}, Solver: solver.InProcess{}, Parallel: 2}
}

func verdicts(r *replay.Result) (all []replay.Verdict) {
	for _, c := range r.Plans {
		all = append(all, c.Verdict)
	}
	return all
}

func TestStoredPlansAreReproducedOrSayWhyNot(t *testing.T) {
	store, path := pilot(t, "solved", "solved", "cut off", "fallback", "by another release")
	before := must(os.ReadFile(path))
	r := run(t, stored(store))
	if want := []replay.Verdict{replay.Reproduced, replay.Reproduced, replay.WasCutOff, replay.WasFallback, replay.Differs}; !slices.Equal(verdicts(r), want) {
		t.Errorf("got %q, want %q", verdicts(r), want)
	}
	for _, s := range r.Strategies {
		near(t, s.Name+" kWh", s.EnergyKWh, 5*21)
	}
	for _, view := range replay.Views {
		if table := r.Table(view); view != "unserved" && (len(table.Rows) == 0 || len(table.Rows[0]) != len(table.Header)) {
			t.Errorf("table %s: %v", view, table)
		}
	}
	if !bytes.Equal(must(os.ReadFile(path)), before) {
		t.Error("the replay changed the database")
	}

	if err := store.EraseMeter("elm", "h1"); err != nil {
		t.Fatal(err)
	}
	one := stored(store)
	one.First, one.Last = "2026-01-15", "2026-01-15"
	if got := verdicts(run(t, one)); !slices.Equal(got, []replay.Verdict{replay.MeterErased}) {
		t.Errorf("after an erasure: %q", got)
	}
	one.First, one.Last = "2027-01-01", ""
	if _, err := one.Run(t.Context()); err == nil {
		t.Error("days without plans can be replayed")
	}
}

func TestAControlGroupIsReproducedAndIsInNoBaseline(t *testing.T) {
	site := hourly()
	site.ControlGroup = cycle.ControlGroup{Share: 0.5, Seed: 2}
	site.Incentives = &cycle.Incentives{Tariff: cycle.Daily{"00:00": 0.2}}
	with, _ := pilotOf(t, site, "solved", "solved")
	site.ControlGroup = cycle.ControlGroup{}
	without, _ := pilotOf(t, site, "solved", "solved")
	got, plain := run(t, stored(with)), run(t, stored(without))
	if !slices.Equal(verdicts(got), []replay.Verdict{replay.Reproduced, replay.Reproduced}) {
		t.Errorf("got %q", verdicts(got))
	}
	for i, s := range got.Strategies[:3] {
		near(t, "bill of "+s.Name, s.Bill, plain.Strategies[i].Bill)
		near(t, "delay of "+s.Name, s.MeanDelayHours, plain.Strategies[i].MeanDelayHours)
	}
	offpeak := got.Strategies[3]
	if offpeak.Bill <= plain.Strategies[3].Bill {
		t.Fatal("no home is in the control group")
	}
	var cost float64
	for slot, kw := range offpeak.LoadKW {
		cost += kw * got.Spot.Values[slot]
	}
	for _, day := range offpeak.Days {
		cost += site.PeakCost * day.PeakKW
	}
	near(t, "net revenue", offpeak.NetRevenue, offpeak.Bill-cost)
}

func TestStoreAndFilesTakeOnePath(t *testing.T) {
	store, _ := pilot(t, "solved", "solved", "solved")
	files := street("2026-01-14", 3)
	files.Site.Steer = false // pilot only plans
	live, replayed := run(t, stored(store)).Strategies[3], run(t, files).Strategies[3]
	if got, want := fmt.Sprint(replayed.LoadKW[:72], replayed.Prices[:72]), fmt.Sprint(live.LoadKW[:72], live.Prices[:72]); got != want {
		t.Errorf("from files:\n%s\nfrom the store:\n%s", got, want)
	}
}

func TestWhatWasNotDrawnIsNotSold(t *testing.T) {
	store, _ := pilot(t, "fallback")
	state, date := must(store.State(hourly())), cycle.Date("2026-01-14")
	car := cycle.Request{ID: "ev", Kind: grid.Preemptive, Earliest: at(date, 1), Deadline: at(date, 9), EnergyKWh: 10, MaxKW: 5}
	wash := cycle.Request{ID: "wash", Kind: grid.NonPreemptive, Earliest: at(date, 1), Deadline: at(date, 9), PowerKW: 2, DurationMinutes: 120}
	for _, c := range []struct {
		meter   string
		request cycle.Request
		// The meter reports this after two hours.
		drawnKWh float64
		ended    bool
	}{{"slow", car, 4, false}, {"gone", car, 0, true}, {"stuck", wash, 0, false}, {"stopped", wash, 1, true}} {
		state.Submit(c.meter, c.request, at(date, 0))
		report := cycle.Request{ID: c.request.ID, Progress: &cycle.Progress{DrawnKWh: &c.drawnKWh, Ended: c.ended}}
		if receipt := state.Submit(c.meter, report, at(date, 3)); receipt.Status == cycle.Rejected {
			t.Fatal(receipt.Reason)
		}
	}
	if err := store.Save(storage.Batch{Site: hourly(), Changes: state.Changes()}); err != nil {
		t.Fatal(err)
	}

	r := run(t, stored(store))
	const kwh = 21 + 10 + 4 + 1
	for _, s := range r.Strategies {
		near(t, s.Name+" kWh", s.EnergyKWh, kwh)
	}
	flat, offpeak := flatAndOffpeak(r)
	near(t, "the bill at flat prices", offpeak.Bill, flat.Bill)
	sales := offpeak.NetRevenue
	for _, day := range offpeak.Days {
		sales += hourly().PeakCost * day.PeakKW
	}
	if sales > offpeak.Bill || slices.ContainsFunc(r.Notes, func(note string) bool { return strings.HasPrefix(note, "Baseline") }) {
		t.Errorf("bills of %g leave %g after the spot cost; notes: %q", offpeak.Bill, sales, r.Notes)
	}
}

func TestWhatIfStandsBesideTheStoredPlan(t *testing.T) {
	store, _ := pilot(t, "solved")
	s := stored(store)
	s.Overrides = cycle.Overrides{DelayCost: new(1.0), PriceMax: new(0.40)}
	c := run(t, s).Plans[0]
	near(t, "peak when nobody waits", c.Replayed.Planned.PeakKW, 14)
	near(t, "bill at the new ceiling", c.Replayed.Planned.Bill, 21*0.40)
	if c.Verdict != replay.WhatIf || c.Stored.Planned.PeakKW >= 7 {
		t.Errorf("%s beside a stored peak of %g", c.Verdict, c.Stored.Planned.PeakKW)
	}
}
