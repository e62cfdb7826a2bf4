package pricing_test

import (
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/study/recipe"
	"offpeak/pricing"
	"offpeak/scheduler"
	"offpeak/test/bruteforce"
)

var marketCombinations = [][]string{
	{"contracted_kw"},
	{"tariff_periods"},
	{"average_price"},
	{"contracted_kw", "tariff_periods", "average_price"},
	{"competitor_price"},
	{"competitor_price", "contracted_kw"},
	{"competitor_price", "contracted_kw", "tariff_periods", "average_price", "scenarios"},
	{"competitor_rise"},
	{"competitor_rise", "contracted_kw", "tariff_periods"},
	{"competitor_rise", "average_price"},
	{"scenarios"},
}

// drawMarket keeps an average price within what a competitor's rise allows.
func drawMarket(seed uint64, shape bruteforce.Shape) *grid.Problem {
	p := bruteforce.Draw(seed, shape)
	if p.AveragePrice != nil && len(p.CompetitorRise) > 0 {
		p.AveragePrice = new(min(*p.AveragePrice, slices.Min(p.CompetitorPrice)))
	}
	return p
}

// Brute force tries whole-number prices only, so it limits the optimum from below; that
// the plan itself is sound limits it from above.
func TestMarketsAgainstBruteForce(t *testing.T) {
	for _, terms := range marketCombinations {
		t.Run(strings.Join(terms, "+"), func(t *testing.T) {
			solved := 0
			for seed := range uint64(6) {
				kind := []grid.Kind{grid.Preemptive, grid.NonPreemptive, ""}[seed%3]
				shape := bruteforce.Shape{Slots: 4, Households: 1 + int(seed/3%2), Devices: 3 - int(seed/3%2), Kind: kind, Terms: terms}
				p := drawMarket(seed, shape)
				judge := bruteforce.New(p)
				if !judge.Fits() {
					if _, err := pricing.Solve(t.Context(), p, pricing.Options{}); err == nil || !strings.Contains(err.Error(), "contracted_kw") {
						t.Errorf("seed %d: nothing fits, but the error is %v", seed, err)
					}
					continue
				}
				solved++
				optimum := checkMethods(t, seed, p, judge)
				plan := solveMarket(t, inOtherUnits(p), pricing.Options{Method: "exact", Effort: 0.01})
				if want := optimum * otherPrice / 4; math.Abs(plan.NetRevenue-want) > 1e-4*otherPrice {
					t.Errorf("seed %d: in other units exact earns %g, want %g", seed, plan.NetRevenue, want)
				}
			}
			if solved < 2 {
				t.Errorf("only %d problems had a plan", solved)
			}
		})
	}
}

const otherPrice = 0.05

// inOtherUnits changes p to slots of a quarter of the length, and prices times otherPrice.
func inOtherUnits(p *grid.Problem) *grid.Problem {
	p.SlotMinutes, p.PeakCost = 15, p.PeakCost*otherPrice/4
	for _, series := range []grid.Series{p.PriceMin, p.PriceMax, p.Spot, p.CompetitorPrice, p.CompetitorRise} {
		for t := range series {
			series[t] *= otherPrice
		}
	}
	if p.AveragePrice != nil {
		*p.AveragePrice *= otherPrice
	}
	for _, h := range p.Households {
		for i := range h.Devices {
			h.Devices[i].EnergyKWh /= 4
			h.Devices[i].DelayCost *= 4 * otherPrice
		}
	}
	return p
}

// checkMethods returns the optimum.
func checkMethods(t *testing.T, seed uint64, p *grid.Problem, judge bruteforce.Judge) float64 {
	t.Helper()
	const slack = 1e-4
	optimum := judge.Optimum()
	heuristics := []string{"ph", "psh", "load-shifting", "divide-and-stitch", "peak-cuts", "mip"}
	for _, method := range []string{"exact", "auto", "ga", "base", heuristics[int(seed)%len(heuristics)]} {
		plan, err := pricing.Solve(t.Context(), p, pricing.Options{Method: method, Effort: 0.03})
		if err == nil {
			err = judge.Check(plan)
		}
		switch {
		case err != nil:
			t.Errorf("seed %d, %s: %v", seed, method, err)
		case plan.Bound < optimum-slack:
			t.Errorf("seed %d, %s: bound %g is below %g", seed, method, plan.Bound, optimum)
		case method == "exact" && (plan.NetRevenue < optimum-slack || plan.Bound > plan.NetRevenue+slack):
			t.Errorf("seed %d, exact: earns %g with bound %g; brute force earns %g", seed, plan.NetRevenue, plan.Bound, optimum)
		case method == "exact":
			optimum = plan.NetRevenue
		case plan.NetRevenue > optimum+slack:
			t.Errorf("seed %d, %s: earns %g, above the optimum %g", seed, method, plan.NetRevenue, optimum)
		case method == "auto" && len(p.MarketTerms()) > 0 && plan.NetRevenue < optimum-0.01*math.Abs(optimum)-slack:
			t.Errorf("seed %d, auto: earns %g of %g", seed, plan.NetRevenue, optimum)
		}
	}
	return optimum
}

func TestMarginUnderARegulatedTariff(t *testing.T) {
	improved := 0
	for seed := range uint64(9) {
		terms := [][]string{{"tariff_periods"}, {"average_price"}, {"tariff_periods", "average_price"}}[seed%3]
		p := drawMarket(seed, bruteforce.Shape{Slots: 4, Households: 2, Devices: 2, Terms: terms})
		p.Margin = 0.5
		optimum := solveMarket(t, p, pricing.Options{Method: "exact"})
		if optimum.NetRevenue > scheduler.Base(p).NetRevenue {
			improved++
		}
		for _, method := range []string{"auto", "ga"} {
			plan := solveMarket(t, p, pricing.Options{Method: method, Effort: 0.2})
			if plan.Bound < optimum.NetRevenue-1e-4 || method == "auto" && math.Abs(plan.NetRevenue-optimum.NetRevenue) > 1e-4 {
				t.Errorf("seed %d, %s: earns %g with bound %g; the optimum is %g", seed, method, plan.NetRevenue, plan.Bound, optimum.NetRevenue)
			}
		}
	}
	if improved < 4 {
		t.Errorf("only %d problems had anything to find", improved)
	}
}

// The problem is too large for a MIP, so the gain is the search's own.
func TestSearchKeepsAMarginUnderARegulatedTariff(t *testing.T) {
	p := drawn(t, "non", 120)
	p.Margin, p.AveragePrice = 0.01, new(80.0)
	for from := 0; from < p.Slots; from += 3 {
		p.TariffPeriods = append(p.TariffPeriods, grid.Span{From: from, To: from + 3})
	}
	if plan, base := solveAuto(t, p, 0.02), scheduler.Base(p); plan.NetRevenue <= base.NetRevenue || plan.UnguidedPeakKW != plan.PeakKW {
		t.Errorf("earns %g against %g, with a peak of %g kW, unguided %g", plan.NetRevenue, base.NetRevenue, plan.PeakKW, plan.UnguidedPeakKW)
	}
}

func TestEveryMethodRefusesAnUnknownKindByName(t *testing.T) {
	for _, method := range pricing.Methods() {
		p := &grid.Problem{Households: []grid.Household{{Devices: []grid.Device{{Kind: "windmill"}}}}}
		if pricing.CheckMethod(method, &grid.Problem{}) != nil {
			p.Incentives = &grid.Incentives{}
		}
		if err := pricing.CheckMethod(method, p); err == nil || !strings.Contains(err.Error(), method+`: does not support devices of kind "windmill"`) {
			t.Errorf("%s: got %v", method, err)
		}
	}
}

func TestMarketPlanIgnoresOrderAndCores(t *testing.T) {
	for _, name := range []string{"household-limits", "competitor", "uncertainty"} {
		p, options := marketExample(t, name), pricing.Options{Effort: 0.02}
		want := solveMarket(t, p, options)
		slices.Reverse(p.Households)
		cores := runtime.GOMAXPROCS(1)
		got := solveMarket(t, p, options)
		runtime.GOMAXPROCS(cores)
		if slices.Reverse(got.Households); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func TestAutoMatchesGeneticOnTimeOfUse(t *testing.T) {
	p := marketExample(t, "time-of-use")
	auto, base := solveMarket(t, p, pricing.Options{Effort: 0.1}), scheduler.Base(p)
	for seed := range uint64(3) {
		ga := solveMarket(t, p, pricing.Options{Method: "ga", Seed: seed})
		if ga.NetRevenue > auto.NetRevenue+1e-6 || ga.NetRevenue < 0.97*auto.NetRevenue || ga.NetRevenue <= base.NetRevenue {
			t.Errorf("seed %d: ga earns %g, auto %g and the base case %g", seed, ga.NetRevenue, auto.NetRevenue, base.NetRevenue)
		}
	}
}

// Alone, a provider must carry a cycle whose peak costs more than it earns.
func TestCompetitorGainsAsPeakCostGrows(t *testing.T) {
	for peakCost, want := range map[float64][2]float64{5: {27.5, 27.5}, 15: {-2.5, 5}, 30: {-47.5, 0}} {
		p := &grid.Problem{Slots: 2, SlotMinutes: 60, PriceMax: grid.Series{10}, Spot: grid.Series{2.5, 0}, PeakCost: peakCost, Households: []grid.Household{
			{ID: "h", Devices: []grid.Device{
				{ID: "steady", Kind: grid.NonPreemptive, To: 2, ProfileKW: []float64{2, 2}},
				{ID: "spike", Kind: grid.NonPreemptive, To: 1, ProfileKW: []float64{1}},
			}},
		}}
		for i, problem := range []*grid.Problem{p, withCompetitor(p)} {
			if got := solveMarket(t, problem, pricing.Options{Method: "exact", Effort: 0.1}).NetRevenue; math.Abs(got-want[i]) > 1e-6 {
				t.Errorf("peak cost %g, competitors %d: earns %g, want %g", peakCost, i, got, want[i])
			}
		}
	}
}

func TestAutoLeavesAllToTheCompetitorRatherThanLose(t *testing.T) {
	p, err := recipe.Problem("non", 12, 4000, 1)
	if err != nil {
		t.Fatal(err)
	}
	if plan := solveMarket(t, withCompetitor(p), pricing.Options{Effort: 0.01}); plan.NetRevenue < 0 {
		t.Errorf("earns %g", plan.NetRevenue)
	}
}

func TestMarketsSurviveCutOffAndEmptiness(t *testing.T) {
	for _, terms := range marketCombinations {
		shape := bruteforce.Shape{Slots: 4, Devices: 1, Terms: terms}
		solveMarket(t, drawMarket(1, shape), pricing.Options{Effort: 0.02})
		shape.Households = 2
		if plan := solveMarket(t, drawMarket(2, shape), pricing.Options{TimeLimit: time.Nanosecond}); !plan.CutOff || math.IsInf(plan.Bound, 0) {
			t.Errorf("%v: cut off %t, bound %g", terms, plan.CutOff, plan.Bound)
		}
	}
}
