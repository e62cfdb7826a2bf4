package search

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
	// trialGroupWork is the most that one household may take at prices that are only being tried.
	trialGroupWork = response.DefaultGroupWork / 100
	// leastCoolingWork is what a cooling counts for at least. A tiny problem is not worth the whole budget.
	leastCoolingWork = 2e7
	generalStages    = 30
	// sheddingWork is for choosing which devices to take back from a competitor.
	sheddingWork = 8e6
	// movesPerChoice is how long one cooling is, at most, for each group and period.
	movesPerChoice = 600
	// probes is how many moves measure the landscape before a cooling.
	probes = 40
)

// generalWalk follows the households' exact response, under any terms but a margin.
type generalWalk struct {
	mover
	best      *grid.Plan
	bestValue float64

	// value is the present net revenue under the soft peak, whose first width is widestKW.
	value, widestKW, temperature float64
	// began is the state's work when the present cooling began.
	began int
}

// Anneal returns the best plan that coolings from a start find within the work. The
// start's prices must be on the tariff; its runs need only serve their devices.
func Anneal(ctx context.Context, p *grid.Problem, start *grid.Plan, seed uint64, work int) (*grid.Plan, error) {
	state := response.New(p)
	if state.Adopt(start) != nil { // some household's response to these prices takes too long to find
		state, start = response.New(p), scheduler.Base(p)
		if err := state.Adopt(start); err != nil {
			return nil, err
		}
	}
	w := &generalWalk{mover: newMover(p, state, tariff.New(p), rand.New(rand.NewPCG(seed, 1)))}
	w.prices = w.tariff.Gather(start.Prices)
	w.best, w.bestValue = state.Plan(true), state.NetRevenue()
	end := state.Work() + work/10*9
	state.GroupWork = trialGroupWork
	for left := work; left > 0 && state.Work() < end && ctx.Err() == nil; left -= leastCoolingWork {
		anneal(ctx, w, w.nextCooling(ctx, end))
	}
	state.GroupWork = response.DefaultGroupWork
	if ctx.Err() == nil && state.Adopt(w.best) == nil {
		polished, _ := state.BreakTies(work / 10) // a best response even after an error
		return bestPlan(p, w.best, polished), nil
	}
	return bestPlan(p, w.best), nil
}

// Shed returns the base case with every non-preemptive device left to the competitor that may
// be, and the worthwhile ones then taken back. Where the peak is very dear, moves that shed
// one device at a time do not get there.
func Shed(p *grid.Problem) *grid.Plan {
	plan, state := scheduler.Base(p), response.New(p)
	for i, h := range p.Households {
		for j := range h.Devices {
			plan.Households[i].Devices[j].CompetitorKW = h.Devices[j].ProfileKW
		}
	}
	if state.Adopt(plan) != nil {
		return scheduler.Base(p)
	}
	plan, _ = state.BreakTies(sheddingWork) // a best response even after an error
	return bestPlan(p, plan)
}

// bestPlan scores the plans and returns the first of the best.
func bestPlan(p *grid.Problem, plans ...*grid.Plan) *grid.Plan {
	best := plans[0]
	for _, plan := range plans {
		scheduler.Score(p, plan)
		if plan.NetRevenue > best.NetRevenue {
			best = plan
		}
	}
	return best
}

// nextCooling fits a cooling to the landscape. It ends by the time that the state's work reaches end.
func (w *generalWalk) nextCooling(ctx context.Context, end int) cooling {
	choices := float64(w.state.Groups() + len(w.prices))
	// A soft peak favours some shapes of load over others, so coolings differ in softness.
	widthKW := w.state.TypicalKW() * math.Sqrt(float64(w.state.Groups()+1)) / 3 * math.Pow(3, 2*w.random.Float64()-1)
	w.state.Soften(widthKW)
	loss, workPerMove := w.probe(ctx, end)
	w.began = w.state.Work()
	fullWork := movesPerChoice * choices * workPerMove
	work := min(max(float64(end-w.began), 0), fullWork)
	// A short search cannot recover from much heat, or from a much softer peak.
	length := work / fullWork
	w.widestKW = widthKW * max(math.Sqrt(length), 0.2)
	hot := 0.3 * loss * length
	return cooling{hot: hot, cold: 0.003 * hot, stages: generalStages, holdHot: true, work: int64(work)}
}

func (w *generalWalk) cool(temperature, progress float64) {
	w.state.Soften(w.widestKW * math.Pow(0.1, progress))
	w.value, w.temperature = w.state.SoftValue(), temperature
}

func (w *generalWalk) spent() int64 { return int64(w.state.Work() - w.began) }

func (w *generalWalk) move() {
	if !w.try() {
		return
	}
	if tried := w.state.SoftValue(); accepts(tried-w.value, w.temperature, w.random) {
		w.value = tried
		w.accept()
	} else {
		w.state.Undo()
	}
}

// probe returns the typical loss by a move that loses, and the mean work of a move.
func (w *generalWalk) probe(ctx context.Context, end int) (loss, workPerMove float64) {
	first, value := w.state.Work(), w.state.SoftValue()
	var losses []float64
	moves := 0
	for ; moves < probes && w.state.Work() < end && ctx.Err() == nil; moves++ {
		if !w.try() {
			continue
		}
		tried := w.state.SoftValue()
		if tried >= value {
			value = tried
			w.accept()
			continue
		}
		if value-tried > 1e-9*math.Abs(value) {
			losses = append(losses, value-tried)
		}
		w.state.Undo()
	}
	slices.Sort(losses)
	if len(losses) > 0 {
		loss = losses[len(losses)/2]
	}
	return loss, float64(w.state.Work()-first+1) / float64(moves+1)
}

func (w *generalWalk) accept() {
	copy(w.prices, w.target)
	if value := w.state.NetRevenue(); value > w.bestValue+1e-10*math.Abs(w.bestValue) {
		w.best, w.bestValue = w.state.Plan(true), value
	}
}
