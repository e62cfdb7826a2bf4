package cycle_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/scheduler"
)

func TestPricesGoOutWithoutRequests(t *testing.T) {
	n := newNight(t, berlin(), "14 22:07")
	plan := n.plan("2026-01-15")
	p := n.Prices(n.now)
	if p.Plan != "2026-01-15.1" || p.Plan != plan.ID || !p.FirmUntil.Equal(at("16 00:00")) || len(p.Prices) != 8+144 ||
		!p.Prices[0].Start.Equal(at("14 22:00")) || !p.Prices[151].End.Equal(at("16 12:00")) || p.Prices[0].Value != 0.30 || p.Prices[16].Value != 0.10 {
		t.Errorf("%+v", p)
	}
}

func TestLongDayHasDistinctSlotsAfterARestart(t *testing.T) {
	n := newNight(t, berlin(), "2026-10-24 22:00")
	n.restart(berlin(), n.plan("2026-10-25"))
	starts := map[string]bool{}
	for _, price := range n.Prices(n.now).Prices {
		if start := price.Start.Format(time.RFC3339); strings.HasPrefix(start, "2026-10-25") {
			starts[start] = true
		}
	}
	if len(starts) != 100 || !starts["2026-10-25T02:30:00+02:00"] || !starts["2026-10-25T02:30:00+01:00"] {
		t.Errorf("%d distinct slots: %v", len(starts), starts)
	}
}

func TestTheHostsZoneMakesNoDifference(t *testing.T) {
	published := func(host *time.Location) string {
		n := newNight(t, berlin(), "15 00:30")
		n.now = n.now.In(host)
		r := car("ev", "15 01:00", "15 07:00", 14)
		r.Earliest, r.Deadline = r.Earliest.In(host), r.Deadline.In(host)
		n.accept("h1", r)
		plan, _ := json.Marshal(n.plan("2026-01-15"))
		schedules, _ := json.Marshal(n.Household("h1").Schedules(n.now))
		return string(plan) + string(schedules)
	}
	if utc, local := published(time.UTC), published(berlin().Location()); utc != local {
		t.Errorf("in UTC:\n%s\nin Berlin:\n%s", utc, local)
	}
}

func TestOvernightRequestIsCarriedOver(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.accept("h1", car("ev", "14 22:00", "15 06:00", 28))
	n.accept("h1", dishes("late", "14 23:30", "15 06:00"))
	n.accept("h1", dishes("next", "15 00:00", "15 06:00"))
	n.expect("h1", "")
	n.plan("2026-01-14")
	n.expect("h1", "ev 14 22:00-02:00 28kWh; late 14 23:30-01:30 1.75kWh; next 15 00:00-02:00 1.75kWh")

	in := n.until("14 22:00").prepare("2026-01-15")
	devices := in.Households[0].Devices
	near(t, "energy still needed", devices[0].EnergyKWh, 14)
	if late := devices[1]; late.From != 0 || late.To != 6 || !slices.Equal(late.ProfileKW, []float64{0, 0, 1, 1, 0.5, 0.5}) {
		t.Errorf("the rest of the started cycle is %+v", late)
	}
	n.adopt(in)
	n.expect("h1", "ev 14 22:00-04:00 28kWh; late 14 23:30-01:30 1.75kWh; next 15 02:00-04:00 1.75kWh")
	ev := n.Household("h1").Schedules(n.now)[0]
	near(t, "kWh before midnight", ev.Power().Integral(ev.Start, at("15 00:00")), 14)
	near(t, "cost", ev.Cost, 14*0.30+14*0.10)
}

func TestPublishedPricesNeverRise(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	first := n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0.2 })

	dearer := berlin()
	dearer.PriceMin, dearer.PriceMax = 0.25, 0.40
	n.restart(dearer, first)
	near(t, "tonight's price after price_max rose", n.Prices(n.now).Prices[0].Value, 0.30)
	again := n.adoptPrices(n.prepare("2026-01-14"), func(t int) float64 { return float64(t % 2) })
	if again.ID != "2026-01-14.2" || !slices.Equal(again.Prices, first.Prices) {
		t.Errorf("planning %s again changed its prices to %v", again.ID, again.Prices)
	}
	next := n.until("14 22:00").adoptPrices(n.prepare("2026-01-15"), func(int) float64 { return 1 })
	near(t, "price at 11:45", next.Prices[47], 0.2)
	near(t, "price at 12:00", next.Prices[48], 0.4)
}

func TestPlanningAgainKeepsFirmPricesButMayLowerCeilings(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	first := n.plan("2026-01-14")
	again := n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0 })
	if !slices.Equal(again.Prices[:96], first.Prices[:96]) || again.Prices[96] != 0 {
		t.Errorf("%v", again.Prices)
	}
}

func TestPlanningAgainLeavesAStartedCycle(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.accept("h1", dishes("dish", "14 18:00", "15 07:00"))
	n.plan("2026-01-14")
	n.expect("h1", "dish 14 18:00-20:00 1.75kWh")
	plan := n.until("14 18:10").adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0 })
	n.expect("h1", "dish 14 18:00-20:00 1.75kWh")
	if got := plan.Planned.LoadKW[72:74]; !slices.Equal(got, []float64{2, 2}) {
		t.Errorf("load at 18:00 and 18:15 is %v", got)
	}
}

func TestCatchUpSchedulesNothingInThePast(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 21))
	plan := n.until("15 03:01").plan("2026-01-15")
	n.expect("h1", "ev 15 03:15-06:15 21kWh")
	if plan.DaySlots() != 96 || plan.Prices[12] != 0.30 || plan.Prices[13] != 0.10 {
		t.Errorf("prices %v", plan.Prices)
	}
}

func TestRestartAtNightStillRunsThisNight(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 14))
	plan := n.plan("2026-01-15")
	n.until("15 01:00").restart(berlin(), plan)
	n.Advance(n.now)
	n.expect("h1", "ev 15 02:00-04:00 14kWh")
}

func TestDayWithoutAPlanStillMeetsDeadlines(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", car("ev", "15 00:00", "15 02:00", 14))
	n.Advance(at("14 23:00"))
	n.expect("h1", "")
	n.Advance(at("14 23:50"))
	n.expect("h1", "ev 15 00:00-02:00 14kWh")
}

func TestDowntimeIsReportedAndTheRestIsServed(t *testing.T) {
	n := newNight(t, berlin(), "10 12:00")
	n.accept("h1", dishes("dish", "15 00:00", "15 07:00"))
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 21))
	n.accept("h1", car("gone", "11 00:00", "11 07:00", 21))
	n.until("15 06:00").Advance(n.now)
	n.expect("h1", "ev 15 06:00-07:00 7kWh")
	missed := n.Changes().Missed
	if len(missed) != 3 || !strings.HasPrefix(missed[0].Reason, "not run") || !strings.HasPrefix(missed[1].Reason, "14 of 21 kWh") || missed[2].ID != "gone" {
		t.Errorf("%+v", missed)
	}
	n.Commit()
	n.adopt(n.prepare("2026-01-15"))
	n.expect("h1", "ev 15 06:00-07:00 7kWh")
	if again := n.Changes().Missed; len(again) != 0 {
		t.Errorf("reported twice: %+v", again)
	}
}

func TestRequestBeyondTheHorizonWaitsForItsDay(t *testing.T) {
	n := newNight(t, berlin(), "14 12:00")
	n.accept("h1", car("ev", "17 10:00", "17 20:00", 14))
	for _, date := range []cycle.Date{"2026-01-15", "2026-01-16", "2026-01-17"} {
		n.expect("h1", "")
		n.now, _ = n.Site().PlanTime(date)
		if plan := n.plan(date); (plan.Devices == 1) != (date == "2026-01-17") {
			t.Errorf("plan %s has %d devices", plan.ID, plan.Devices)
		}
	}
	n.expect("h1", "ev 17 10:00-12:00 14kWh")
}

func TestWindowPastTheHorizonIsServedInFull(t *testing.T) {
	site := berlin()
	site.LookAheadHours = 0
	n := newNight(t, site, "13 22:00")
	n.accept("h1", dishes("dish", "14 23:00", "15 07:00"))
	n.accept("h1", car("ev", "14 22:00", "17 07:00", 28))
	n.plan("2026-01-14")
	n.expect("h1", "dish 14 23:00-01:00 1.75kWh; ev 14 22:00-02:00 28kWh")
	n.until("14 22:00").plan("2026-01-15")
	n.expect("h1", "dish 14 23:00-01:00 1.75kWh; ev 14 22:00-04:00 28kWh")
}

func TestRequestsDuringTheSolveAreKept(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	for _, meter := range []string{"same", "changed", "cancelled"} {
		n.accept(meter, car("ev", "15 00:00", "15 07:00", 7))
	}
	in := n.prepare("2026-01-15")
	n.accept("changed", car("ev", "15 03:00", "15 07:00", 14))
	n.accept("cancelled", cycle.Request{ID: "ev", Cancel: true})
	n.accept("new", dishes("dish", "15 00:00", "15 07:00"))
	n.adopt(in)
	n.expect("same", "ev 15 02:00-03:00 7kWh")
	n.expect("changed", "ev 15 03:00-05:00 14kWh")
	n.expect("cancelled", "")
	n.expect("new", "dish 15 02:00-04:00 1.75kWh")
}

func TestSolveThatOutlastsASlotMovesNothingThatStarted(t *testing.T) {
	n := newNight(t, berlin(), "15 00:59")
	n.accept("h1", dishes("dish", "15 01:00", "15 07:00"))
	n.accept("h2", car("ev", "15 01:00", "15 07:00", 7))
	in := n.prepare("2026-01-15")
	n.until("15 01:01").adopt(in)
	n.expect("h1", "dish 15 01:00-03:00 1.75kWh")
	n.expect("h2", "ev 15 01:00-02:45 7kWh")
}

func TestAdoptRefusesAWrongOrOutdatedSolution(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.accept("h1", dishes("dish", "15 00:00", "15 07:00"))
	in := n.prepare("2026-01-15")
	problem, _ := in.Problem()
	wrong := scheduler.Base(problem)
	wrong.Households[0].Devices[0].Start++
	if _, err := n.Adopt(in, wrong, "", n.now); err == nil || !n.Changes().Empty() {
		t.Fatalf("a schedule that is not a cheapest one was adopted: %v", err)
	}
	if plan, err := n.Adopt(in, scheduler.Base(problem), "the solver crashed", n.now); err != nil || plan.Fallback != "the solver crashed" {
		t.Fatalf("%+v, %v", plan, err)
	}
	if _, err := n.Adopt(in, scheduler.Base(problem), "", n.now); err == nil {
		t.Error("the same inputs were adopted twice")
	}
	for _, date := range []cycle.Date{"2026-01-13", "2026-01-14", "2026-01-16"} {
		if _, err := n.Prepare(date, cycle.Forecast{}, n.now); err == nil {
			t.Errorf("%s can be planned", date)
		}
	}
}

func TestChangeOfSlotLengthLosesNoEnergy(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.accept("h1", car("ev", "14 22:15", "15 06:00", 26.25))
	n.accept("h1", dishes("dish", "14 23:15", "15 06:00"))
	plan := n.plan("2026-01-14")
	hourly := berlin()
	hourly.SlotMinutes = 60
	n.until("14 22:00").restart(hourly, plan)
	n.plan("2026-01-15")
	n.expect("h1", "dish 14 23:15-01:15 1.75kWh; ev 14 22:00-04:00 26.25kWh")
}

func TestWhatIfLeavesTheInputsAlone(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 7))
	n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0.25 })
	n.until("14 22:00").plan("2026-01-15")
	in := n.prepare("2026-01-15")
	before := throughJSON(t, in)
	whatIf, err := in.With(cycle.Overrides{PriceMax: new(0.40), PeakCost: new(0.0), DelayCost: new(0.5)})
	if err != nil {
		t.Fatal(err)
	}
	p, err := whatIf.Problem()
	if err != nil || p.PeakCost != 0 || p.Households[0].Devices[0].DelayCost != 0.5 || p.PriceMin.At(8) != 0 {
		t.Fatalf("%+v, %v", p, err)
	}
	near(t, "ceiling from the day before", p.PriceMax.At(8), 0.35)
	near(t, "ceiling after noon", p.PriceMax.At(60), 0.40)
	if !reflect.DeepEqual(throughJSON(t, in), before) {
		t.Error("the inputs changed")
	}
	if _, err := in.With(cycle.Overrides{PeakCost: new(-1.0)}); err == nil {
		t.Error("a negative peak cost passes")
	}
}

func TestAClockSetFarBackMovesNoRun(t *testing.T) {
	n := newNight(t, berlin(), "13 22:00")
	n.accept("h1", car("ev", "14 00:00", "14 07:00", 14))
	n.adoptPrices(n.prepare("2026-01-14"), func(slot int) float64 { return 0.3 - 0.2*float64(min(slot/16, 1)) })
	want := n.runs("h1")
	n.restart(berlin())
	n.until("2020-01-01 12:00").plan("2020-01-01")
	n.until("13 23:00").expect("h1", want)
}

func TestAShorterLookAheadRaisesNoPrice(t *testing.T) {
	n := newNight(t, berlin(), "13 20:00")
	first := n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 0.2 })
	site := berlin()
	site.LookAheadHours = 6
	n.restart(site, first)
	if again := n.adoptPrices(n.prepare("2026-01-14"), func(int) float64 { return 1 }); !slices.Equal(again.Prices, first.Prices) {
		t.Errorf("%d prices became %v", len(first.Prices), again.Prices)
	}
}
