package pricing_test

import (
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"strconv"
	"testing"

	"offpeak/grid"
)

// extremeProblem is valid, but its prices, powers and delay costs are of any size.
func extremeProblem(seed uint64) *grid.Problem {
	r := rand.New(rand.NewPCG(seed, 2))
	oneOf := func(values ...float64) float64 { return values[r.IntN(len(values))] }
	price, kw := oneOf(1e-12, 0.3, 0.3, 1e12), oneOf(1e-9, 1, 1, 1e9)
	p := &grid.Problem{Slots: int(oneOf(1, 2, 24, 96, 672)), SlotMinutes: int(oneOf(1, 15, 60)), PeakCost: price * oneOf(0, 1e-9, 2, 2, 1000)}
	floor, spot, firm := oneOf(0, 0, -1000, 1-1e-9), oneOf(0, 0.5, -100), oneOf(0, 0.3, 0.9)
	for range p.Slots {
		high := price * oneOf(1, 1, 1, 0.8)
		low := high * floor
		if r.Float64() < firm {
			low = high
		}
		p.PriceMax, p.PriceMin = append(p.PriceMax, high), append(p.PriceMin, low)
		p.Spot, p.BaseLoadKW = append(p.Spot, price*spot*r.Float64()), append(p.BaseLoadKW, kw*r.NormFloat64())
	}
	delay := oneOf(0, 1e-12, 0.002, 0.002, 10)
	for i := range int(oneOf(3, 60, 300)) {
		d := grid.Device{ID: "d", Kind: grid.NonPreemptive, From: r.IntN(p.Slots), DelayCost: min(1e15, price*oneOf(delay, delay, delay*r.Float64(), 0, 1e15))}
		d.To = d.From + 1 + r.IntN(p.Slots-d.From)
		size := kw * oneOf(1, 1, 7, 1e-6, 100)
		if r.IntN(2) == 0 {
			d.ProfileKW = []float64{size, size * oneOf(0, 1), size / 3}[:min(d.To-d.From, 1+r.IntN(3))]
		} else {
			d.Kind, d.MaxKW = grid.Preemptive, size
			d.EnergyKWh = size * p.Hours() * float64(d.To-d.From) * oneOf(1e-9, 0.25, r.Float64(), 1-1e-8)
		}
		p.Households = append(p.Households, grid.Household{ID: strconv.Itoa(i), Devices: []grid.Device{d}})
	}
	return p
}

func TestExtremeSizesGiveOnePlanOnAnyCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for _, seed := range []uint64{0, 1, 2, 3, 4, 5, 6, 8, 12, 22, 25, 248} {
		p := extremeProblem(seed)
		runtime.GOMAXPROCS(1)
		plan := solveAuto(t, p, 0.004)
		if math.IsNaN(plan.Gap) || math.IsInf(plan.Bound, 0) {
			t.Errorf("seed %d: bound %g, gap %g", seed, plan.Bound, plan.Gap)
		}
		runtime.GOMAXPROCS(2)
		if !reflect.DeepEqual(plan, solveAuto(t, p, 0.004)) {
			t.Errorf("seed %d: the plan depends on the cores", seed)
		}
	}
}
