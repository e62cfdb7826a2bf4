package scheduler_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

// evening has a car that needs two of four slots, and a two-slot wash.
func evening() *grid.Problem {
	return &grid.Problem{Slots: 4, SlotMinutes: 60, PriceMax: grid.Series{10}, PeakCost: 5, Households: []grid.Household{{ID: "h", Devices: []grid.Device{
		{ID: "ev", Kind: grid.Preemptive, To: 4, EnergyKWh: 10, MaxKW: 7, DelayCost: 0.5},
		{ID: "wash", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{2, 1}, DelayCost: 0.2},
	}}}}
}

func expectLoad(t *testing.T, p *grid.Problem, plan *grid.Plan, wantKW ...float64) {
	t.Helper()
	if err := scheduler.Verify(p, plan); err != nil {
		t.Error(err)
	}
	if got := scheduler.Measure(p, plan).LoadKW; !slices.EqualFunc(got, wantKW, func(a, b float64) bool { return math.Abs(a-b) < 0.01 }) {
		t.Errorf("load %v, want %v", got, wantKW)
	}
}

func TestBaseCase(t *testing.T) {
	p := evening()
	base := scheduler.Base(p)
	expectLoad(t, p, base, 9, 4, 0, 0)
	if f := scheduler.Measure(p, base); f.NetRevenue != 130-45 || f.Bill != 130 || f.Inconvenience != 1.5 {
		t.Errorf("figures %+v", f)
	}
}

func TestTiesGoToTheProvider(t *testing.T) {
	p := evening()
	p.Households[0].Devices = p.Households[0].Devices[:1]
	prices := []float64{10, 9.5, 9, 8.5} // every slot costs the car the same
	expectLoad(t, p, scheduler.Unguided(p, prices), 7, 3, 0, 0)
	expectLoad(t, p, scheduler.Respond(p, prices), 2.5, 2.5, 2.5, 2.5)
	p.PeakCost = 0
	expectLoad(t, p, scheduler.Respond(p, prices), 7, 3, 0, 0)
}

func TestPlaceAvoidsThePeak(t *testing.T) {
	p, loadKW := evening(), []float64{9, 4, 0, 1}
	car := scheduler.Place(p, []float64{10, 9.5, 9, 8.5}, loadKW, &p.Households[0].Devices[0])
	if car.Start != 1 || !slices.EqualFunc(car.PowerKW, []float64{1, 5, 4}, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
		t.Errorf("the car runs %+v", car)
	}
	if wash := scheduler.Place(p, []float64{10, 9.8, 9.6, 10}, loadKW, &p.Households[0].Devices[1]); wash.Start != 1 {
		t.Errorf("the wash runs %+v", wash)
	}
}

func TestContractMovesTheDeviceThatLosesLeast(t *testing.T) {
	p := evening()
	p.Households[0].ContractedKW, p.Households[0].BaseLoadKW = grid.Series{8}, grid.Series{1}
	// Waiting a slot costs the wash 0.6 and spares the car 1.
	expectLoad(t, p, scheduler.Base(p), 8, 6, 2, 1)
	p.Households[0].Devices[1].DelayCost = 0.4
	expectLoad(t, p, scheduler.Base(p), 8, 7, 1, 1)
	p.Households[0].ContractedKW = grid.Series{4}
	if err := scheduler.Fits(p); err == nil || !strings.Contains(err.Error(), `["ev" "wash"] do not fit under contracted_kw`) {
		t.Errorf("got %v", err)
	}
}

func TestPlaceHouseholdKeepsRunsThatAreStillCheapest(t *testing.T) {
	p := evening()
	h := &p.Households[0]
	h.ContractedKW, h.Devices[0].DelayCost = grid.Series{7}, 0
	planned := grid.Run{ID: "ev", Start: 2, PowerKW: []float64{3, 7}}
	runs, err := scheduler.PlaceHousehold(p, p.PriceMax.Expand(4), nil, h, []grid.Run{planned, {}})
	if err != nil || runs[0].Start != 2 || !slices.Equal(runs[0].PowerKW, planned.PowerKW) || runs[1].Start != 0 {
		t.Errorf("got %+v, %v", runs, err)
	}
}

func TestVerifyFindsEachFault(t *testing.T) {
	type change func(p *grid.Problem, plan *grid.Plan, ev, wash *grid.Run)
	for want, spoil := range map[string]change{
		"3 prices for 4 slots":   func(_ *grid.Problem, plan *grid.Plan, _, _ *grid.Run) { plan.Prices = plan.Prices[:3] },
		"is outside 0 to 10":     func(_ *grid.Problem, plan *grid.Plan, _, _ *grid.Run) { plan.Prices[3] = 10.001 },
		"outside its window":     func(_ *grid.Problem, _ *grid.Plan, _, wash *grid.Run) { wash.Start = 2 },
		"differs from its":       func(_ *grid.Problem, _ *grid.Plan, _, wash *grid.Run) { wash.PowerKW = []float64{1, 2} },
		"gets 9 kWh":             func(_ *grid.Problem, _ *grid.Plan, ev, _ *grid.Run) { ev.PowerKW = []float64{7, 2} },
		"is outside 0 to 7 kW":   func(_ *grid.Problem, _ *grid.Plan, ev, _ *grid.Run) { ev.PowerKW = []float64{10} },
		"per kWh by ignoring":    func(_ *grid.Problem, _ *grid.Plan, _, wash *grid.Run) { wash.Start = 1 },
		"claims net revenue":     func(_ *grid.Problem, plan *grid.Plan, _, _ *grid.Run) { plan.NetRevenue++ },
		"claims peak":            func(_ *grid.Problem, plan *grid.Plan, _, _ *grid.Run) { plan.PeakKW-- },
		"but there is none":      func(_ *grid.Problem, _ *grid.Plan, _, wash *grid.Run) { wash.CompetitorKW = wash.PowerKW },
		"above contracted_kw 8":  func(p *grid.Problem, _ *grid.Plan, _, _ *grid.Run) { p.Households[0].ContractedKW = grid.Series{8} },
		"not average_price 9":    func(p *grid.Problem, _ *grid.Plan, _, _ *grid.Run) { p.AveragePrice = new(9.0) },
		"would save 13 by ignor": func(p *grid.Problem, _ *grid.Plan, _, _ *grid.Run) { p.CompetitorPrice = grid.Series{9} },
		"less than the margin": func(p *grid.Problem, plan *grid.Plan, _, wash *grid.Run) {
			p.Margin, plan.Prices[2], wash.Start = 0.1, 9.4, 1
			p.Households[0].Devices[0].DelayCost = 1
		},
		"more than one price": func(p *grid.Problem, plan *grid.Plan, _, _ *grid.Run) {
			p.TariffPeriods, plan.Prices[3] = []grid.Span{{To: 4}}, 9.9
		},
		"splits a cycle": func(p *grid.Problem, _ *grid.Plan, _, wash *grid.Run) {
			p.CompetitorPrice, wash.CompetitorKW = p.PriceMax, []float64{2, 0}
		},
		"takes up competitor_rise 4 times": func(p *grid.Problem, _ *grid.Plan, _, _ *grid.Run) {
			p.CompetitorPrice, p.CompetitorRise, p.CompetitorRiseSlots = grid.Series{9}, grid.Series{1}, 3
		},
		"lose up to 7 more by the competitor's rise": func(p *grid.Problem, _ *grid.Plan, ev, _ *grid.Run) {
			p.CompetitorPrice, p.CompetitorRise, p.CompetitorRiseSlots, ev.CompetitorKW = p.PriceMax, grid.Series{1}, 1, ev.PowerKW
		},
	} {
		p := evening()
		plan := scheduler.Base(p)
		spoil(p, plan, &plan.Households[0].Devices[0], &plan.Households[0].Devices[1])
		if err := scheduler.Verify(p, plan); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestResponsesAgainstBruteForce(t *testing.T) {
	for _, terms := range [][]string{nil, {"scenarios"}, {"contracted_kw"}, {"competitor_price"}, {"contracted_kw", "competitor_price"}} {
		judged, optimistic := 0, 0
		for seed := range uint64(120) {
			p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 4, Households: 1, Devices: 3, Terms: terms})
			judge := bruteforce.New(p)
			if err := scheduler.Fits(p); judge.Fits() != (err == nil) {
				t.Fatalf("%v, seed %d: fits %t, but got %v", terms, seed, judge.Fits(), err)
			} else if err != nil {
				continue
			}
			random, prices := rand.New(rand.NewPCG(seed, 1)), p.PriceMax.Expand(p.Slots)
			for slot := range prices {
				prices[slot] -= float64(random.IntN(4))
			}
			unguided, guided := scheduler.Unguided(p, prices), scheduler.Respond(p, prices)
			for _, plan := range []*grid.Plan{scheduler.Base(p), unguided, guided} {
				if err, verdict := judge.Check(plan), scheduler.Verify(p, plan); err != nil || verdict != nil {
					t.Fatalf("%v, seed %d: brute force says %v, and Verify %v", terms, seed, err, verdict)
				}
			}
			if guided.NetRevenue < unguided.NetRevenue-1e-9 {
				t.Errorf("%v, seed %d: breaking ties lowers %g to %g", terms, seed, unguided.NetRevenue, guided.NetRevenue)
			}
			judged++
			if guided.NetRevenue > judge.Earns(prices)-0.01 {
				optimistic++
			}
		}
		// Ties are broken by local search, which may miss the provider's very best.
		if judged < 60 || optimistic < judged*9/10 {
			t.Errorf("%v: %d of %d responses are the provider's best", terms, optimistic, judged)
		}
	}
}
