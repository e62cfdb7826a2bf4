package device

import (
	"math"
	"math/rand/v2"
	"testing"

	"offpeak/grid"
	"offpeak/test/bruteforce"
)

func TestChoosingApartUnderADiscomfortLimitAgreesWithTheSolver(t *testing.T) {
	settled, bound := 0, 0
	for seed := range uint64(30) {
		extras := []bruteforce.Extra{bruteforce.Warmth, bruteforce.Task, bruteforce.Battery}[:2+seed%2]
		p := bruteforce.Draw(seed, bruteforce.Shape{Slots: 7, Households: 1, Devices: 2, Terms: []string{"incentives"}, Extras: extras})
		random, prices := rand.New(rand.NewPCG(seed, 1)), make([]float64, p.Slots)
		for t := range prices {
			prices[t] = 5 * random.Float64()
		}
		h, c := &p.Households[0], NewChooser(p, prices)
		budgets := BudgetsOf(p, h)
		terms, strict := c.terms(budgets, nil), Join(h.Devices, budgets, p.Slots, 1).Strict()
		values, err := c.solve(strict, c.objective(strict, budgets, nil))
		if err != nil {
			t.Fatal(err)
		}
		least := 0.0
		for i, v := range strict.Variables {
			least += values[i] * Bill(&grid.Run{Start: v.Start, PowerKW: v.PowerKW}, prices, 1)
		}
		a := ChooseApart(h.Devices, budgets, 1, terms)
		exact := math.Abs(a.Cost-least) < 1e-4 && a.Least > least-1e-4
		if a.Least > least+1e-4 || !exact && !Exports(h.Devices) || !budgets.Hold(h.Devices, a.Runs, 1) {
			t.Fatalf("seed %d: got %+v, and the solver a bill of %g", seed, a, least)
		}
		for j := range a.Runs {
			if err := Check(&h.Devices[j], &a.Runs[j], 1); err != nil {
				t.Errorf("seed %d: %v", seed, err)
			}
		}
		if exact && Exports(h.Devices) {
			settled++
		}
		if len(a.Weights) > 1 {
			bound++
		}
	}
	if settled < 3 || bound < 10 {
		t.Errorf("only %d homes with a battery needed no solver, and the limit bound %d", settled, bound)
	}
}
