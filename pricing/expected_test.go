package pricing_test

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"offpeak/grid"
	"offpeak/pricing"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

// evening expects eight cars at slot 2, on each of two days. One more has asked.
func evening() *grid.Problem {
	car := func(id string, kWh float64) grid.Household {
		return grid.Household{ID: id, Devices: []grid.Device{{ID: "ev", Kind: grid.Preemptive, From: 2, To: 12, EnergyKWh: kWh, MaxKW: 10, DelayCost: 0.002}}}
	}
	p := &grid.Problem{Slots: 12, SlotMinutes: 60, PriceMax: grid.Series{0.3}, PeakCost: 0.5, Households: []grid.Household{car("known", 10)}}
	for _, kWh := range []float64{10, 15} {
		day := grid.ExpectedDay{Weight: 1, Scale: 1}
		for i := range 8 {
			day.Households = append(day.Households, car(fmt.Sprint("h", i), kWh))
		}
		p.Expected = append(p.Expected, day)
	}
	return p
}

func TestPricesAreForTheExpectedDays(t *testing.T) {
	for name, change := range map[string]func(*grid.Problem){
		"one delay cost":   func(*grid.Problem) {},
		"two":              func(p *grid.Problem) { p.Expected[1].Households[0].Devices[0].DelayCost = 0.001 },
		"contracted power": func(p *grid.Problem) { p.Households[0].ContractedKW = grid.Series{4} },
		"a competitor":     func(p *grid.Problem) { p.CompetitorPrice = grid.Series{0.3} },
	} {
		p := evening()
		change(p)
		plan, err := pricing.Solve(t.Context(), p, pricing.Options{Effort: 0.05})
		if err != nil {
			t.Fatal(name, err)
		}
		if err := scheduler.Verify(p, plan); err != nil {
			t.Error(name, err)
		}
		// On a ramp through all ten slots the two days' 90 and 130 kWh are flat, at 11 kW in the mean.
		if o := plan.Expected; o.BaseCase.PeakKW < 89 || o.Planned.PeakKW > 15 || o.Planned.NetRevenue < o.BaseCase.NetRevenue+30 {
			t.Errorf("%s: %+v", name, o)
		}
		if again, _ := pricing.Solve(t.Context(), p, pricing.Options{Effort: 0.05}); !reflect.DeepEqual(again, plan) {
			t.Errorf("%s: a second run gives another plan", name)
		}
	}
}

func TestTheBaseCaseIgnoresTheExpectedDays(t *testing.T) {
	plan, err := pricing.Solve(t.Context(), evening(), pricing.Options{Method: "base"})
	if err != nil || plan.Prices[11] != 0.3 || plan.Expected.Planned.PeakKW != 90 {
		t.Fatalf("got %+v, %v", plan, err)
	}
	// On one day of two, each of eight cars takes 5 kWh an hour late.
	if got := plan.Expected.BaseCase; math.Abs(got.Inconvenience-0.5*8*5*0.002) > 1e-9 || math.Abs(got.Bill-110*0.3) > 1e-9 {
		t.Errorf("the base case has %+v", got)
	}
}

func TestExpectedDevicesBuyFromACheaperCompetitor(t *testing.T) {
	p := evening()
	p.CompetitorPrice, p.BaseLoadKW = grid.Series{0.25}, grid.Series{1}
	plan, err := pricing.Solve(t.Context(), p, pricing.Options{Method: "base"})
	if err != nil {
		t.Fatal(err)
	}
	// The provider keeps only the 12 kWh of base load. The cars' 110 kWh go to the competitor.
	got := plan.Expected.BaseCase
	if got.PeakKW != 1 || math.Abs(got.NetRevenue-(12*0.3-0.5)) > 1e-9 || math.Abs(got.Bill-(12*0.3+110*0.25)) > 1e-9 {
		t.Errorf("the base case has %+v", got)
	}
	if math.Abs(got.Inconvenience-0.5*8*5*0.002) > 1e-9 {
		t.Errorf("the inconvenience is %g", got.Inconvenience)
	}
}

func TestNoMarketExpectsLessThanItsBaseCase(t *testing.T) {
	for _, terms := range append([][]string{{"margin"}, {"margin", "tariff_periods"}}, marketCombinations...) {
		const seed = 7 // its pooled days flatter their prices under most terms
		p := drawMarket(seed, bruteforce.Shape{Slots: 6, Households: 2, Devices: 2, Terms: terms})
		if terms[0] == "margin" {
			p.Margin = 0.5
		}
		for day := range 2 {
			others := bruteforce.Draw(uint64(114+day), bruteforce.Shape{Slots: 6, Households: 1 + day, Devices: 2})
			p.Expected = append(p.Expected, grid.ExpectedDay{Weight: float64(1 + day), Scale: 1.5, Households: others.Households})
		}
		plan, err := pricing.Solve(t.Context(), p, pricing.Options{Effort: 0.01})
		if err != nil {
			t.Fatal(terms, err)
		}
		if err := scheduler.Verify(p, plan); err != nil {
			t.Error(terms, err)
		}
		if o := plan.Expected; o.Planned.NetRevenue < o.BaseCase.NetRevenue-1e-6 {
			t.Errorf("%v: the plan expects %g, and the base case %g", terms, o.Planned.NetRevenue, o.BaseCase.NetRevenue)
		}
	}
}
