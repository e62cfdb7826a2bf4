package cycle_test

import (
	"fmt"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/cycle"
)

var half = cycle.ControlGroup{Share: 0.5, Seed: 1}

// pair returns a meter that half has, and one that it has not.
func pair() (control, treated string) {
	for i := 0; control == "" || treated == ""; i++ {
		if id := fmt.Sprint("m", i); half.Has(id) {
			control = id
		} else {
			treated = id
		}
	}
	return control, treated
}

func trial() cycle.Site {
	site := berlin()
	site.ControlGroup = half
	return site
}

func TestTheDrawGivesTheShareAndALargerOneKeepsItsHomes(t *testing.T) {
	var fifth, both int
	for i := range 10_000 {
		id := fmt.Sprintf("home-%04d", i)
		if !(cycle.ControlGroup{Share: 0.2, Seed: 1}).Has(id) {
			continue
		}
		fifth++
		if !half.Has(id) {
			t.Fatalf("%s left the group as it grew", id)
		}
		if (cycle.ControlGroup{Share: 0.2, Seed: 2}).Has(id) {
			both++
		}
	}
	if fifth < 1880 || fifth > 2120 || both < 340 || both > 460 { // three standard deviations
		t.Errorf("a fifth of 10,000 is %d, and another seed has %d of them", fifth, both)
	}
}

// Stored days name only the share and the seed, so the draw must never change.
func TestTheDrawIsFixed(t *testing.T) {
	var got []int
	for i := range 12 {
		if half.Has(fmt.Sprint("m", i)) {
			got = append(got, i)
		}
	}
	if want := []int{0, 1, 6, 7, 11}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestAControlHomeRunsAtOnceAtTheFlatTariff(t *testing.T) {
	control, treated := pair()
	n := newNight(t, trial(), "14 12:00")
	n.plan("2026-01-14")
	for _, meter := range []string{control, treated} {
		n.accept(meter, car("ev", "15 00:00", "15 07:00", 14))
	}
	in := n.until("14 22:00").prepare("2026-01-15")
	problem, err := in.Problem()
	if err != nil || len(problem.Households) != 1 || problem.Households[0].ID != treated {
		t.Fatalf("the plan may move %+v: %v", problem.Households, err)
	}
	near(t, "load that cannot move at 01:00", problem.OtherLoadKW.At(4), 7)
	plan := n.adopt(in)
	n.Commit()
	n.expect(control, "ev 15 00:00-02:00 14kWh")
	n.expect(treated, "ev 15 02:00-04:00 14kWh")
	near(t, "cost", n.Household(control).Schedules(n.now)[0].Cost, 14*0.30)

	late := dishes("dishes", "15 00:30", "15 07:00")
	late.DelayCost = new(0.0)
	n.until("15 00:20").accept(control, late)
	n.Steer(n.now)
	n.expect(control, "dishes 15 00:30-02:30 1.75kWh; ev 15 00:00-02:00 14kWh")

	night := []cycle.Reading{{Start: at("15 02:00"), End: at("15 03:00"), KWh: 10}}
	for meter, want := range map[string]float64{control: 3, treated: 1} {
		bill := berlin().Settler("2026-01-15", []cycle.Plan{plan}).Settle(cycle.HouseholdDay{Meter: meter}, night)
		near(t, "bill of "+meter+" after the site gave up its control group", bill.Bill, want)
		shown := cycle.PricesOf([]cycle.Plan{plan}, meter, plan.Curve(plan.Prices))
		near(t, "price shown to "+meter, 10*shown.Integral(night[0].Start, night[0].End), want)
	}
}

func TestAControlHomeKeepsItsContractAndIgnoresACompetitor(t *testing.T) {
	control, _ := pair()
	site := trial()
	site.ContractedKW, site.CompetitorPrice = cycle.Daily{"00:00": 7}, cycle.Daily{"00:00": 0.2}
	n := newNight(t, site, "14 12:00")
	n.plan("2026-01-14")
	n.accept(control, car("a", "14 18:00", "15 07:00", 7))
	n.accept(control, car("b", "14 18:00", "15 07:00", 7))
	load := n.DayLoad("2026-01-14")
	near(t, "kWh by 20:00", load.ScheduledKW.Integral(at("14 18:00"), at("14 20:00")), 14)
	near(t, "peak", slices.Max(load.ScheduledKW.Values), 7)
	if load.CompetitorKW.Values != nil {
		t.Error("it buys from the competitor")
	}
}

func TestANewSettingLeavesPlannedDaysAlone(t *testing.T) {
	control, _ := pair()
	n := newNight(t, berlin(), "14 22:00")
	n.accept(control, car("ev", "15 00:00", "15 07:00", 14))
	first := n.plan("2026-01-15")
	n.restart(trial(), first)
	again := n.plan("2026-01-15")
	n.expect(control, "ev 15 02:00-04:00 14kWh")

	n.until("15 22:00").accept(control, car("next", "16 00:00", "16 07:00", 14))
	next := n.plan("2026-01-16")
	n.expect(control, "next 16 00:00-02:00 14kWh")
	for date, want := range map[cycle.Date]bool{"2026-01-15": false, "2026-01-16": true} {
		if got := trial().Settler(date, []cycle.Plan{again, next}).Settle(cycle.HouseholdDay{Meter: control}, nil).Control; got != want {
			t.Errorf("on %s, control is %t", date, got)
		}
	}
}

func TestOnTheEveOfANewSettingTodaysGroupHolds(t *testing.T) {
	control, _ := pair()
	for _, c := range []struct {
		today, tomorrow cycle.Site
		want            string
	}{
		{trial(), berlin(), "ev 14 23:00-01:00 14kWh"},
		{berlin(), trial(), "ev 14 02:00-04:00 14kWh"},
	} {
		n := newNight(t, c.today, "13 22:00")
		n.restart(c.tomorrow, n.plan("2026-01-14"))
		n.until("14 00:00").plan("2026-01-15")
		request := car("ev", "14 00:00", "14 07:00", 14)
		if c.today.ControlGroup.Has(control) {
			request = car("ev", "14 23:00", "15 07:00", 14)
		}
		n.accept(control, request)
		n.expect(control, c.want)
	}
}

func TestWhatRunsAtOnceIsExpectedAndCannotMove(t *testing.T) {
	log := pastDays(14, always(12))
	for i := range log {
		log[i].ChargeNow = log[i].Meter == "h0" || log[i].Meter == "h1"
	}
	in := newNight(t, trial(), "14 22:00").foresee("2026-01-15", log)
	near(t, "kWh to come", in.Expectation.Late.EnergyKWh, 120)
	for _, h := range in.Expected[0].Households {
		const evening, slotsAtFullPower = 18 * 4, 6
		pinned := slices.ContainsFunc(h.Devices, func(d grid.Device) bool { return d.From == evening && d.To == evening+slotsAtFullPower })
		if pinned != (half.Has(h.ID) || h.ID == "h0" || h.ID == "h1") {
			t.Errorf("%s is expected with %+v", h.ID, h.Devices)
		}
	}
}

func TestAControlHomesStandingRequestEarnsNoIncentive(t *testing.T) {
	control, _ := pair()
	site := trial()
	site.Incentives = &cycle.Incentives{Tariff: cycle.Daily{"00:00": 0.3, "02:00": 0.1, "04:00": 0.3}, VariabilityCost: 1}
	n := newNight(t, site, "14 22:00")
	n.accept(control, cycle.Request{ID: "ev", Kind: grid.Preemptive, EnergyKWh: 14, MaxKW: 7, Repeat: &cycle.Repeat{Earliest: "00:00", Deadline: "07:00"}})
	n.plan("2026-01-15")
	n.Steer(n.now)
	run := n.Household(control).Schedules(n.now)[0]
	if !run.Start.Equal(at("15 00:00")) || !run.End.Equal(at("15 02:00")) || run.Coordinated || run.Incentive != 0 {
		t.Errorf("got %+v", run)
	}
	near(t, "cost", run.Cost, 14*0.30)
}
