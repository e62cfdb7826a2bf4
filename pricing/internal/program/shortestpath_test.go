package program

import (
	"math"
	"math/rand/v2"
	"slices"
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

// waitingCar returns a problem, and a plan in which its one car waits for the last slot.
func waitingCar(delayCost float64) (*grid.Problem, *grid.Plan) {
	car := grid.Device{ID: "car", Kind: grid.Preemptive, To: 2, EnergyKWh: 5, MaxKW: 5, DelayCost: delayCost}
	p := &grid.Problem{Slots: 2, SlotMinutes: 60, PriceMin: grid.Series{2}, PriceMax: grid.Series{10}, Households: oneHousehold(car)}
	plan := scheduler.NewPlan(p, []float64{10, 10})
	plan.Households[0].Devices[0] = car.Run([]float64{0, 5})
	return p, plan
}

func TestShortestPathsEndAtThePriceFloor(t *testing.T) {
	for delayCost, want := range map[float64][]float64{8: {10, 2}, 8.01: nil, 1e12: nil} {
		p, plan := waitingCar(delayCost)
		got, settled := newInverse(p, plan, 0).highestPrices(t.Context())
		if !settled || !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }) {
			t.Errorf("delay cost %g: got %v, settled %t; want %v", delayCost, got, settled, want)
		}
	}
}

func TestInverseLowersPricesWhereTheHighestWillNotDo(t *testing.T) {
	for term, c := range map[string]struct {
		add  func(*grid.Problem)
		want []float64
	}{
		"none":          {func(*grid.Problem) {}, []float64{10, 9}},
		"margin":        {func(p *grid.Problem) { p.Margin = 0.5 }, []float64{10, 8.5}},
		"export":        {func(p *grid.Problem) { p.BaseLoadKW = grid.Series{-8, 0} }, []float64{3, 2}},
		"average_price": {func(p *grid.Problem) { p.AveragePrice, p.AverageSlots = new(6.0), &grid.Span{To: 1} }, []float64{6, 5}},
	} {
		p, plan := waitingCar(1)
		c.add(p)
		got, err := Inverse(t.Context(), p, plan)
		if got == nil || !slices.EqualFunc(got.Prices, c.want, func(a, b float64) bool { return math.Abs(a-b) < 1e-6 }) {
			t.Errorf("%s: got %+v, %v; want prices of %v", term, got, err, c.want)
		}
	}
}
