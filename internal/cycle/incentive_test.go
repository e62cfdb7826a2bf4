package cycle_test

import (
	"strings"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/pricing"
)

func withIncentives() cycle.Site {
	site := berlin()
	site.SlotMinutes, site.PeakCost = 60, 5
	site.Incentives = &cycle.Incentives{Tariff: cycle.Daily{"00:00": 0.20, "02:00": 0.30}, VariabilityCost: 0.01}
	return site
}

func (n *night) solveIncentives(date cycle.Date) cycle.Plan {
	n.Helper()
	in := n.prepare(date)
	problem, err := in.Problem()
	if err != nil {
		n.Fatal(err)
	}
	solution, err := pricing.Solve(n.Context(), problem, pricing.Options{Method: "centralized"})
	if err != nil {
		n.Fatal(err)
	}
	plan, err := n.Adopt(in, solution, "", n.now)
	if err != nil {
		n.Fatal(err)
	}
	return plan
}

func TestIncentiveReachesScheduleAndBill(t *testing.T) {
	n := newNight(t, withIncentives(), "14 22:00")
	n.accept("h1", car("ev", "15 00:00", "15 04:00", 12))
	plan := n.solveIncentives("2026-01-15")

	// Alone the car would take all 12 kWh at 0.20. Spread at 3 kW, half of it costs 0.10 more.
	run := n.Household("h1").Schedules(n.now)[0]
	near(t, "cost", run.Cost, 3)
	near(t, "incentive", run.Incentive, 0.6)
	if !run.Coordinated {
		t.Error("the run is not marked as coordinated")
	}
	settle := func(readings ...cycle.Reading) cycle.Settlement {
		return n.Site().Settler("2026-01-15", []cycle.Plan{plan}).Settle(n.Changes().Days[0], readings)
	}
	followed := settle(reading("15 00:00", "15 02:00", 6), reading("15 02:00", "15 04:00", 6))
	near(t, "incentive when followed", followed.Incentive, 0.6)
	near(t, "bill when followed", followed.Bill, 2.4)
	near(t, "incentive when half followed", settle(reading("15 00:00", "15 02:00", 12), reading("15 02:00", "15 04:00", 0)).Incentive, 0.3)
}

func TestIncentiveSurvivesTheNextPlan(t *testing.T) {
	n := newNight(t, withIncentives(), "14 22:00")
	n.accept("h1", car("ev", "15 20:00", "16 02:00", 12))
	n.solveIncentives("2026-01-15")
	n.Commit()
	// The 8 kWh before midnight are dear, and what is left for the next plan is not.
	n.until("15 22:00").solveIncentives("2026-01-16")
	run := n.Household("h1").Schedules(n.now)[0]
	near(t, "incentive", run.Incentive, 0.8)
	near(t, "cost after it", run.Cost-run.Incentive, 2.4)
}

func TestBadIncentiveTerms(t *testing.T) {
	for want, spoil := range map[string]func(*cycle.Site){
		"incentives.tariff":              func(s *cycle.Site) { s.Incentives.Tariff["07:00"] = 0.31 },
		"incentives.discomfort_limit":    func(s *cycle.Site) { s.Incentives.DiscomfortLimit = new(-1.0) },
		"together with competitor_price": func(s *cycle.Site) { s.CompetitorPrice = cycle.Daily{"00:00": 0.3} },
	} {
		site := withIncentives()
		spoil(&site)
		if err := site.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
