package pricing_test

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"offpeak/grid"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/study/recipe"
	"offpeak/pricing"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

// solveAuto also checks what holds for every plan.
func solveAuto(t *testing.T, p *grid.Problem, effort float64) *grid.Plan {
	t.Helper()
	plan, err := pricing.Solve(t.Context(), p, pricing.Options{Effort: effort})
	if err != nil {
		t.Fatal(err)
	}
	if err := scheduler.Verify(p, plan); err != nil {
		t.Fatal(err)
	}
	if base := scheduler.Base(p); plan.NetRevenue < base.NetRevenue-1e-9*math.Abs(base.NetRevenue) || plan.CutOff {
		t.Fatalf("net revenue %g against the base case's %g, cut off %t", plan.NetRevenue, base.NetRevenue, plan.CutOff)
	}
	return plan
}

func drawn(t *testing.T, family string, households int) *grid.Problem {
	t.Helper()
	p, err := recipe.Problem(family, households, 600, 7)
	if family == "homes" {
		p, err = neighbourhood.Realistic(households, 7)
	}
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func changeDevices(p *grid.Problem, change func(*grid.Device)) *grid.Problem {
	for i := range p.Households {
		for j := range p.Households[i].Devices {
			change(&p.Households[i].Devices[j])
		}
	}
	return p
}

// oddProblem has all that the recipe lacks: uneven and negative limits, firm prices, spot
// cost, exports, profiles with pauses, and devices without a choice.
func oddProblem(seed uint64) *grid.Problem {
	r := rand.New(rand.NewPCG(seed, 0))
	p := &grid.Problem{Slots: 6, SlotMinutes: []int{15, 60, 90}[r.IntN(3)], PeakCost: float64(r.IntN(4) * 3)}
	for range p.Slots {
		high := float64(10 - r.IntN(2)*r.IntN(3))
		p.PriceMax, p.PriceMin = append(p.PriceMax, high), append(p.PriceMin, high-float64(r.IntN(4)*4))
		p.Spot, p.BaseLoadKW = append(p.Spot, float64(r.IntN(8)-2)), append(p.BaseLoadKW, float64(r.IntN(5)-1))
		p.OtherLoadKW = append(p.OtherLoadKW, float64(r.IntN(9)-6))
	}
	for i := range 4 {
		d := grid.Device{ID: "d", Kind: grid.NonPreemptive, From: r.IntN(3), DelayCost: float64(r.IntN(4)) / 2}
		d.To = d.From + 3 + r.IntN(4-d.From)
		if r.IntN(2) == 0 {
			d.ProfileKW = []float64{float64(1 + r.IntN(4)), float64(r.IntN(3)), 2}[:1+r.IntN(3)]
		} else {
			d.Kind, d.MaxKW = grid.Preemptive, float64(1+r.IntN(4))
			d.EnergyKWh = d.MaxKW * p.Hours() * float64(1+r.IntN(6)) / 2
		}
		p.Households = append(p.Households, grid.Household{ID: strconv.Itoa(i), Devices: []grid.Device{d}})
	}
	return p
}

func TestAutoAndItsFirstBoundEncloseTheOptimum(t *testing.T) {
	for seed := range uint64(40) {
		p := oddProblem(seed)
		if seed%4 == 3 {
			p.Margin = 0.3
		}
		optimum, err := program.Solve(t.Context(), p, scheduler.Base(p), program.Options{})
		if err != nil || optimum.Bound > optimum.Plan.NetRevenue+1e-3 {
			t.Fatalf("seed %d: bound %g, %v", seed, optimum.Bound, err)
		}
		base, err := pricing.Solve(t.Context(), p, pricing.Options{Method: "base"})
		if err != nil {
			t.Fatal(err)
		}
		want := optimum.Plan.NetRevenue
		if plan := solveAuto(t, p, 1); math.Abs(plan.NetRevenue-want) > 1e-3 || base.Bound < want-1e-3 {
			t.Errorf("seed %d: auto earns %g and the first bound is %g, but the optimum is %g", seed, plan.NetRevenue, base.Bound, want)
		}
	}
}

func TestAQuickBoundIsLooserAndLeavesThePlan(t *testing.T) {
	p := drawn(t, "pre", 12)
	full := solveAuto(t, p, 0.05)
	quick, err := pricing.Solve(t.Context(), p, pricing.Options{Effort: 0.05, QuickBound: true})
	if err != nil {
		t.Fatal(err)
	}
	if !slices.Equal(quick.Prices, full.Prices) || quick.Bound <= full.Bound {
		t.Errorf("net revenue %g of at most %g, and with branching %g of %g", quick.NetRevenue, quick.Bound, full.NetRevenue, full.Bound)
	}
}

func TestNoHouseholdIsWorseOff(t *testing.T) {
	for _, family := range []string{"pre", "non", "mix", "homes"} {
		p := drawn(t, family, 10)
		plan, base := solveAuto(t, p, 0.01), scheduler.Base(p)
		for i, h := range p.Households {
			for j := range h.Devices {
				cost := func(plan *grid.Plan) float64 {
					run := &plan.Households[i].Devices[j]
					return scheduler.Bill(run, plan.Prices, p.Hours()) + scheduler.Inconvenience(&h.Devices[j], run, p.Hours())
				}
				if cost(plan) > cost(base)*(1+1e-6) {
					t.Errorf("%s: %s/%s costs %g, and %g in the base case", family, h.ID, h.Devices[j].ID, cost(plan), cost(base))
				}
			}
		}
	}
}

func TestOrderAndCoresDoNotChangeThePlan(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, p := range []*grid.Problem{drawn(t, "mix", 6), drawn(t, "mix", 400), drawn(t, "homes", 30)} {
		runtime.GOMAXPROCS(4)
		first := solveAuto(t, p, 0.03)
		runtime.GOMAXPROCS(1)
		slices.Reverse(p.Households)
		second := solveAuto(t, p, 0.03)
		if slices.Reverse(second.Households); !reflect.DeepEqual(first, second) {
			t.Errorf("%d households: net revenue %v, then %v", len(p.Households), first.NetRevenue, second.NetRevenue)
		}
	}
}

func TestCutOffReturnsTheBestSoFar(t *testing.T) {
	p := drawn(t, "mix", 20)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	base := scheduler.Base(p).NetRevenue
	plan, err := pricing.Solve(ctx, p, pricing.Options{Effort: 1000, Improved: func(plan *grid.Plan) {
		if plan.NetRevenue > base {
			cancel()
		}
	}})
	if err != nil || !plan.CutOff || plan.NetRevenue <= base || scheduler.Verify(p, plan) != nil {
		t.Fatalf("plan %+v, error %v", plan, err)
	}
}

func TestIdenticalCarsSpreadOverTheNight(t *testing.T) {
	for _, delayCost := range []float64{0, 0.001} {
		p := &grid.Problem{Slots: 12, SlotMinutes: 60, PriceMax: grid.Series{0.3}, PeakCost: 0.5}
		for i := range 3000 {
			car := grid.Device{ID: "car", Kind: grid.Preemptive, To: 12, EnergyKWh: 12, MaxKW: 7, DelayCost: delayCost}
			p.Households = append(p.Households, grid.Household{ID: strconv.Itoa(i), Devices: []grid.Device{car}})
		}
		// Each car draws 1 kW throughout, at a price that falls by its delay cost.
		want := 3000 * (12*0.3 - 66*delayCost - 0.5)
		if plan := solveAuto(t, p, 1); plan.NetRevenue < want*(1-1e-4) {
			t.Errorf("delay cost %g: net revenue %g at a peak of %g kW, want %g", delayCost, plan.NetRevenue, plan.PeakKW, want)
		}
	}
}

func TestEqualAndZeroDelayCostsComeCloseToTheBound(t *testing.T) {
	for _, delayCost := range []float64{0, 0.1} {
		p := changeDevices(drawn(t, "mix", 60), func(d *grid.Device) { d.DelayCost = delayCost })
		plan, base := solveAuto(t, p, 0.1), scheduler.Base(p)
		if share := (plan.NetRevenue - base.NetRevenue) / (plan.Bound - base.NetRevenue); share < 0.85 {
			t.Errorf("delay cost %g: only %.0f %% of the possible gain", delayCost, 100*share)
		}
	}
}

func TestTheCurrencyDoesNotMatter(t *testing.T) {
	want := solveAuto(t, drawn(t, "mix", 5), 0.1).NetRevenue
	for _, factor := range []float64{0.003, 300} {
		p := changeDevices(drawn(t, "mix", 5), func(d *grid.Device) { d.DelayCost *= factor })
		p.PriceMax, p.PeakCost = grid.Series{100 * factor}, p.PeakCost*factor
		if got := solveAuto(t, p, 0.1).NetRevenue / factor; math.Abs(got/want-1) > 0.01 {
			t.Errorf("prices times %g: net revenue %g in the old money, want %g", factor, got, want)
		}
	}
}

func TestNothingToDecide(t *testing.T) {
	empty := &grid.Problem{Slots: 4, SlotMinutes: 60, PriceMax: grid.Series{10}, BaseLoadKW: grid.Series{1, 2, 3, 4}, PeakCost: 5}
	if plan := solveAuto(t, empty, 1); plan.NetRevenue != 80 || plan.Gap != 0 {
		t.Errorf("no devices: net revenue %g, gap %g", plan.NetRevenue, plan.Gap)
	}
	firm := changeDevices(drawn(t, "mix", 5), func(d *grid.Device) { d.DelayCost = 0 })
	firm.PriceMin = firm.PriceMax
	if plan := solveAuto(t, firm, 0.05); plan.PeakKW >= plan.UnguidedPeakKW {
		t.Errorf("firm prices: ties leave a peak of %g kW, unguided %g", plan.PeakKW, plan.UnguidedPeakKW)
	}
}

func TestMarginMakesThePeakHoldUnguided(t *testing.T) {
	p := drawn(t, "non", 12)
	p.Margin = 0.1
	if plan := solveAuto(t, p, 0.05); plan.UnguidedPeakKW != plan.PeakKW || plan.PeakKW >= scheduler.Base(p).PeakKW {
		t.Errorf("peak %g kW, unguided %g, base case %g", plan.PeakKW, plan.UnguidedPeakKW, scheduler.Base(p).PeakKW)
	}
}

func TestUnusedSlotsStayAtTheCeiling(t *testing.T) {
	p := drawn(t, "homes", 3)
	p.BaseLoadKW = nil
	plan := solveAuto(t, p, 0.05)
	for slot, kw := range scheduler.Measure(p, plan).DeviceKW {
		if kw == 0 && plan.Prices[slot] != p.PriceMax.At(slot) {
			t.Errorf("nobody uses slot %d, yet its price is %g", slot, plan.Prices[slot])
		}
	}
}

func TestAYearOfHours(t *testing.T) {
	p := drawn(t, "non", 40)
	p.Slots = 8760
	if plan := solveAuto(t, p, 0.02); plan.PeakKW >= scheduler.Base(p).PeakKW {
		t.Errorf("the peak stays at %g kW", plan.PeakKW)
	}
}
