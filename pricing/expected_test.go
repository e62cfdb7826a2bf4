package pricing_test

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"offpeak/grid"
	"offpeak/pricing"
	"offpeak/scheduler"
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
