package cycle_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/pricing"
)

const (
	battery  = `{"id": "store", "kind": "storage", "max_kw": 3, "home_load_kw": 0.5, "battery": {"capacity_kwh": 6, "percent": 10, "reserve_percent": 10}}`
	tank     = `{"id": "store", "kind": "storage", "max_kw": 3, "tank": {"litres": 200, "celsius": 45, "min_celsius": 45, "max_celsius": 70}}`
	building = `{"id": "store", "kind": "storage", "max_kw": 3, "building": {"floor_m2": 120, "celsius": 21, "min_celsius": 19, "max_celsius": 23,
		"target_celsius": 21, "cost_per_degree_hour": 0.02}}`
)

func (n *night) send(meter, payload string) {
	n.Helper()
	r, err := cycle.ParseRequest([]byte(payload))
	if err != nil {
		n.Fatal(err)
	}
	n.accept(meter, r)
}

func (n *night) planInWeather(date cycle.Date, celsius float64) cycle.Plan {
	n.Helper()
	defer n.Commit()
	h := n.Site().Horizon(date)
	in, err := n.Prepare(date, cycle.Forecast{OutdoorCelsius: []cycle.Interval{{Start: h.Start, End: h.End, Value: celsius}}}, n.now)
	if err != nil {
		n.Fatal(err)
	}
	return n.adopt(in)
}

func between(run cycle.Schedule, from, to string) float64 {
	return run.Power().Integral(at(from), at(to))
}

func TestABatteryBuysInTheValleyAndSuppliesOnlyItsHome(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", battery)
	n.plan("2026-01-14")
	run := n.schedule("h1", "store_2026-01-14")
	near(t, "what it buys in the valley", between(run, "14 02:00", "14 05:00"), 5.4/0.9)
	near(t, "its highest level", slices.Max(run.Level), 100)
	near(t, "its most discharge", slices.Min(run.PowerKW), -0.5)
	near(t, "its cost", run.Cost, 6*0.10-5.4*0.30)
	near(t, "its cost on the flat tariff", run.FlatCost, 0)

	hurried := car("ev", "14 06:00", "14 07:00", 7)
	n.until("14 05:50").accept("h1", hurried)
	run = n.schedule("h1", "store_2026-01-14")
	for i, kw := range run.PowerKW {
		if slot := run.Power().Time(i); kw < -0.5-1e-9 && slot.Hour() != 6 {
			t.Errorf("at %s it gives back %g kW", slot, kw)
		}
	}
	near(t, "its cost beside the car", run.Cost, 6*0.10-5.4*0.30)
}

func TestABatterysHomeIsLearntFromReadings(t *testing.T) {
	n := newNight(t, berlin(), "12 00:00")
	n.send("h1", strings.Replace(battery, `"home_load_kw": 0.5,`, "", 1))
	n.Advance(n.now)
	for ; n.now.Before(at("12 23:45")); n.now = n.now.Add(15 * time.Minute) {
		n.Observe("h1", cycle.Reading{Start: n.now.Add(-15 * time.Minute), End: n.now, KWh: 0.2}, n.now)
	}
	n.Advance(n.now)
	n.restart(berlin())
	n.until("13 22:00")
	in := n.prepare("2026-01-14")
	n.adopt(in)
	near(t, "its most discharge", slices.Min(n.schedule("h1", "store_2026-01-14").PowerKW), -0.8)
	problem, _ := in.Problem()
	baseKW, _ := problem.FixedLoadKW()
	near(t, "the base load, which the site's feed has as none", slices.Max(baseKW), 0)
}

func TestATankHeatsAheadOfItsShowers(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", tank)
	n.plan("2026-01-14")
	run := n.schedule("h1", "store_2026-01-14")
	if between(run, "14 02:00", "14 05:00") < 0.9*run.EnergyKWh || slices.Min(run.Level) < 45 || slices.Max(run.Level) > 70 || run.Cost > run.FlatCost/2 {
		t.Errorf("it draws %.2f for %g, of %g on the flat tariff, at %.1f °C", run.PowerKW, run.Cost, run.FlatCost, run.Level)
	}
	// 100 litres at 40 °C take 3.49 kWh, and 200 litres at 45 °C lose 1.12 kWh a day.
	if flatKWh := run.Unmanaged().Integral(run.Start, run.End); math.Abs(flatKWh-4.61) > 0.01 {
		t.Errorf("on the flat tariff it takes %g kWh", flatKWh)
	}

	n.until("14 12:05").send("h1", `{"id": "store", "progress": {"celsius": 30}}`)
	after := n.schedule("h1", "store_2026-01-14")
	if between(after, "14 12:15", "14 13:15") != 3 || between(after, "14 00:00", "14 12:15") != between(run, "14 00:00", "14 12:15") || after.LevelAt(at("14 13:30")) < 45 {
		t.Errorf("after a bath it draws %.2f", after.PowerKW)
	}
	if e, _ := n.Household("h1").Find("store_2026-01-14"); e.Missed != "" {
		t.Errorf("the way back counts as missed: %s", e.Missed)
	}
	n.until("14 14:00").send("h1", `{"id": "store", "progress": {"celsius": 45.4}}`)
	if !slices.Equal(n.schedule("h1", "store_2026-01-14").PowerKW, after.PowerKW) {
		t.Error("a level near the plan changes the schedule")
	}
	n.refuse("h1", cycle.Request{ID: "store", Progress: cycle.LevelReport(cycle.UnitCelsius, -127)}, "progress.celsius: must be from 1 to 100")
	n.refuse("h1", cycle.Request{ID: "store", Progress: cycle.LevelReport(cycle.UnitPercent, 50)}, "progress.celsius: is how")
}

func TestHeatFollowsTheWeather(t *testing.T) {
	for _, c := range []struct {
		outdoor, wantKW float64
		missed          string
	}{
		{8, 0.144 * (21 - 3 - 8) / 3.56, ""}, {-7, 0.144 * (21 - 3 + 7) / 2.51, ""}, {25, 0, ""}, {-30, 3, "the store falls to"},
	} {
		n := newNight(t, berlin(), "13 21:00")
		n.send("h1", building)
		n.planInWeather("2026-01-14", c.outdoor)
		e, _ := n.Household("h1").Find("store_2026-01-14")
		if gotKW := e.Schedule.FlatKW[90]; math.Abs(gotKW-c.wantKW) > 1e-3 || !strings.HasPrefix(e.Missed, c.missed) || (e.Missed == "") != (c.missed == "") {
			t.Errorf("at %g °C it takes %g kW, want %g; missed: %q", c.outdoor, gotKW, c.wantKW, e.Missed)
		}
	}
}

func TestEachDayOfAStoreGoesOnFromTheLast(t *testing.T) {
	n := newNight(t, berlin(), "2026-03-27 21:00")
	n.send("h1", building)
	for date := cycle.Date("2026-03-28"); date < "2026-03-31"; date = date.AddDays(1) { // over a change of the clocks
		n.planInWeather(date, -30)
		n.until(string(date.AddDays(-1)) + " 23:45").Advance(n.now)
		before, run := n.schedule("h1", "store_"+string(date.AddDays(-1))), n.schedule("h1", "store_"+string(date))
		if !before.End.Equal(run.Start) || math.Abs(before.LevelAt(before.End)-*run.StartLevel) > 0.2 || len(run.Level) != len(run.PowerKW) {
			t.Errorf("%s ends at %s with %g °C, and the next begins at %s with %g", before.ID, before.End, before.LevelAt(before.End), run.Start, *run.StartLevel)
		}
		n.until(string(date) + " 22:00")
	}
}

func TestStoresInKWhAreTakenAsStated(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.plan("2026-01-14")
	const window = `"id": "x", "kind": "storage", "earliest": "2026-01-14T00:00:00+01:00", "deadline": "2026-01-14T08:00:00+01:00", `
	n.send("h1", `{`+window+`"capacity_kwh": 8, "start_kwh": 0, "max_kw": 2, "efficiency": 3, "draw_kw": [0, 0, 0, 3], "step_minutes": 120}`)
	run := n.schedule("h1", "x")
	near(t, "what it buys in the valley", between(run, "14 02:00", "14 05:00"), 2)
	near(t, "its cost", run.Cost, 0.2)
	for keys, want := range map[string]string{
		`"capacity_kwh": 8, "max_kw": 2`:                                                     "start_kwh: is required",
		`"capacity_kwh": 8, "start_kwh": 9, "max_kw": 2`:                                     "start_kwh: must be from 0 to 8",
		`"capacity_kwh": 10000, "start_kwh": 0, "max_kw": 2`:                                 "capacity_kwh: must be from",
		`"capacity_kwh": 80, "start_kwh": 0, "end_kwh": 80, "max_kw": 2`:                     "end_kwh: cannot be kept: the store ends at 16 kWh",
		`"capacity_kwh": 8, "start_kwh": 4, "min_kwh": 2, "max_kw": 2, "draw_kw": 3`:         "min_kwh: cannot be kept",
		`"capacity_kwh": 8, "start_kwh": 0, "max_kw": 2, "draw_kw": 3`:                       "min_kwh: cannot be kept",
		`"capacity_kwh": 8, "start_kwh": 0, "max_kw": 2, "efficiency": 90`:                   "efficiency: must be from",
		`"capacity_kwh": 8, "start_kwh": 0, "max_kw": 2, "efficiency": 2, "discharge_kw": 1`: "efficiency: must be at most 1",
		`"capacity_kwh": 8, "max_kw": 2, "battery": {"capacity_kwh": 8, "percent": 5}`:       "mixes two forms",
		`"max_kw": 2, "battery": {"capacity_kwh": 8}`:                                        "battery.percent: is required",
		`"max_kw": 2, "tank": {"liters": 200}`:                                               "tank.liters: is not a known field",
		`"max_kw": 2, "building": {"floor_m2": 90, "celsius": 70, "min_celsius": 66}`:        "building.celsius: must be from 0 to 45",
	} {
		if got := n.Receive("h2", []byte(`{`+window+keys+`}`), n.now); !strings.Contains(got.Reason, want) {
			t.Errorf("%s: got %+v, want %s", keys, got, want)
		}
	}
}

func TestSitesRefuseKindsThatTheirMethodCannotTake(t *testing.T) {
	r, _ := cycle.ParseRequest([]byte(tank))
	for _, method := range pricing.Methods() {
		site, takes := berlin(), false
		site.Method = method
		for _, terms := range []*grid.Incentives{nil, {}} {
			takes = takes || pricing.CheckMethod(method, &grid.Problem{Incentives: terms, Households: []grid.Household{{Devices: []grid.Device{{Kind: grid.Storage}}}}}) == nil
		}
		if err := site.Check(r); (err == nil) != takes {
			t.Errorf("%s takes stores: %t, but the site says %v", method, takes, err)
		}
	}
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", tank)
	changed := berlin()
	changed.Margin = 0.0001
	n.restart(changed)
	n.refuse("h2", r, "margin")
	if plan := n.plan("2026-01-14"); len(plan.Notes) != 1 || between(n.schedule("h1", "store_2026-01-14"), "14 02:00", "14 05:00") < 4 {
		t.Errorf("a store from before the margin gives the notes %q and %s", plan.Notes, n.runs("h1"))
	}
}

func TestABatteryThatCannotKeepTheDiscomfortLimitCostsNobodyTheirPlan(t *testing.T) {
	site := berlin()
	site.Incentives = &cycle.Incentives{DiscomfortLimit: new(0.01)}
	n := newNight(t, site, "13 21:00")
	n.send("h1", `{"id": "x", "kind": "storage", "earliest": "2026-01-14T00:00:00+01:00", "deadline": "2026-01-14T04:00:00+01:00",
		"max_kw": 2, "discharge_kw": 2, "capacity_kwh": 8, "start_kwh": 8, "end_kwh": 0, "target_kwh": 2, "target_cost": 0.1}`)
	n.accept("h2", car("ev", "14 18:00", "15 07:00", 14))
	if plan := n.plan("2026-01-14"); plan.Households != 1 || len(plan.Notes) != 1 {
		t.Errorf("the plan has %d homes and the notes %q", plan.Households, plan.Notes)
	}
	near(t, "the battery's last level", n.schedule("h1", "x").LevelAt(at("14 04:00")), 8)
}

func TestAControlHomesStoreDoesWhatItWouldOnTheFlatTariff(t *testing.T) {
	site := berlin()
	site.ControlGroup.Share = 0.999
	n := newNight(t, site, "13 21:00")
	n.send("h1", tank)
	n.plan("2026-01-14")
	if run := n.schedule("h1", "store_2026-01-14"); !slices.Equal(run.PowerKW, run.FlatKW) {
		t.Errorf("it draws %.2f, and would draw %.2f", run.PowerKW, run.FlatKW)
	}
}

func TestSteeringMovesStoresAwayFromALateCar(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0.3 })
	for i := range 4 {
		n.send(fmt.Sprint("h", i), `{"id": "x", "kind": "storage", "earliest": "2026-01-14T00:00:00+01:00", "deadline": "2026-01-14T08:00:00+01:00",
			"capacity_kwh": 6, "start_kwh": 0, "end_kwh": 6, "max_kw": 3}`)
	}
	n.accept("late", car("ev", "14 01:00", "14 02:00", 7))
	before := n.peakKW()
	n.steer()
	if kw := n.peakKW(); before < 10 || kw > 7.5 {
		t.Errorf("the peak goes from %g to %g kW", before, kw)
	}
	near(t, "a store's last level", n.schedule("h0", "x").LevelAt(at("14 08:00")), 6)
}

// A home with everything, under a contract that cannot always hold it, and a sensor that jumps about.
func TestAHomeOfAllKindsKeepsItsLimitsAndNeverFailsAPlan(t *testing.T) {
	for seed := range uint64(4) {
		site, random := berlin(), rand.New(rand.NewPCG(seed, 0))
		site.SlotMinutes = 60
		if seed%2 == 0 {
			site.ContractedKW = cycle.Daily{"00:00": 5}
		}
		n := newNight(t, site, "13 20:00")
		for name, payload := range map[string]string{"battery": battery, "tank": tank, "heat": building} {
			n.send("h1", strings.Replace(payload, `"store"`, `"`+name+`"`, 1))
		}
		for ; n.now.Before(at("16 00:00")); n.now = n.now.Add(time.Hour) {
			switch n.Advance(n.now); {
			case n.now.Hour() == 22:
				if plan := n.planInWeather(site.Date(n.now).AddDays(1), -25*random.Float64()); plan.Households != 1 {
					t.Fatalf("seed %d: the plan has no home: %q", seed, plan.Notes)
				}
			case n.now.Hour() == 18:
				ev := cycle.Request{ID: "ev", Kind: grid.Preemptive, Earliest: n.now, Deadline: n.now.Add(13 * time.Hour), EnergyKWh: 20, MaxKW: 4}
				n.accept("h1", ev)
				n.accept("h1", laundry(n.now, 20*time.Hour))
			case random.IntN(4) == 0:
				n.accept("h1", cycle.Request{ID: "tank", Progress: cycle.LevelReport(cycle.UnitCelsius, 20+60*random.Float64())})
				n.accept("h1", cycle.Request{ID: "heat", Progress: cycle.LevelReport(cycle.UnitCelsius, 16+10*random.Float64())})
				n.accept("h1", cycle.Request{ID: "battery", Progress: cycle.LevelReport(cycle.UnitPercent, 100*random.Float64())})
			}
			n.steer()
			for i, kw := range n.DayLoad(site.Date(n.now)).ScheduledKW.Values {
				if kw < -0.5-1e-6 || kw > site.LeastRoomKW("h1")+1e-6 {
					t.Fatalf("seed %d at %s: slot %d has %g kW", seed, n.now, i, kw)
				}
			}
			for _, e := range n.Household("h1").Requests {
				if e.Missed != "" && e.Kind != grid.Storage {
					t.Fatalf("seed %d at %s: %s: %s", seed, n.now, e.ID, e.Missed)
				}
			}
		}
	}
}
