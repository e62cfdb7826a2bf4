package softpeak

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMarginalsSumToThePeakCost(t *testing.T) {
	p := New([]float64{10, 9, 2}, 6, 3)
	// The level is 8, so that the excesses 2 and 1 add up to the width.
	if got := [3]float64{p.Marginal(0), p.Marginal(1), p.Marginal(2)}; got != [3]float64{4, 2, 0} {
		t.Errorf("marginals %v", got)
	}
	if p := New([]float64{-5, -1}, 6, 3); p.Value() != 0 {
		t.Errorf("a feeder that only exports costs %g", p.Value())
	}
}

func TestNoTransferBeatsTheBest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		p := New([]float64{10 * random.Float64(), 10 * random.Float64(), 8}, 5, 0.1+4*random.Float64())
		gain, limit := 3*random.NormFloat64(), 8*random.Float64()
		earns := func(kw float64) float64 { return gain*kw - p.Change(0, -kw) - p.Change(1, kw) }
		best := earns(p.BestTransfer(0, 1, gain, limit))
		for step := range 101 {
			if kw := limit * float64(step) / 100; earns(kw) > best+1e-9 || math.IsNaN(best) {
				t.Fatalf("loads %v: %g kW earn %g, the best transfer %g", p.LoadKW, kw, earns(kw), best)
			}
		}
	}
}
