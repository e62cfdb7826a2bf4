package mip

import (
	"context"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"
)

func solve(t *testing.T, m *Model, opts Options) Result {
	t.Helper()
	result, err := Solve(t.Context(), m, opts)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-6 }

// small is: maximize 1 + 3x + 2y with x + y ≤ 4.5 and x ≤ 2.5.
func small(add func(*Model, float64, float64, float64) Var) *Model {
	m := &Model{Maximize: true, Offset: 1}
	x, y := add(m, 0, Inf, 3), add(m, 0, Inf, 2)
	m.AtMost(4.5, x.Times(0.5), y.Times(1), x.Times(0.5))
	m.AtLeast(-2.5, x.Times(-1))
	return m
}

func TestLinearProgramHasDuals(t *testing.T) {
	r := solve(t, small((*Model).Continuous), Options{})
	if r.Status != Optimal || !near(r.Objective, 12.5) || !near(r.Bound, 12.5) || !near(r.Duals[0], 2) || !near(r.Duals[1], -1) {
		t.Errorf("got %+v", r)
	}
}

func TestIntegerProgram(t *testing.T) {
	m := small((*Model).whole)
	if r := solve(t, m, Options{}); r.Status != Optimal || !near(r.Objective, 11) || !near(r.Bound, 11) || !near(r.Values[0], 2) {
		t.Errorf("got %+v", r)
	}
	if r := solve(t, m, Options{Relax: true}); !near(r.Objective, 12.5) {
		t.Errorf("relaxed: got %+v", r)
	}
	if r := solve(t, m, Options{Cutoff: new(12.0)}); !near(r.Bound, 12) {
		t.Errorf("with a cut-off: got %+v", r)
	}
	if r := solve(t, m, Options{Cutoff: new(10.0), Prove: true}); !near(r.Objective, 11) {
		t.Errorf("with a low cut-off: got %+v", r)
	}
}

func TestModelsWithoutAnOptimum(t *testing.T) {
	m := small((*Model).whole)
	m.AtLeast(5, Var(1).Times(1))
	if r := solve(t, m, Options{}); r.Status != Infeasible || r.Values != nil {
		t.Errorf("got %+v", r)
	}
	m = &Model{Maximize: true}
	m.AtLeast(1, m.Continuous(0, Inf, 1).Times(1))
	if r := solve(t, m, Options{}); r.Status != Unbounded || r.Bound != Inf {
		t.Errorf("got %+v", r)
	}
	if r := solve(t, &Model{Offset: 3}, Options{}); r.Status != Optimal || r.Objective != 3 {
		t.Errorf("empty: got %+v", r)
	}
	m.AddCost(0, math.NaN())
	if _, err := Solve(t.Context(), m, Options{}); err == nil {
		t.Error("NaN was accepted")
	}
}

// marketSplit is a small model that branch and bound cannot finish, with a solution to start from.
func marketSplit() (*Model, map[Var]float64) {
	random := rand.New(rand.NewPCG(1, 2))
	m, start := &Model{}, map[Var]float64{}
	for range 60 {
		start[m.Binary(0)] = float64(random.IntN(2))
	}
	for range 7 {
		terms, sum := []Term{m.Continuous(0, Inf, 1).Times(1), m.Continuous(0, Inf, 1).Times(-1)}, 0.0
		for v := range Var(60) {
			weight := float64(random.IntN(100))
			terms, sum = append(terms, v.Times(weight)), sum+weight*start[v]
		}
		m.Equal(sum+1, terms...)
	}
	return m, start // it misses each of the 7 rows by 1
}

func TestLimitsAreRepeatable(t *testing.T) {
	m, _ := marketSplit()
	for _, opts := range []Options{{Nodes: 20}, {Work: 0.05}} {
		first := solve(t, m, opts)
		if first.Status != Limited || first.Values == nil || first.Bound > first.Objective {
			t.Errorf("%+v: got %+v", opts, first)
		}
		if again := solve(t, m, opts); !reflect.DeepEqual(first, again) {
			t.Errorf("%+v: got %+v, then %+v", opts, first, again)
		}
	}
}

func TestStartIsKept(t *testing.T) {
	m, start := marketSplit()
	if r := solve(t, m, Options{Start: start, Nodes: 1}); r.Values == nil || r.Objective > 7+1e-6 {
		t.Errorf("got %+v, want at most 7", r)
	}
}

func TestNoBoundIsClaimedBeforeTheSearchBegins(t *testing.T) {
	m, start := marketSplit()
	m.Offset = -100
	for work := 1e-6; work < 0.01; work *= 2 {
		if r := solve(t, m, Options{Start: start, Work: work}); r.Status != Limited || r.Bound > -93 {
			t.Errorf("work %g: got %+v", work, r)
		}
	}
}

func TestCancel(t *testing.T) {
	m, _ := marketSplit()
	if err := Load(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, wait := range []time.Duration{0, 200 * time.Millisecond} {
		ctx, cancel := context.WithTimeout(t.Context(), wait)
		r, err := Solve(ctx, m, Options{})
		cancel()
		if err != nil || r.Status != Interrupted {
			t.Errorf("after %v: got %+v, %v", wait, r, err)
		}
	}
}

func (m *Model) whole(lower, upper, cost float64) Var {
	v := m.Binary(cost)
	m.SetLimits(v, lower, upper)
	return v
}
