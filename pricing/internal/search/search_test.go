package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"offpeak/grid"
	"offpeak/internal/model/softpeak"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/study/recipe"
	"offpeak/pricing/internal/flat"
	"offpeak/scheduler"
)

func examples(t *testing.T) map[string]*grid.Problem {
	t.Helper()
	problems := map[string]*grid.Problem{}
	var err error
	for _, family := range []string{"pre", "non", "mix"} {
		if problems[family], err = recipe.Problem(family, 8, 600, 1); err != nil {
			t.Fatal(err)
		}
	}
	if problems["merged"], err = recipe.Problem("mix", 8000, 600, 1); err != nil {
		t.Fatal(err)
	}
	if problems["homes"], err = neighbourhood.Realistic(25, 1); err != nil {
		t.Fatal(err)
	}
	return problems
}

func newModel(t *testing.T, p *grid.Problem) *flat.Model {
	t.Helper()
	m, err := flat.New(p)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestEveryStepKeepsABestResponse(t *testing.T) {
	for name, p := range examples(t) {
		m := newModel(t, p)
		w := newTieWalk(m, m.Respond(m.High), 1)
		w.temperature = m.Stake
		for step := range 300 {
			w.step(m.Movable[w.intN(len(m.Movable))], 8)
			w.settle()
			if step%50 != 49 {
				continue
			}
			plan := m.Plan(w.now)
			if err := scheduler.Verify(p, plan); err != nil {
				t.Fatalf("%s, step %d: %v", name, step, err)
			}
			if math.Abs(plan.NetRevenue-w.now.Value) > 1e-8*math.Abs(plan.NetRevenue) {
				t.Fatalf("%s, step %d: the walk counts %g, the plan earns %g", name, step, w.now.Value, plan.NetRevenue)
			}
		}
		if slices.Equal(w.now.Prices, m.High) {
			t.Errorf("%s: the walk never left the ceiling", name)
		}
	}
}

func TestGradientMatchesDifferences(t *testing.T) {
	for name, p := range examples(t) {
		m, random := newModel(t, p), rand.New(rand.NewPCG(1, 1))
		c := newClimber(m)
		c.blurred = blurredAtCeiling(m, m.TypicalSpan)
		prices, gradient := slices.Clone(m.High), make([]float64, m.Slots)
		for k := range prices {
			prices[k] -= 3 * m.TypicalSpan * random.Float64()
		}
		c.reset(prices, m.TypicalSpan)
		step := 1e-3 * c.blur
		for range 8 {
			k := random.IntN(m.Slots)
			prices[k] -= step
			below := c.try(prices)
			prices[k] += step
			got := (c.try(prices) - below) / step
			c.differentiate(gradient)
			if size := slices.Max(gradient) - slices.Min(gradient); math.Abs(got-gradient[k]) > 1e-3*size {
				t.Errorf("%s, slot %d: gradient %g, difference %g", name, k, gradient[k], got)
			}
		}
	}
}

func TestBlurredChangesMatchAFreshResponse(t *testing.T) {
	for name, p := range examples(t) {
		m, random := newModel(t, p), rand.New(rand.NewPCG(1, 1))
		b, fresh := blurredAtCeiling(m, m.TypicalDelay), blurredAtCeiling(m, m.TypicalDelay)
		ceilingKW := slices.Clone(b.peak.LoadKW)
		for move := range 300 {
			prices := slices.Clone(b.prices)
			b.reshape(prices, random)
			b.try(prices)
			if move%3 == 0 {
				b.undo()
			}
		}
		fresh.reset(b.prices, b.blur)
		if apart := largestDifference(b.peak.LoadKW, fresh.peak.LoadKW); apart > 1e-4*m.MeanKW {
			t.Errorf("%s: the load is up to %g kW from a fresh response's", name, apart)
		}
		if largestDifference(b.peak.LoadKW, ceilingKW) < 0.1*m.MeanKW {
			t.Errorf("%s: the changes moved next to nothing", name)
		}
	}
}

func TestFineBlurIsTheTrueResponse(t *testing.T) {
	for name, p := range examples(t) {
		m, random := newModel(t, p), rand.New(rand.NewPCG(2, 2))
		prices, trueKW := slices.Clone(m.High), make([]float64, m.Slots)
		for k := range prices {
			prices[k] -= m.TypicalSpan * random.Float64()
		}
		b := blurredAtCeiling(m, m.TypicalDelay)
		b.reset(prices, 1e-9*m.PriceScale)
		m.Load(trueKW, m.Respond(prices))
		if apart := largestDifference(b.peak.LoadKW, trueKW); apart > 1e-4*m.MeanKW {
			t.Errorf("%s: the loads are up to %g kW apart", name, apart)
		}
	}
}

func TestClearingSharesAValleyOut(t *testing.T) {
	// Three cars of two slots each all take slots 1 and 2, where slots 1 to 3 cost them nearly the same.
	p := &grid.Problem{Slots: 4, SlotMinutes: 60, PriceMax: grid.Series{1}, PeakCost: 1}
	for i, id := range []string{"a", "b", "c"} {
		car := grid.Device{ID: "car", Kind: grid.Preemptive, To: 4, EnergyKWh: 2, MaxKW: 1, DelayCost: 0.01 + 1e-5*float64(i)}
		p.Households = append(p.Households, grid.Household{ID: id, Devices: []grid.Device{car}})
	}
	m := newModel(t, p)
	from, evenKW := m.Respond([]float64{1, 0.9, 0.89, 0.8801}), []float64{0, 2, 2, 2}
	for reach, wantKW := range map[float64]float64{1e-3: 2, 1e-6: 3} {
		plan := m.Plan(cleared(m, from, evenKW, reach, 1e6))
		if err := scheduler.Verify(p, plan); err != nil || math.Abs(plan.PeakKW-wantKW) > 1e-9 {
			t.Errorf("within %g of the prices: a peak of %g kW, want %g: %v", reach, plan.PeakKW, wantKW, err)
		}
	}
}

func TestClearingKeepsABestResponse(t *testing.T) {
	for name, p := range examples(t) {
		m, random := newModel(t, p), rand.New(rand.NewPCG(3, 3))
		state := m.Respond(varied(m, m.High, 6, random))
		c := newClearing(m, state, m.TypicalSpan, 1e7)
		peakKW := slices.Max(c.loadKW)
		for _, sign := range []float64{1, -1} {
			c.approach(slices.Repeat([]float64{0.9 * peakKW}, m.Slots), sign)
		}
		c.restart()
		if err := scheduler.Verify(p, m.Plan(state)); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		if name == "homes" && slices.Max(c.loadKW) >= peakKW {
			t.Errorf("the homes' peak stayed at %g kW", peakKW)
		}
	}
}

func blurredAtCeiling(m *flat.Model, blur float64) *blurred {
	b := newBlurred(m, softpeak.New(make([]float64, m.Slots), m.PeakCost, m.MeanKW))
	b.reset(m.High, blur)
	return b
}

func largestDifference(a, b []float64) (largest float64) {
	for t := range a {
		largest = max(largest, math.Abs(a[t]-b[t]))
	}
	return largest
}
