package scheduler_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

func drawPrices(p *grid.Problem, seed uint64) []float64 {
	random, prices := rand.New(rand.NewPCG(seed, 1)), p.PriceMax.Expand(p.Slots)
	for slot := range prices {
		prices[slot] -= float64(random.IntN(4))
	}
	return prices
}

func isLimited(run grid.Run) bool { return run.Limited }

func TestLimitsAgainstBruteForce(t *testing.T) {
	for _, terms := range [][]string{
		{"min_kw"}, {"max_starts"}, {"min_kw", "contracted_kw"}, {"max_starts", "contracted_kw"},
		{"max_starts", "competitor_price"}, {"max_starts", "contracted_kw", "competitor_price"},
	} {
		judged, optimistic, limited := 0, 0, 0
		for seed := range uint64(100) {
			shape := bruteforce.Shape{Slots: 5, Households: 1, Devices: 3, Terms: terms}
			if slices.Contains(terms, "competitor_price") {
				shape.Slots, shape.Devices = 4, 2
			}
			p := bruteforce.Draw(seed, shape)
			judge, prices := bruteforce.New(p), drawPrices(p, seed)
			if err := scheduler.Fits(p); judge.Fits() != (err == nil) {
				t.Fatalf("%v, seed %d: fits %t, but got %v", terms, seed, judge.Fits(), err)
			} else if err != nil {
				continue
			}
			placed := scheduler.NewPlan(p, prices)
			runs, err := scheduler.PlaceHousehold(p, prices, nil, &p.Households[0], nil)
			if err != nil {
				t.Fatalf("%v, seed %d: %v", terms, seed, err)
			}
			placed.Households[0].Devices = runs
			scheduler.Score(p, placed)
			dearer := judge.LeastCost(prices) > bruteforce.New(response.WithoutLimits(p)).LeastCost(prices)+1e-9
			guided := scheduler.Respond(p, prices)
			for name, plan := range map[string]*grid.Plan{"unguided": scheduler.Unguided(p, prices), "guided": guided, "placed": placed} {
				if err, verdict := judge.Check(plan), scheduler.Verify(p, plan); err != nil || verdict != nil {
					t.Fatalf("%v, seed %d, %s: brute force says %v, and Verify %v", terms, seed, name, err, verdict)
				}
				if slices.ContainsFunc(plan.Households[0].Devices, isLimited) != dearer {
					t.Fatalf("%v, seed %d, %s: dearer is %t for %+v", terms, seed, name, dearer, plan.Households[0])
				}
			}
			judged++
			if dearer {
				limited++
			}
			if guided.NetRevenue > judge.Earns(prices)-0.01 {
				optimistic++
			}
		}
		t.Logf("%v: %d judged, %d limited, %d the provider's best", terms, judged, limited, optimistic)
		if judged < 30 || optimistic < judged*8/10 || (limited == 0) != slices.Equal(terms, []string{"min_kw"}) {
			t.Errorf("%v: of %d responses, %d are limited and %d the provider's best", terms, judged, limited, optimistic)
		}
	}
}

func TestLimitsUnderIncentives(t *testing.T) {
	for seed := range uint64(200) {
		p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 5, Households: 1, Devices: 2, Terms: []string{"max_starts", "incentives"}})
		if seed%2 == 0 {
			p.Incentives.DiscomfortLimit = new(1000.0)
		}
		base := scheduler.Base(p)
		if err := scheduler.Verify(p, base); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		bill, runs := 0.0, base.Households[0].Devices
		for j := range runs {
			bill += scheduler.Bill(&runs[j], base.Prices, 1)
		}
		// Runs that meet both their own limits and the discomfort limit need not be the cheapest.
		least := bruteforce.New(p).LeastBill(base.Prices, *p.Incentives.DiscomfortLimit)
		if bill > least+1e-9 && (seed%2 == 0 || !slices.ContainsFunc(runs, isLimited)) {
			t.Errorf("seed %d: the bill is %g, and could be %g", seed, bill, least)
		}
	}
}

func TestPlaceKeepsLimits(t *testing.T) {
	p := &grid.Problem{Slots: 52, SlotMinutes: 15, PriceMax: grid.Series{0.3}}
	prices, loadKW := p.PriceMax.Expand(p.Slots), make([]float64, p.Slots)
	car := scheduler.Place(p, prices, loadKW, &grid.Device{Kind: grid.Preemptive, To: 52, EnergyKWh: 12, MinKW: 1.38, MaxKW: 7})
	if len(car.PowerKW) != 34 || slices.Min(car.PowerKW) < 1.38 || slices.Max(car.PowerKW) > 1.42 {
		t.Errorf("the car runs %+v", car)
	}
	loadKW[3] = 5
	heater := scheduler.Place(p, prices, loadKW, &grid.Device{Kind: grid.Preemptive, To: 24, EnergyKWh: 6, MinKW: 3, MaxKW: 3})
	if heater.Start < 4 || !slices.Equal(heater.PowerKW, slices.Repeat([]float64{3}, 8)) {
		t.Errorf("the heater runs %+v", heater)
	}
	prices[0], prices[5] = 0.1, 0.2
	pump := scheduler.Place(p, prices, loadKW, &grid.Device{Kind: grid.Preemptive, To: 24, EnergyKWh: 1.5, MinKW: 3, MaxKW: 3, MaxStarts: 1})
	if pump.Start != 0 || !slices.Equal(pump.PowerKW, []float64{3, 3}) || !pump.Limited {
		t.Errorf("the pump runs %+v", pump)
	}
}

func TestVerifyFindsBrokenLimits(t *testing.T) {
	for want, run := range map[string]grid.Run{
		"less than min_kw 2 in 2 slots": {PowerKW: []float64{1, 3, 1}},
		"above max_starts 1":            {PowerKW: []float64{3, 0, 2}},
		"would save 3 by ignoring":      {PowerKW: []float64{3, 2}},
		"would save 2 by ignoring":      {Start: 2, PowerKW: []float64{3, 2}, Limited: true},
		"above contracted_kw 1.5":       {Start: 2, PowerKW: []float64{2, 2, 1}},
	} {
		p := &grid.Problem{Slots: 5, SlotMinutes: 60, PriceMax: grid.Series{1, 2.5, 1, 3.5, 9}, Households: []grid.Household{{
			ID: "h", ContractedKW: grid.Series{9, 9, 9, 9, 1.5},
			Devices: []grid.Device{{Kind: grid.Preemptive, To: 5, EnergyKWh: 5, MinKW: 2, MaxKW: 3, MaxStarts: 1}},
		}}}
		plan := scheduler.Base(p)
		plan.Households[0].Devices[0] = run
		if err := scheduler.Verify(p, plan); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTightHouseholdFits(t *testing.T) {
	charger := func(from, to int, energyKWh, minKW float64) grid.Device {
		return grid.Device{Kind: grid.Preemptive, From: from, To: to, EnergyKWh: energyKWh, MinKW: minKW, MaxKW: 3.7}
	}
	h := grid.Household{Devices: []grid.Device{
		charger(21, 29, 12.825, 1.38), charger(13, 26, 36.742, 3.7), charger(12, 41, 12.09, 1.38),
		charger(12, 29, 23.035, 1.38), charger(35, 59, 50.132, 1.38), charger(51, 63, 17.264, 1.38),
		{Kind: grid.NonPreemptive, From: 37, To: 41, ProfileKW: []float64{0.6, 1.08}},
	}}
	for slot := range 64 {
		h.ContractedKW = append(h.ContractedKW, 5)
		if (slot+1)%24 < 8 {
			h.ContractedKW[slot] = 7
		}
	}
	p := &grid.Problem{Slots: 64, SlotMinutes: 60, PriceMax: grid.Series{0.3}, Households: []grid.Household{h}}
	if err := scheduler.Verify(p, scheduler.Base(p)); err != nil {
		t.Error(err)
	}
}
