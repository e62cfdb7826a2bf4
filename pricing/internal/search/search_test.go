package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"offpeak/grid"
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
		b := newBlurred(m)
		b.blur = m.TypicalSpan
		b.peak.SetWidth(m.MeanKW)
		prices, gradient := slices.Clone(m.High), make([]float64, m.Slots)
		for k := range prices {
			prices[k] -= 3 * b.blur * random.Float64()
		}
		step := 1e-6 * b.blur
		for range 8 {
			k := random.IntN(m.Slots)
			prices[k] -= step
			below := b.value(prices, gradient)
			prices[k] += step
			got := (b.value(prices, gradient) - below) / step
			if size := slices.Max(gradient) - slices.Min(gradient); math.Abs(got-gradient[k]) > 1e-3*size {
				t.Errorf("%s, slot %d: gradient %g, difference %g", name, k, gradient[k], got)
			}
		}
	}
}
