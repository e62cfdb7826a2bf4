package cycle_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
)

// runningKW is what a meter that holds only its latest schedule draws now, if that tells.
func (n *night) runningKW(meter string) (kw float64, told bool) {
	for _, run := range n.Household(meter).Schedules(n.now) {
		for i := range run.Power().Overlap(n.now, n.now.Add(time.Second)) {
			kw, told = kw+run.PowerKW[i], true
		}
	}
	return kw, told
}

// After a bath, the tank does just what it is told and says so every five minutes.
func TestTrueReportsAfterASurpriseChangeNothing(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", tank)
	n.plan("2026-01-14")
	n.until("14 12:05")
	var first cycle.Schedule
	for celsius := 30.0; n.now.Before(at("14 14:00")); n.now = n.now.Add(5 * time.Minute) {
		n.accept("h1", cycle.Request{ID: "store", Progress: cycle.LevelReport(cycle.UnitCelsius, celsius)})
		run := n.schedule("h1", "store_2026-01-14")
		if first.ID == "" {
			first = run
		}
		if !slices.Equal(run.PowerKW, first.PowerKW) {
			t.Fatalf("%.1f °C at %s changes the schedule", celsius, n.now)
		}
		kw, _ := n.runningKW("h1")
		celsius += (kw/(200*1.163e-3) - 0.008*(celsius-20)) / 12
	}
	if level := first.LevelAt(at("14 12:15")); math.Abs(level-30) > 0.1 {
		t.Errorf("the rest of the run is said to follow from %g °C", level)
	}
}

func TestAStoreThatAsksAnewInEverySlotStillRuns(t *testing.T) {
	for name, request := range map[string]func(now time.Time, percent float64) string{
		"standing": func(_ time.Time, percent float64) string {
			return strings.Replace(battery, `"percent": 10`, fmt.Sprintf(`"percent": %g`, percent), 1)
		},
		"rolling": func(now time.Time, percent float64) string {
			return fmt.Sprintf(`{"id": "store", "kind": "storage", "max_kw": 3, "capacity_kwh": 6, "start_kwh": %g, "end_kwh": 6, "efficiency": 0.9,
				"earliest": %q, "deadline": "2026-01-14T08:00:00+01:00"}`, percent*0.06, now.Format(time.RFC3339))
		},
	} {
		n := newNight(t, berlin(), "13 22:00")
		n.plan("2026-01-14")
		percent, boughtKWh := 10.0, 0.0
		for n.until("13 23:20"); n.now.Before(at("14 05:00")); n.now = n.now.Add(5 * time.Minute) {
			if n.now.Minute()%15 == 5 {
				n.send("h1", request(n.now, min(percent, 100)-1e-6*float64(n.now.Minute())))
			}
			kw, told := n.runningKW("h1")
			if !told && n.now.After(at("13 23:30")) {
				t.Fatalf("%s: the schedule says nothing of %s", name, n.now)
			}
			percent, boughtKWh = percent+min(kw, 0.9*kw)/12/0.06, boughtKWh+kw/12
		}
		load := n.DayLoad("2026-01-14").ScheduledKW
		if billedKWh := load.Integral(load.Start, n.now); math.Abs(percent-100) > 0.01 || math.Abs(billedKWh-boughtKWh) > 0.01 {
			t.Errorf("%s: it reaches %g %% with %g kWh, and the site counts %g", name, percent, boughtKWh, billedKWh)
		}
	}
}

func TestChangingAStoresBandKeepsItsLevel(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", tank)
	n.plan("2026-01-14")
	before := n.schedule("h1", "store_2026-01-14")
	n.until("14 05:05").send("h1", strings.Replace(tank, `"max_celsius": 70`, `"max_celsius": 75`, 1))
	near(t, "its level", n.schedule("h1", "store_2026-01-14").LevelAt(at("14 05:15")), before.LevelAt(at("14 05:15")))
}

func TestALevelHoldsOnlyForTheFirstWindow(t *testing.T) {
	full := strings.Replace(battery, `"percent": 10`, `"percent": 90`, 1)
	n := newNight(t, berlin(), "13 23:50")
	n.send("evenings", strings.Replace(full, `"max_kw"`, `"repeat": {"earliest": "06:00", "deadline": "22:00"}, "max_kw"`, 1))
	n.send("holiday", full)
	n.accept("holiday", cycle.Request{ID: "store_2026-01-15", Cancel: true})
	n.send("in-kwh", `{"id": "store", "kind": "storage", "max_kw": 3, "capacity_kwh": 6, "start_kwh": 1, "end_kwh": 6, "repeat": {"earliest": "06:00", "deadline": "22:00"}}`)
	for date, want := range map[cycle.Date][]float64{"2026-01-14": {90, 90, 1}, "2026-01-16": {10, 10, 1}} {
		n := &night{t, cycle.NewState(berlin(), nil, n.Households()), date.Start(berlin().Location()).Add(-5 * time.Minute)}
		n.plan(date)
		for i, meter := range []string{"evenings", "holiday", "in-kwh"} {
			near(t, meter+"'s first level on "+string(date), *n.schedule(meter, "store_"+string(date)).StartLevel, want[i])
		}
	}
}

func TestAReportReachesTheDayThatItIsOf(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", tank)
	n.send("h1", strings.Replace(tank, `"store",`, `"store_2026-01-14", "earliest": "2026-01-14T00:00:00+01:00", "deadline": "2026-01-15T00:00:00+01:00",`, 1))
	n.plan("2026-01-14")
	n.until("14 12:00").send("h1", `{"id": "store", "progress": {"celsius": 30}}`)
	near(t, "the level of a day that was changed", n.schedule("h1", "store_2026-01-14").LevelAt(n.now), 30)
	n.until("14 23:59").send("h1", `{"id": "store", "progress": {"celsius": 60}}`)
	if level := *n.schedule("h1", "store_2026-01-15").StartLevel; math.Abs(level-60) > 0.1 {
		t.Errorf("the next day starts from %g °C", level)
	}
}

func TestABuildingKeepsItsOwnWeatherWhileTheFeedHasGivenNone(t *testing.T) {
	n := newNight(t, berlin(), "13 23:50")
	n.send("h1", strings.Replace(building, `"floor_m2"`, `"outdoor_celsius": 20, "floor_m2"`, 1))
	in, err := n.Prepare("2026-01-14", cycle.Forecast{OutdoorCelsius: []cycle.Interval{}}, n.now)
	if err != nil {
		t.Fatal(err)
	}
	if plan := n.adopt(in); !strings.Contains(strings.Join(plan.Notes, ""), "stand-in: each building's own") {
		t.Errorf("the notes are %q", plan.Notes)
	}
	near(t, "its heating", n.schedule("h1", "store_2026-01-14").EnergyKWh, 0)
}

func TestSteeringMovesBatteriesAndTheCarsBesideThem(t *testing.T) {
	n := newNight(t, berlin(), "13 23:50")
	n.plan("2026-01-14")
	n.send("h1", strings.Replace(battery, `"max_kw": 3`, `"max_kw": 6`, 1))
	n.accept("h1", cycle.Request{ID: "ev", Kind: "preemptive", Earliest: at("14 02:00"), Deadline: at("14 05:00"), EnergyKWh: 6, MaxKW: 7, DelayCost: new(0.0)})
	cost := n.schedule("h1", "store_2026-01-14").Cost
	n.accept("late", car("ev", "14 03:00", "14 04:00", 7))
	before := n.peakKW()
	for range 3 { // a round moves one device of a home with a battery
		n.steer()
	}
	if kw := n.peakKW(); before < 9 || kw > 7.6 {
		t.Errorf("the peak goes from %g to %g kW", before, kw)
	}
	run := n.schedule("h1", "store_2026-01-14")
	near(t, "the battery's cost", run.Cost, cost)
	near(t, "its most discharge", slices.Min(run.PowerKW), -0.5)
}

func TestASaunaIsNotBlamedOnAWeakStore(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	n.send("h1", tank)
	plan := n.plan("2026-01-14")
	day := cycle.HouseholdDay{Meter: "h1", Schedules: []cycle.Schedule{n.schedule("h1", "store_2026-01-14")}}
	settled := n.Site().Settler(plan.Date, []cycle.Plan{plan}).Settle(day, []cycle.Reading{{Start: at("14 17:00"), End: at("14 18:00"), KWh: 8}})
	near(t, "the excess", settled.ExcessKWh, 0)
}

func TestABatteryGainsNothingByEnergyThatItDidNotBuy(t *testing.T) {
	n := newNight(t, berlin(), "13 23:50")
	n.send("h1", battery)
	n.send("lossless", strings.Replace(battery, `"max_kw"`, `"efficiency": 1, "max_kw"`, 1))
	n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0.3 })
	n.until("14 15:00").send("h1", `{"id": "store", "progress": {"percent": 60}}`)
	run := n.schedule("h1", "store_2026-01-14")
	near(t, "its cost", run.Cost, -3*0.30)
	near(t, "its cost on the flat tariff", run.FlatCost, run.Cost)
	near(t, "the most that a battery without losses buys on the flat tariff", slices.Max(n.schedule("lossless", "store_2026-01-14").FlatKW), 0)
	n.plan("2026-01-15")
	near(t, "and that beside a valley", slices.Max(n.schedule("lossless", "store_2026-01-15").FlatKW), 0)
}

func TestAStandingStoreThatCannotBeKeptIsRefused(t *testing.T) {
	n := newNight(t, berlin(), "13 21:00")
	for keys, want := range map[string]string{`"draw_kw": 3`: "min_kwh: cannot be kept", `"efficiency": 0`: "efficiency: must be from"} {
		got := n.Receive("h1", []byte(`{"id": "x", "kind": "storage", "capacity_kwh": 8, "start_kwh": 4, "max_kw": 2, `+keys+`}`), n.now)
		if !strings.Contains(got.Reason, want) {
			t.Errorf("%s: got %+v, want %s", keys, got, want)
		}
	}
}
