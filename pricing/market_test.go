package pricing_test

import (
	"math"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/internal/bruteforce"
	"offpeak/pricing"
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
	{"scenarios"},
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
				p := bruteforce.Draw(seed, shape)
				judge := bruteforce.New(p)
				if !judge.Fits() {
					if _, err := pricing.Solve(t.Context(), p, pricing.Options{}); err == nil || !strings.Contains(err.Error(), "contracted_kw") {
						t.Errorf("seed %d: nothing fits, but the error is %v", seed, err)
					}
					continue
				}
				solved++
				checkMethods(t, seed, p, judge)
			}
			if solved < 2 {
				t.Errorf("only %d problems had a plan", solved)
			}
		})
	}
}

func checkMethods(t *testing.T, seed uint64, p *grid.Problem, judge bruteforce.Judge) {
	t.Helper()
	const slack = 1e-4
	optimum := judge.Optimum()
	for _, method := range []string{"exact", "auto", "ga", "base"} {
		if pricing.CheckMethod(method, p) != nil {
			continue
		}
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
}
