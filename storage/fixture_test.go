package storage_test

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/scheduler"
	"offpeak/storage"
)

func newSite(id string) cycle.Site {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.PeakCost = id, "Europe/Berlin", 0.30, 0.50
	return site
}

// at returns a time on Berlin's clocks.
func at(date cycle.Date, hour float64) time.Time {
	return date.At(time.Duration(hour*float64(time.Hour)), newSite("").Location())
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// must lets a call with two results stand inside an expression.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func asJSON[T any](v T) string { return string(must(json.Marshal(v))) }

// openStore opens a database that is checked when the test ends.
func openStore(t testing.TB, path string) *storage.Store {
	t.Helper()
	store, err := storage.Open(path)
	check(t, err)
	t.Cleanup(func() {
		check(t, store.Close())
		if _, err := storage.CheckFile(path); err != nil {
			t.Error(err)
		}
	})
	return store
}

func newPath(t testing.TB) string { return filepath.Join(t.TempDir(), "data", storage.FileName) }

// pilot runs one site against a store, as the daemon does.
type pilot struct {
	testing.TB
	store *storage.Store
	state *cycle.State
}

func newPilot(t testing.TB, store *storage.Store, site string) *pilot {
	return &pilot{t, store, must(store.State(newSite(site)))}
}

func (p *pilot) save(readings ...storage.MeterReading) {
	p.Helper()
	check(p, p.store.Save(storage.Batch{Site: p.state.Site(), Changes: p.state.Changes(), Readings: readings}))
	p.state.Commit()
}

// car asks for 14 kWh between 18:00 on date and 07:00.
func car(date cycle.Date) cycle.Request {
	return cycle.Request{ID: "ev" + string(date), Kind: grid.Preemptive, Earliest: at(date, 18), Deadline: at(date, 31), EnergyKWh: 14, MaxKW: 7, DelayCost: new(0.001)}
}

// plan plans date on its eve, with a price of 0.10 from 19:00 to 21:00.
func (p *pilot) plan(date cycle.Date) {
	now := at(date.AddDays(-1), 22)
	in := must(p.state.Prepare(date, cycle.Forecast{}, now))
	problem := must(in.Problem())
	prices := problem.PriceMax.Expand(problem.Slots)
	for t := in.SlotAt(at(date, 19)); t < in.SlotAt(at(date, 21)); t++ {
		prices[t] = 0.10
	}
	must(p.state.Adopt(in, scheduler.Unguided(problem, prices), "", now))
}

func reading(meter string, date cycle.Date, from, to, kWh float64) storage.MeterReading {
	return storage.MeterReading{Meter: meter, Received: at(date, to), Reading: cycle.Reading{Start: at(date, from), End: at(date, to), KWh: kWh}}
}

const firstDay cycle.Date = "2026-10-24" // the next has 25 hours

// live gives each meter a credential, and for some days a car, a rejection and readings.
func (p *pilot) live(days int, meters ...string) *pilot {
	for _, meter := range meters {
		check(p, p.store.PutCredentials(p.state.Site().ID, storage.Credential{Meter: meter, Hash: []byte("hash of " + meter), Created: at(firstDay, -12)}))
	}
	for i := range days {
		date := firstDay.AddDays(i)
		var readings []storage.MeterReading
		for _, meter := range meters {
			p.state.Submit(meter, car(date), at(date, -3))
			p.state.Receive(meter, []byte(`{"id": "bad"}`), at(date, -3))
			readings = append(readings, reading(meter, date, 0, 19, 5), reading(meter, date, 19, 21, 14))
		}
		p.plan(date)
		p.save(readings...)
	}
	return p
}

// contents is everything that can be read about a site, as JSON.
func contents(store *storage.Store, site string) string {
	all := []string{asJSON(must(store.Site(site))), asJSON(must(store.Credentials(site))),
		asJSON(must(store.Loads(site, "", ""))), asJSON(must(store.Totals(site, "", "")))}
	for _, meter := range must(store.Meters(site, "", 0)) {
		all = append(all, asJSON(must(store.ExportMeter(site, meter.ID))))
	}
	for _, plan := range must(store.Plans(site, "", "", 0)) {
		for revision := range plan.Revision {
			all = append(all, asJSON(must(store.Record(site, plan.Date, revision+1))))
		}
	}
	return "[" + strings.Join(all, ",") + "]"
}
