package branch

import (
	"context"
	"math"
	"math/rand/v2"
	"strconv"
	"testing"

	"offpeak/grid"
	"offpeak/internal/study/recipe"
	"offpeak/pricing/internal/flat"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

// oddProblem has uneven, firm and negative price limits, negative spot prices, exports,
// profiles with pauses, and delay costs that tie.
func oddProblem(seed uint64) *grid.Problem {
	r := rand.New(rand.NewPCG(seed, 1))
	p := &grid.Problem{Slots: 6, SlotMinutes: []int{15, 60, 90}[r.IntN(3)], PeakCost: float64(r.IntN(4) * 5)}
	for range p.Slots {
		high := float64(10 - r.IntN(2)*r.IntN(3))
		p.PriceMax, p.PriceMin = append(p.PriceMax, high), append(p.PriceMin, high-float64(r.IntN(4)*4))
		p.Spot, p.BaseLoadKW = append(p.Spot, float64(r.IntN(8)-3)), append(p.BaseLoadKW, float64(r.IntN(5)-2))
		p.OtherLoadKW = append(p.OtherLoadKW, float64(r.IntN(9)-6))
	}
	for i := range 5 {
		d := grid.Device{ID: "d", Kind: grid.NonPreemptive, From: r.IntN(3), DelayCost: float64(r.IntN(6)) / 3}
		d.To = d.From + 3 + r.IntN(4-d.From)
		if r.IntN(2) == 0 {
			d.ProfileKW = []float64{float64(1 + r.IntN(4)), float64(r.IntN(3)), 2}[:1+r.IntN(3)]
		} else {
			d.Kind, d.MaxKW = grid.Preemptive, float64(1+r.IntN(4))
			d.EnergyKWh = d.MaxKW * p.Hours() * float64(1+r.IntN(6)) / 2
		}
		p.Households = append(p.Households, grid.Household{ID: strconv.Itoa(i), Devices: []grid.Device{d}})
	}
	return p
}

// fromBase returns a tree that knows only the base case.
func fromBase(t *testing.T, p *grid.Problem) (_ *Tree, base float64) {
	t.Helper()
	m, err := flat.New(p)
	if err != nil {
		t.Fatal(err)
	}
	state := m.Respond(m.High)
	return New(m, state, 1e9), scheduler.Base(p).NetRevenue
}

func TestTheBoundClosesOnTheOptimumFromAbove(t *testing.T) {
	const seeds = 60
	near := 0
	for seed := range uint64(seeds) {
		p := oddProblem(seed)
		solved, err := program.Solve(t.Context(), p, scheduler.Base(p), program.Options{})
		if err != nil {
			t.Fatal(err)
		}
		tree, base := fromBase(t, p)
		if tree == nil {
			continue
		}
		bound, _ := tree.Grow(t.Context(), 2e6, base)
		optimum := solved.Plan.NetRevenue
		if !(bound >= optimum-1e-6) {
			t.Errorf("seed %d: the bound is %g, but a plan earns %g", seed, bound, optimum)
		}
		if bound-optimum <= 0.01*(1+optimum-base) {
			near++
		}
	}
	if near < seeds*3/4 {
		t.Errorf("only %d of %d bounds come within 1 %% of the gain", near, seeds)
	}
}

func TestADelayCostThatDwarfsThePricesLeavesTheBoundTrue(t *testing.T) {
	for _, seed := range []uint64{191, 253, 295, 421} {
		p := oddProblem(seed)
		never := func(delayCost float64) {
			p.Households[0].Devices[0].DelayCost, p.Households[1].Devices[0].DelayCost = delayCost, delayCost
		}
		never(100) // the same responses, in numbers that HiGHS can take
		solved, err := program.Solve(t.Context(), p, scheduler.Base(p), program.Options{})
		if err != nil {
			t.Fatal(err)
		}
		never(1e15)
		tree, base := fromBase(t, p)
		if bound, _ := tree.Grow(t.Context(), 2e6, base-1); !(bound >= solved.Plan.NetRevenue-1e-6) {
			t.Errorf("seed %d: the bound is %g, but a plan earns %g", seed, bound, solved.Plan.NetRevenue)
		}
	}
}

func TestATreeThatIsCutOffClaimsNothing(t *testing.T) {
	p, err := recipe.Problem("mix", 4, 600, 3)
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	tree, base := fromBase(t, p)
	if bound, more := tree.Grow(ctx, 1e9, base); !math.IsInf(bound, 1) || !more {
		t.Errorf("bound %g, more to do %t", bound, more)
	}
}
