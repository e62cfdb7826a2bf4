package cycle_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/files/strictyaml"
	"offpeak/pricing"
	"offpeak/scheduler"
)

func market(t *testing.T, terms string) cycle.Site {
	t.Helper()
	site := berlin()
	if err := strictyaml.Decode([]byte(terms), &site); err != nil {
		t.Fatal(err)
	}
	return throughJSON(t, site)
}

// solve plans a day with a short run of a real method.
func (n *night) solve(date cycle.Date, method string) cycle.Plan {
	n.Helper()
	in := throughJSON(n.T, n.prepare(date))
	problem, err := in.Problem()
	if err != nil {
		n.Fatal(err)
	}
	solution, err := pricing.Solve(n.Context(), problem, pricing.Options{Method: method, Effort: 0.01})
	if err != nil {
		n.Fatal(err)
	}
	plan, err := n.Adopt(in, solution, "", n.now)
	if err != nil {
		n.Fatal(err)
	}
	n.Commit()
	return plan
}

func TestMarketTermsAreChecked(t *testing.T) {
	for terms, want := range map[string]string{
		`contracted_kw: -1`:                                             "contracted_kw: must be 0 or more",
		`contracted_kw: much`:                                           "contracted_kw: must be a number",
		`contracted_kw: [1, 2, 3, 4, 5, 6, 7]`:                          "must divide the day evenly",
		`contracted_kw: {"07:10": 3}`:                                   "at which a slot starts",
		`contracted_kw: {"00:00": 3, "24:00": 4}`:                       "two values for 00:00",
		`{contracted_kw: 3, household_load_kw: [1, 4]}`:                 "household_load_kw: is above contracted_kw at 12:00",
		`household_load_kw: 1`:                                          "needs contracted_kw",
		`households: [{id: a}]`:                                         "households[0].contracted_kw: is required",
		`households: [{id: a, contract_kw: 3}]`:                         "unknown key",
		`tariff_periods: [["00:00", "07:00"], ["08:00", "24:00"]]`:      "07:00 is in no period",
		`tariff_periods: [["22:00", "07:00"], ["06:00", "22:00"]]`:      "06:00 is in two periods",
		`tariff_periods: [[0, 28], [28, 97]]`:                           "tariff_periods[1]",
		`average_price: 0.4`:                                            "average_price: must be from price_min",
		`{competitor_rise: 0.1, competitor_rise_slots: 4}`:              "competitor_rise: needs competitor_price",
		`{competitor_price: 0.3, competitor_rise: 0.1}`:                 "competitor_rise_slots: must be 1 to",
		`{competitor_price: 0.3, margin: 0.01}`:                         "margin: is not supported together with competitor_price",
		`scenarios: [{id: cold}]`:                                       "needs extra_load_kw or solar_share",
		`scenarios: [{id: a, solar_share: 0}, {id: a, solar_share: 1}]`: "used twice",
	} {
		site := berlin()
		err := strictyaml.Decode([]byte(terms), &site)
		if err == nil {
			err = site.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", terms, err, want)
		}
	}
}

func TestRequestThatCannotFitIsRejected(t *testing.T) {
	n := newNight(t, market(t, `{contracted_kw: 5, household_load_kw: 1, households: [{id: villa, contracted_kw: 20}]}`), "14 12:00")
	n.refuse("m1", car("ev", "14 18:00", "14 22:00", 20), "20 kWh asked for, but at most 16 kWh fit")
	n.accept("villa", car("ev", "14 18:00", "14 22:00", 20))
	oven := cycle.Request{ID: "oven", Kind: grid.NonPreemptive, Earliest: at("14 18:00"), Deadline: at("14 22:00"), ProfileKW: []float64{4.5}, StepMinutes: 60}
	n.refuse("m1", oven, "no start for a cycle that draws 4.5 kW")
	n.accept("m1", car("ev", "14 18:00", "14 22:00", 15))
	n.refuse("m1", dishes("dishes", "14 18:00", "14 22:00"), "no room for this request beside ev")
	// Requests that wait for their day are checked on arrival too.
	n.accept("m1", car("later", "20 18:00", "20 22:00", 15))
	n.refuse("m1", dishes("dishes", "20 18:00", "20 22:00"), "beside later")
	standing := dishes("daily", "14 18:00", "14 22:00")
	standing.Earliest, standing.Deadline, standing.Repeat = time.Time{}, time.Time{}, &cycle.Repeat{Days: []string{"tue"}, Earliest: "19:00", Deadline: "21:00"}
	n.refuse("m1", standing, "contracted_kw: leaves no room")
}

func TestLateRequestMakesOthersGiveWay(t *testing.T) {
	n := newNight(t, market(t, `contracted_kw: 7`), "14 12:00")
	n.accept("m1", car("ev", "14 18:00", "14 23:00", 14))
	n.expect("m1", "ev 14 18:00-20:00 14kWh")
	n.accept("m1", car("van", "14 18:00", "14 19:00", 7))
	n.expect("m1", "ev 14 19:00-21:00 14kWh; van 14 18:00-19:00 7kWh")
	n.accept("m1", cycle.Request{ID: "van", Cancel: true})
	n.expect("m1", "ev 14 18:00-20:00 14kWh")
}

func TestChangeOfARunningRequestMustFitToo(t *testing.T) {
	n := newNight(t, market(t, `contracted_kw: 7`), "14 12:00")
	n.accept("m1", car("ev", "14 18:00", "14 23:00", 21))
	n.accept("m1", car("van", "14 20:00", "14 21:00", 7))
	n.until("14 19:00").refuse("m1", car("ev", "14 18:00", "14 21:00", 21), "beside van")
}

func TestPlanLeavesRoomForRequestThatWaits(t *testing.T) {
	n := newNight(t, market(t, `contracted_kw: 7`), "14 12:00")
	n.accept("m1", car("van", "16 02:00", "16 14:00", 84)) // needs all of its window, which ends past the horizon
	n.accept("m1", car("ev", "15 20:00", "16 07:00", 14))
	n.until("14 22:00")
	in := n.prepare("2026-01-15")
	n.adoptPrices(in, func(t int) float64 { return 0.3 - 0.001*float64(t) }) // later is cheaper
	n.expect("m1", "ev 16 00:00-02:00 14kWh")
}

func TestLoweredLimitCostsNoOtherHouseholdItsPlan(t *testing.T) {
	n := newNight(t, market(t, `contracted_kw: 7`), "14 12:00")
	n.accept("m1", car("ev", "15 18:00", "15 22:00", 24))
	n.accept("m2", car("ev", "15 18:00", "15 22:00", 8))
	n.restart(market(t, `contracted_kw: 3`))
	n.until("14 22:00").solve("2026-01-15", "base")
	n.expect("m2", "ev 15 18:00-20:45 8kWh")
	if e, _ := n.Household("m1").Find("ev"); !strings.Contains(e.Missed, "contracted_kw") || e.Schedule.EnergyKWh < 11.9 || e.Schedule.EnergyKWh > 12.001 {
		t.Errorf("got %q and %+v, want 12 kWh and a reason", e.Missed, e.Schedule)
	}
}

func TestRegulatedDays(t *testing.T) {
	site := market(t, `{price_min: 0.1, average_price: 0.2, tariff_periods: [["22:00", "07:00"], [28, 68], ["17:00", "22:00"]]}`)
	n := newNight(t, site, "2026-03-27 22:00")
	var ahead []float64
	for date := cycle.Date("2026-03-28"); date <= "2026-03-30"; date = date.AddDays(1) { // the second day has 23 hours
		n.until(string(date.AddDays(-1)) + " 22:00")
		n.accept("m1", car("ev"+string(date), string(date)+" 18:00", string(date.AddDays(1))+" 07:00", 20))
		plan := n.solve(date, "ga")
		again := n.solve(date, "ga")
		day, mean := plan.Prices[:plan.DaySlots()], 0.0
		for t, price := range day {
			mean += price / float64(len(day))
			if clock := plan.Time(t).In(site.Location()).Format("15:04"); t > 0 && price != day[t-1] && !slices.Contains([]string{"07:00", "17:00", "22:00"}, clock) {
				n.Errorf("%s: the price changes at %s", date, clock)
			}
			if t < len(ahead) && price > ahead[t] {
				n.Errorf("%s: the price of slot %d rose", date, t)
			}
		}
		if near(t, "mean price", mean, 0.2); !slices.Equal(again.Prices[:len(day)], day) {
			t.Errorf("%s: planning again changed firm prices", date)
		}
		ahead = again.Prices[len(day):]
	}
	near(t, "flat cost", n.Household("m1").Schedules(n.now)[0].FlatCost, 20*0.2)
}

func TestCompetitorShowsInScheduleAndBill(t *testing.T) {
	site := market(t, `competitor_price: {"00:00": 0.35, "19:00": 0.2}`)
	n := newNight(t, site, "14 21:00")
	n.accept("m1", car("ev", "15 18:00", "15 20:00", 14))
	plan := n.until("14 22:00").solve("2026-01-15", "base")
	run := n.Household("m1").Schedules(n.now)[0]
	if want := []float64{0, 0, 0, 0, 7, 7, 7, 7}; !slices.Equal(run.CompetitorKW, want) {
		t.Fatalf("competitor_kw = %v, want %v", run.CompetitorKW, want)
	}
	near(t, "cost", run.Cost, 7*0.3+7*0.2)
	near(t, "competitor's cost", run.CompetitorCost, 7*0.2)
	near(t, "our load at 19:00", plan.Planned.LoadKW[19*4], 0)
	readings := []cycle.Reading{{Start: at("15 18:00"), End: at("15 19:00"), KWh: 8}, {Start: at("15 19:00"), End: at("15 20:00"), KWh: 8}}
	settled := site.Settler(plan.Date, []cycle.Plan{plan}).Settle(cycle.HouseholdDay{Schedules: []cycle.Schedule{run}}, readings)
	near(t, "competitor's kWh", settled.CompetitorKWh, 7)
	near(t, "bill", settled.Bill, 9*0.3+7*0.2)
	// What has been bought stays so when the day is planned again.
	n.until("15 19:30").solve("2026-01-15", "base")
	near(t, "cost after planning again", n.Household("m1").Schedules(n.now)[0].Cost, run.Cost)
}

func TestScenariosChangeTheForecast(t *testing.T) {
	n := newNight(t, market(t, `scenarios: [{id: cold, extra_load_kw: {"17:00": 30, "21:00": 0}}, {id: cloudy, solar_share: 0.25}]`), "14 22:00")
	in, err := n.Prepare("2026-01-15", cycle.Forecast{OtherLoadKW: []cycle.Interval{{Start: at("15 00:00"), End: at("17 00:00"), Value: -8}}}, n.now)
	if err != nil {
		t.Fatal(err)
	}
	problem, err := in.Problem()
	if err != nil {
		t.Fatal(err)
	}
	worstKW := scheduler.Measure(problem, scheduler.Base(problem)).LoadKW
	near(t, "noon", worstKW[12*4], -2)
	near(t, "evening", worstKW[18*4], 22)
}

// Whatever arrives and whenever plans are made, every accepted request is met within the limit.
func TestMarketsOverSeededDays(t *testing.T) {
	const limit = `contracted_kw: {"06:00": 7.5, "18:00": 5}, slot_minutes: 30, `
	for seed, terms := range []string{
		`{` + limit + `}`, `{` + limit + `look_ahead_hours: 0}`,
		`{` + limit + `average_price: 0.2, tariff_periods: [["22:00", "07:00"], ["07:00", "22:00"]], competitor_price: 0.22}`,
		`{` + limit + `competitor_price: 0.25, competitor_rise: 0.03, competitor_rise_slots: 6}`,
	} {
		random, n := rand.New(rand.NewPCG(uint64(seed), 0)), newNight(t, market(t, terms), "14 10:00")
		method, accepted := []string{"ga", "ga", "ga", "auto"}[seed], map[[2]string]float64{}
		for step := range 40 {
			n.now = n.now.Add(time.Hour)
			if n.Advance(n.now); n.now.Hour() == 22 {
				n.solve(n.Site().Date(n.now).AddDays(1), method)
			} else if hour := n.now.Hour(); hour < 22 && step%9 == 0 {
				n.solve(n.Site().Date(n.now), method)
			}
			r, meter := dishes(fmt.Sprint("r", step), "14 00:00", "14 00:00"), fmt.Sprint("m", random.IntN(2))
			if random.IntN(3) > 0 {
				r = car(r.ID, "14 00:00", "14 00:00", float64(5+random.IntN(40)))
			}
			r.Earliest = n.now.Add(time.Duration(random.IntN(40)) * time.Hour)
			r.Deadline = r.Earliest.Add(time.Duration(2+random.IntN(20)) * time.Hour)
			if n.Submit(meter, r, n.now).Status == cycle.Accepted {
				accepted[[2]string{meter, r.ID}] = r.Energy()
			}
			n.Commit()
			n.checkLimitAndService(terms)
		}
		if len(accepted) < 15 || len(accepted) == 40 {
			t.Errorf("%s: %d of 40 requests were accepted, which tests too little", terms, len(accepted))
		}
	}
}

func (n *night) checkLimitAndService(terms string) {
	n.Helper()
	for _, h := range n.Households() {
		loadKW := map[int64]float64{}
		for _, e := range h.Requests {
			if e.Missed != "" || e.Schedule == nil && e.Earliest.Before(n.now) {
				n.Fatalf("%s: at %s, %s/%s has no schedule: %s", terms, n.now, h.Meter, e.ID, e.Missed)
			}
			if e.Schedule == nil {
				continue
			}
			near(n.T, e.ID+" kWh", e.Schedule.EnergyKWh, e.Energy())
			for _, slot := range e.Schedule.Power().Intervals() {
				limit := 5.0
				if hour := slot.Start.In(n.Site().Location()).Hour(); hour >= 6 && hour < 18 {
					limit = 7.5
				}
				loadKW[slot.Start.Unix()] += slot.Value
				if loadKW[slot.Start.Unix()] > limit+1e-6 || slot.End.After(e.Deadline) {
					n.Fatalf("%s: at %s, %s draws %g kW from %s", terms, n.now, h.Meter, loadKW[slot.Start.Unix()], slot.Start)
				}
			}
		}
	}
}
