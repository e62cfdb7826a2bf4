package program

import (
	"math"
	"math/rand/v2"
	"testing"

	"offpeak/grid"
	"offpeak/internal/study/recipe"
	"offpeak/scheduler"
)

func TestShortestPathsAgreeWithTheLinearProgram(t *testing.T) {
	priced, refused := 0, 0
	for seed := range uint64(40) {
		p, err := recipe.Problem("pre", 3, 600, seed)
		if err != nil {
			t.Fatal(err)
		}
		random := rand.New(rand.NewPCG(seed, 0))
		respond := func() *grid.Plan {
			prices := make([]float64, p.Slots)
			for i := range prices {
				prices[i] = 100 * random.Float64()
			}
			return scheduler.Unguided(p, prices)
		}
		plan := respond()
		if seed%2 == 1 { // no one price curve is likely to explain both responses
			plan.Households[0] = respond().Households[0]
		}
		got, settled := newInverse(p, plan, 0).highestPrices(t.Context())
		linear := newInverse(p, plan, 0)
		linear.wantsHighest = false
		want, err := linear.solve(t.Context())
		if err != nil || !settled || len(got) != len(want) {
			t.Fatalf("seed %d: got %v, settled %t; want %v, %v", seed, got, settled, want, err)
		}
		for i := range want {
			if math.Abs(got[i]-want[i]) > 1e-4 {
				t.Errorf("seed %d, slot %d: got a price of %g, want %g", seed, i, got[i], want[i])
			}
		}
		if want == nil {
			refused++
		} else {
			priced++
		}
	}
	if priced < 10 || refused < 10 {
		t.Errorf("%d schedules had prices and %d had none; want at least 10 of each", priced, refused)
	}
}
