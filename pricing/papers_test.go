package pricing

import (
	"context"
	"reflect"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/study/recipe"
	"offpeak/scheduler"
)

var papersMethods = []string{"exact", "mip", "ph", "psh", "load-shifting", "divide-and-stitch", "peak-cuts"}

func solvePapers(ctx context.Context, t *testing.T, p *grid.Problem, o Options) *grid.Plan {
	t.Helper()
	plan, err := Solve(ctx, p, o)
	if err != nil {
		t.Fatalf("%s: %v", o.Method, err)
	}
	if err := scheduler.Verify(p, plan); err != nil {
		t.Fatalf("%s: %v", o.Method, err)
	}
	return plan
}

// Two cars want slot 0. A discount of 1 in slot 1 moves one: it costs 5 and saves 5 kW at 10.
func TestPapersMethodsFindTheObviousDiscount(t *testing.T) {
	p := &grid.Problem{Slots: 3, SlotMinutes: 60, PriceMax: grid.Series{10}, PeakCost: 10, Households: []grid.Household{{ID: "h", Devices: []grid.Device{
		{ID: "patient", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{5}, DelayCost: 1},
		{ID: "hurried", Kind: grid.NonPreemptive, To: 3, ProfileKW: []float64{5}, DelayCost: 9},
	}}}}
	for _, method := range papersMethods {
		if plan := solvePapers(t.Context(), t, p, Options{Method: method}); plan.NetRevenue != 45 || plan.PeakKW != 5 || plan.CutOff {
			t.Errorf("%s: got %+v, want 45 at 5 kW", method, plan)
		}
	}
}

func TestPapersMethodsLeaveNobodyWorseOff(t *testing.T) {
	for seed := range uint64(3) {
		p := drawIncentives(seed, 2, 4, 0.5)
		p.Incentives, p.PriceMin, p.Margin = nil, grid.Series{-1}, 0.1*float64(seed%3)
		for i := range p.Households {
			p.Households[i].DiscomfortLimit = nil
		}
		base, exact := scheduler.Base(p), solvePapers(t.Context(), t, p, Options{Method: "exact"})
		if exact.Gap != 0 {
			t.Errorf("seed %d: exact leaves a gap of %g", seed, exact.Gap)
		}
		for _, method := range papersMethods[1:] {
			o := Options{Method: method, Seed: seed, Effort: 0.02}
			plan := solvePapers(t.Context(), t, p, o)
			if plan.NetRevenue < base.NetRevenue || plan.NetRevenue > exact.Bound+1e-5 || plan.Bound < exact.NetRevenue-1e-5 {
				t.Errorf("seed %d, %s: %g to %g; base case %g, optimum %g", seed, method, plan.NetRevenue, plan.Bound, base.NetRevenue, exact.NetRevenue)
			}
			for i, h := range p.Households {
				for j := range h.Devices {
					cost := func(of *grid.Plan) float64 {
						run := &of.Households[i].Devices[j]
						return scheduler.Bill(run, of.Prices, p.Hours()) + scheduler.Inconvenience(&h.Devices[j], run, p.Hours())
					}
					if cost(plan) > cost(base)+1e-5 {
						t.Errorf("seed %d, %s: %s pays %g, and %g in the base case", seed, method, h.ID, cost(plan), cost(base))
					}
				}
			}
			if seed == 0 && !reflect.DeepEqual(plan, solvePapers(t.Context(), t, p, o)) {
				t.Errorf("%s gave another plan the second time", method)
			}
		}
	}
}

// Left alone, each method would work on this problem for minutes or more.
func TestPapersMethodsStopWhenTold(t *testing.T) {
	p, err := recipe.Problem("mix", 1000, 600, 1)
	if err != nil {
		t.Fatal(err)
	}
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, method := range papersMethods {
		if !solvePapers(cancelled, t, p, Options{Method: method}).CutOff {
			t.Errorf("%s ignored the cancellation", method)
		}
		if !solvePapers(t.Context(), t, p, Options{Method: method, Effort: 100, TimeLimit: 150 * time.Millisecond}).CutOff {
			t.Errorf("%s ignored the time limit", method)
		}
	}
}
