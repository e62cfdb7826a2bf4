package web_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/daemon"
	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/scheduler"
	"offpeak/storage"
)

var (
	benchMeters = flag.Int("meters", 10_000, "meters in BenchmarkPages")
	benchDays   = flag.Int("days", 365, "days of history in BenchmarkPages")
)

// BenchmarkPages times each page over HTTP, on a real database. Every meter has
// a login, and on every day a schedule and a reading; h1, whose page is timed,
// reports every quarter of an hour.
func BenchmarkPages(b *testing.B) {
	p := newPilot(b, func(c *daemon.Config) {
		c.Sites = c.Sites[:1]
		fillHistory(b, filepath.Join(c.DataDir, storage.FileName), c.Sites[0].Site)
	})
	b.Logf("%d meters, %d days, %d MiB", len(must(p.Store().Meters("elm", "", 0))), len(must(p.Store().PlanDates("elm"))), must(p.Store().Size())>>20)
	c, oldest := p.operator(), string(today.AddDays(1-*benchDays))
	for _, page := range [][2]string{
		{"overview", "/"}, {"today", "/sites/elm"}, {"oldest-day", "/sites/elm?after=m5&date=" + oldest},
		{"history-year", "/sites/elm/history?days=365"}, {"meters", "/sites/elm/meters"}, {"household", h1Page},
		{"what-if", "/sites/elm/what-if"}, {"frontier", "/sites/elm/frontier"},
		{"api-prices", elmAPI + "/prices"}, {"api-settlements", elmAPI + "/meters/h1/settlements"}, {"openadr-events", vtn + "/events"},
	} {
		b.Run(page[0], func(b *testing.B) {
			p.TB = b
			var slowest time.Duration
			for b.Loop() {
				began := time.Now()
				c.get(page[1]).want(200)
				slowest = max(slowest, time.Since(began))
			}
			b.ReportMetric(slowest.Seconds()*1000, "slowest-ms")
		})
	}
}

// fillHistory plans today in earnest, and stores it again for each earlier day,
// less the inputs, which no page reads.
func fillHistory(b *testing.B, path string, site cycle.Site) {
	store := must(storage.Open(path))
	defer store.Close()
	var saving errgroup.Group
	saving.SetLimit(3) // one writes while the others encode
	day := planDay(site)
	for back := *benchDays - 1; back >= 0; back-- {
		saving.Go(func() error {
			date, changes := today.AddDays(-back), day
			if back > 0 {
				changes = movedTo(date, site, day)
			}
			return store.Save(storage.Batch{Site: site, Changes: changes, Readings: readingsOf(date, day.Households)})
		})
	}
	if err := saving.Wait(); err != nil {
		b.Fatal(err)
	}
	var logins []storage.Credential
	for _, h := range day.Households[2:] { // the pilot adds its own
		logins = append(logins, storage.Credential{Meter: h.Meter, Hash: []byte(meters.HashSecret(secret)), Created: at(today, 0)})
	}
	if err := store.PutCredentials(site.ID, logins...); err != nil {
		b.Fatal(err)
	}
}

func planDay(site cycle.Site) cycle.Changes {
	random, eve := rand.New(rand.NewPCG(1, 1)), at(today, -2)
	state := cycle.NewState(site, nil, nil)
	for i := range *benchMeters {
		meter := fmt.Sprint("m", i)
		if i < 2 { // the pilot's own
			meter = fmt.Sprint("h", i+1)
		}
		state.Submit(meter, cycle.Request{
			ID: "car", Kind: grid.Preemptive, Earliest: at(today, float64(12+random.IntN(8))), Deadline: at(today, 24), EnergyKWh: 4 + 16*random.Float64(), MaxKW: 7,
		}, eve)
	}
	horizon := site.Horizon(today)
	// Numbers with all their digits take longest to read back.
	noise := func(least, most float64) (values []float64) {
		for range horizon.Slots() {
			values = append(values, least+(most-least)*random.Float64())
		}
		return values
	}
	series := func(least, most float64) []cycle.Interval { return horizon.Curve(noise(least, most)).Intervals() }
	inputs := must(state.Prepare(today, cycle.Forecast{Spot: series(0, 0.2), BaseLoadKW: series(2000, 6000), OtherLoadKW: series(-500, 0)}, eve))
	must(state.Adopt(inputs, scheduler.Respond(must(inputs.Problem()), noise(0.2, 0.3)), "", eve))
	return state.Changes()
}

func movedTo(date cycle.Date, site cycle.Site, day cycle.Changes) cycle.Changes {
	plan, horizon := day.Plans[0].Plan, site.Horizon(date)
	shift := horizon.Start.Sub(plan.Start)
	horizon.End = plan.End.Add(shift)
	plan.ID, plan.Horizon, plan.Created, plan.Lead = cycle.PlanID(date, 1), horizon, plan.Created.Add(shift), cycle.Curve{}
	load := day.Loads[0]
	load.Date, load.ScheduledKW.Start, load.UnmanagedKW.Start = date, horizon.Start, horizon.Start
	moved := cycle.Changes{Plans: []cycle.Record{{Plan: plan}}, Loads: []cycle.DayLoad{load}}
	for _, h := range day.Days {
		h.Date, h.Schedules = date, slices.Clone(h.Schedules)
		for i := range h.Schedules {
			run := &h.Schedules[i]
			run.Start, run.End, run.Earliest, run.Deadline = run.Start.Add(shift), run.End.Add(shift), run.Earliest.Add(shift), run.Deadline.Add(shift)
		}
		moved.Days = append(moved.Days, h)
	}
	for _, h := range day.Households[len(day.Households)-20:] {
		moved.Rejected = append(moved.Rejected, cycle.Rejection{Time: horizon.Start, Meter: h.Meter, ID: "car", Field: "max_kw", Reason: "max_kw: is required"})
	}
	return moved
}

func readingsOf(date cycle.Date, households []cycle.Household) (readings []storage.MeterReading) {
	from, to := at(date, 0), at(date, 24)
	for _, h := range households {
		step := to.Sub(from)
		if h.Meter == "h1" {
			step = 15 * time.Minute
		}
		for start := from; start.Before(to); start = start.Add(step) {
			readings = append(readings, storage.MeterReading{Meter: h.Meter, Received: from, Reading: cycle.Reading{Start: start, End: start.Add(step), KWh: 0.7 * step.Hours()}})
		}
	}
	return readings
}
