package simulator

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/study/replay"
	"offpeak/storage"
)

// A daemon with meters over MQTT and a replay in memory must come to the same prices and peaks.
func TestLiveAndReplayTakeOnePath(t *testing.T) {
	p, random := logPlay(t), rand.New(rand.NewPCG(3, 4))
	p.Requests, p.Spot, p.Days = nil, &importer.Series{}, 4
	for h := -24; h < 144; h++ {
		p.Spot.Intervals = append(p.Spot.Intervals, importer.Interval{Start: hour(h), End: hour(h + 1), Value: 0.1})
	}
	for day := range p.Days {
		for car := range 8 {
			comes := hour(24*day + 16).Add(time.Duration(random.IntN(300))*time.Minute + time.Duration(1+car)*time.Second)
			p.Requests = append(p.Requests, importer.Request{
				Meter: fmt.Sprint("h", car), ID: fmt.Sprint("ev", day), Kind: "preemptive", Earliest: comes, Deadline: hour(24*day + 31), EnergyKWh: float64(8 + random.IntN(16)),
			})
		}
	}
	slices.SortFunc(p.Requests, func(a, b importer.Request) int { return a.Earliest.Compare(b.Earliest) })

	sc, last, _ := p.scene()
	live, err := perform(t.Context(), sc, last, p.Surroundings)
	must(t, err)
	must(t, live.err())
	replayed, err := replay.Files{
		Site: p.Site, Requests: p.Requests, Spot: p.Spot, First: p.First, MaxKW: p.MaxKW, Unannounced: true,
		Tariffs: replay.Tariffs{Night: replay.DefaultNight}, Solver: solver.InProcess{},
	}.Run(t.Context())
	must(t, err)

	offpeak := replayed.Strategies[3]
	for day := range p.Days - 1 { // a replay expects no request after its last day
		if !slices.Equal(live.plans[day].Prices[:96], offpeak.Prices[96*day:][:96]) {
			t.Errorf("day %d has other prices:\n%v\n%v", day+1, live.plans[day].Prices[:96], offpeak.Prices[96*day:][:96])
		}
		if metered, flat := live.after.peaksKW[day], live.before.peaksKW[day]; math.Abs(metered-offpeak.Days[day].PeakKW) > 0.02*metered || day > 0 && metered > 0.7*flat {
			t.Errorf("day %d peaks at %.2f kW live, %.2f replayed and %.2f on the flat tariff", day+1, metered, offpeak.Days[day].PeakKW, flat)
		}
	}
}

type storedDays struct{ store *storage.Store }

func (s storedDays) Plans(_ context.Context, first, last cycle.Date) ([]cycle.Plan, error) {
	return s.store.Plans("demo", first, last, 0)
}

func (s storedDays) Record(_ context.Context, date cycle.Date, revision int) (cycle.Record, error) {
	return s.store.Record("demo", date, revision)
}

func (s storedDays) Days(_ context.Context, date cycle.Date) ([]cycle.HouseholdDay, error) {
	return s.store.Days("demo", date, "", 0)
}

func TestADayWithAForecastReproducesAndSaysWhatCame(t *testing.T) {
	demo := smallDemo(t, "2026-01-14")
	demo.Neighbourhood.Late, demo.Neighbourhood.Offline = 0, 0
	sc, err := demo.scene()
	must(t, err)
	s, err := openStage(t.Context(), sc, demo.Surroundings)
	must(t, err)
	defer s.close()
	must(t, s.runUntil(t.Context(), demo.First.AddDays(1).Start(sc.site.Location()), nil))

	r, err := replay.Stored{
		History: storedDays{s.daemon.Store()}, First: demo.First, Tariffs: replay.Tariffs{Night: replay.DefaultNight}, Solver: solver.InProcess{},
	}.Run(t.Context())
	must(t, err)
	for _, c := range r.Plans {
		if c.Verdict != replay.Reproduced || !c.Stored.Expects() || c.Stored.Expectation.Learning() {
			t.Errorf("%s: %s, with %+v", c.Stored.ID, c.Verdict, c.Stored.Expectation)
		}
	}
	var asked cycle.Arrivals
	for _, h := range sc.homes {
		asked.Requests += float64(len(h.requests(demo.First)))
	}
	loads, err := s.daemon.Store().Loads("demo", demo.First, demo.First)
	must(t, err)
	if came, expected := loads[0].Came, r.Plans[0].Stored.Expectation.All(); came.Requests != asked.Requests || math.Abs(expected.Requests/came.Requests-1) > 0.3 {
		t.Errorf("%s were expected, %.0f were made, and %s came", expected, asked.Requests, came)
	}
}
