package pricing_test

import (
	"fmt"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/pricing"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

func sixCars(minKW float64, maxStarts int) *grid.Problem {
	p := &grid.Problem{Slots: 52, SlotMinutes: 15, PriceMax: grid.Series{0.3}, Spot: grid.Series{0.1}, PeakCost: 0.5}
	for i := range 6 {
		p.Households = append(p.Households, grid.Household{ID: fmt.Sprint(i), Devices: []grid.Device{{
			ID: "car", Kind: grid.Preemptive, To: 52, EnergyKWh: float64(10 + 3*i), MinKW: minKW, MaxKW: 7.4, MaxStarts: maxStarts, DelayCost: 0.002,
		}}})
	}
	return p
}

func TestCarsStartOnceAndDrawNoResidue(t *testing.T) {
	for _, minKW := range []float64{0, 1.38} {
		p := sixCars(minKW, 0)
		plan, err := pricing.Solve(t.Context(), p, pricing.Options{Effort: 0.01})
		if err != nil {
			t.Fatal(err)
		}
		if plan.PeakKW > 8.1 { // 105 kWh in 13 hours are 8.08 kW
			t.Errorf("min_kw %g: the peak is %g kW", minKW, plan.PeakKW)
		}
		for _, h := range plan.Households {
			powerKW := h.Devices[0].PowerKW
			if device.Starts(powerKW, minKW) > 1 || slices.Min(powerKW) < 0.01 {
				t.Errorf("min_kw %g: a car draws %v", minKW, powerKW)
			}
		}
	}
}

func TestSteadyPowerIsOneNumber(t *testing.T) {
	p := &grid.Problem{Slots: 24, SlotMinutes: 15, PriceMax: grid.Series{0.3}, PeakCost: 0.5, Households: []grid.Household{{ID: "h", Devices: []grid.Device{
		{ID: "heater", Kind: grid.Preemptive, To: 24, EnergyKWh: 6, MinKW: 3, MaxKW: 3},
		{ID: "car", Kind: grid.Preemptive, To: 24, EnergyKWh: 12, MinKW: 1.38, MaxKW: 7, MaxStarts: 1, DelayCost: 0.002},
	}}}}
	plan, err := pricing.Solve(t.Context(), p, pricing.Options{Effort: 0.01})
	if err != nil {
		t.Fatal(err)
	}
	for j, slots := range []int{8, 16} {
		if run := plan.Households[0].Devices[j]; !slices.Equal(run.PowerKW, slices.Repeat([]float64{3}, slots)) {
			t.Errorf("got %+v, want %d slots at 3 kW", run, slots)
		}
	}
}

func TestIncentivesMoveCarsThatAreOnOrOff(t *testing.T) {
	p := sixCars(7.4, 1)
	p.Incentives = &grid.Incentives{VariabilityCost: 0.01, DiscomfortLimit: new(0.3)}
	plan, err := pricing.Solve(t.Context(), p, pricing.Options{Method: "clustered", Effort: 0.01})
	if err != nil {
		t.Fatal(err)
	}
	if err := scheduler.Verify(p, plan); err != nil || plan.PeakKW > 3*7.4+1e-9 {
		t.Errorf("the peak is %g kW; %v", plan.PeakKW, err)
	}
}

func TestCarsWithADiscomfortLimitStartSeldom(t *testing.T) {
	p := sixCars(0, 0)
	p.Incentives = &grid.Incentives{VariabilityCost: 0.01, DiscomfortLimit: new(0.15)}
	plan, err := pricing.Solve(t.Context(), p, pricing.Options{Method: "centralized"})
	if err != nil {
		t.Fatal(err)
	}
	for _, h := range plan.Households {
		if device.Starts(h.Devices[0].PowerKW, 0) > 2 {
			t.Errorf("a car draws %v", h.Devices[0].PowerKW)
		}
	}
}

func TestEveryMethodKeepsLimits(t *testing.T) {
	markets := [][]string{
		{"min_kw"}, {"max_starts"}, {"max_starts", "contracted_kw"}, {"min_kw", "competitor_price", "tariff_periods"}, {"max_starts", "incentives"},
	}
	for seed, terms := range markets {
		p := bruteforce.Draw(uint64(seed), bruteforce.Shape{Slots: 4, Households: 1, Devices: 2, Kind: grid.Preemptive, Terms: terms})
		judge := bruteforce.New(p)
		for _, method := range pricing.Methods() {
			if pricing.CheckMethod(method, p) != nil {
				continue
			}
			improved := func(plan *grid.Plan) {
				if err := scheduler.Verify(p, plan); err != nil {
					t.Errorf("%v, %s: on the way, %v", terms, method, err)
				}
			}
			plan, err := pricing.Solve(t.Context(), p, pricing.Options{Method: method, Effort: 0.01, Improved: improved})
			if err != nil {
				t.Fatalf("%v, %s: %v", terms, method, err)
			}
			improved(plan)
			if p.Incentives != nil {
				continue
			}
			if err := judge.Check(plan); err != nil || plan.Bound < judge.Optimum()-1e-6 {
				t.Errorf("%v, %s: the bound is %g, and brute force earns %g; %v", terms, method, plan.Bound, judge.Optimum(), err)
			}
		}
	}
}
