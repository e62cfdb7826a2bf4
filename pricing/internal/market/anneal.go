// Package market finds prices under the terms that the core model lacks: contracted
// power, tariff periods, an average price and a competitor.
//
// Every function takes a valid, folded problem whose households fit their contracts.
// Work is in the unit of mip.Options, very roughly a second, and is counted, not timed.
package market

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
	"offpeak/scheduler"
)

const (
	// stepsPerWork converts work to that of response.State.
	stepsPerWork = 4e8
	// searchGroupWork is the most that one household may take at prices that are only being tried.
	searchGroupWork = response.DefaultGroupWork / 100
	// movesPerChoice is how long one cooling is, at most, for each group and period.
	movesPerChoice = 600
	// probes is how many moves measure the landscape before a cooling.
	probes = 40
)

// annealer searches prices, since any prices have a response.
type annealer struct {
	mover
	best      *grid.Plan
	bestValue float64
}

// Anneal returns the best plan that coolings from a start find within the work. The
// start's prices must be on the tariff; its runs need only serve their devices.
func Anneal(ctx context.Context, p *grid.Problem, start *grid.Plan, seed uint64, work float64) (*grid.Plan, error) {
	state := response.New(p)
	if state.Adopt(start) != nil { // some household's response to these prices takes too long to find
		state, start = response.New(p), scheduler.Base(p)
		if err := state.Adopt(start); err != nil {
			return nil, err
		}
	}
	a := annealer{mover: newMover(p, state, tariff.New(p), rand.New(rand.NewPCG(seed, 1)))}
	a.prices = a.tariff.Gather(start.Prices)
	a.best, a.bestValue = state.Plan(true), state.NetRevenue()
	end := state.Work() + int(0.9*work*stepsPerWork)
	state.GroupWork = searchGroupWork
	// A tiny problem is not worth the whole budget.
	for coolings := 0.0; coolings < 20*work && state.Work() < end && ctx.Err() == nil; coolings++ {
		a.cool(ctx, end)
	}
	state.GroupWork = response.DefaultGroupWork
	if ctx.Err() == nil && state.Adopt(a.best) == nil {
		polished, _ := state.BreakTies(int(0.1 * work * stepsPerWork)) // a best response even after an error
		return better(p, a.best, polished), nil
	}
	return better(p, a.best), nil
}

// Abandon returns the base case with every cycle left to the competitor that may be, and
// the worthwhile ones then taken back. Where the peak is very dear, moves that shed one
// cycle at a time do not get there.
func Abandon(p *grid.Problem) *grid.Plan {
	plan, state := scheduler.Base(p), response.New(p)
	for i, h := range p.Households {
		for j := range h.Devices {
			plan.Households[i].Devices[j].CompetitorKW = h.Devices[j].ProfileKW
		}
	}
	if state.Adopt(plan) != nil {
		return scheduler.Base(p)
	}
	plan, _ = state.BreakTies(stepsPerWork / 50) // a best response even after an error
	return better(p, plan)
}

// better scores the plans and returns the first of the best.
func better(p *grid.Problem, plans ...*grid.Plan) *grid.Plan {
	best := plans[0]
	for _, plan := range plans {
		if scheduler.Score(p, plan); plan.NetRevenue > best.NetRevenue {
			best = plan
		}
	}
	return best
}

// cool runs one cooling, which ends by the time that the state's work reaches end.
func (a *annealer) cool(ctx context.Context, end int) {
	choices := float64(a.state.Groups() + len(a.prices))
	// A soft peak favours some shapes of load over others, so coolings differ in softness.
	widthKW := a.state.TypicalKW() * math.Sqrt(float64(a.state.Groups()+1)) / 3 * math.Pow(3, 2*a.random.Float64()-1)
	a.state.Soften(widthKW)
	loss, stepsPerMove := a.probe(ctx, end)
	first := a.state.Work()
	steps := min(float64(end-first), movesPerChoice*choices*stepsPerMove)
	// A short search cannot recover from much heat, or from a much softer peak.
	length := steps / stepsPerMove / (movesPerChoice * choices)
	hottest, widest := 0.3*loss*length, widthKW*max(math.Sqrt(length), 0.2)
	var value, heat float64
	for stage := -1; ctx.Err() == nil; {
		const stages = 30
		now := int(stages * float64(a.state.Work()-first) / max(steps, 1))
		if now >= stages || a.state.Work() >= end {
			return
		}
		if now > stage {
			stage = now
			progress := float64(stage) / (stages - 1)
			a.state.Soften(widest * math.Pow(0.1, progress))
			value, heat = a.state.SoftValue(), hottest*math.Pow(0.003, progress)
		}
		if !a.try() {
			continue
		}
		if tried := a.state.SoftValue(); tried >= value-heat*a.random.ExpFloat64() {
			value = tried
			a.accept()
		} else {
			a.state.Undo()
		}
	}
}

// probe returns the typical loss by a move that loses, and the mean work of a move.
func (a *annealer) probe(ctx context.Context, end int) (loss, stepsPerMove float64) {
	first, value := a.state.Work(), a.state.SoftValue()
	var losses []float64
	moves := 0
	for ; moves < probes && a.state.Work() < end && ctx.Err() == nil; moves++ {
		if !a.try() {
			continue
		}
		tried := a.state.SoftValue()
		if tried >= value {
			value = tried
			a.accept()
			continue
		}
		if value-tried > 1e-9*math.Abs(value) {
			losses = append(losses, value-tried)
		}
		a.state.Undo()
	}
	if slices.Sort(losses); len(losses) > 0 {
		loss = losses[len(losses)/2]
	}
	return loss, float64(a.state.Work()-first+1) / float64(moves+1)
}

func (a *annealer) accept() {
	copy(a.prices, a.target)
	if value := a.state.NetRevenue(); value > a.bestValue+1e-10*math.Abs(a.bestValue) {
		a.best, a.bestValue = a.state.Plan(true), value
	}
}
