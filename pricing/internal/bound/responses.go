package bound

import (
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
)

// The steps on prices and in each round on weights: the least, whatever the work, and the most.
const leastPriceSteps, maxPriceSteps, maxResponseSteps = 3, 400, 100

// responses is the relaxation under any terms. It needs only the households' best response:
// at prices of spot plus weight, their least cost is the least that a schedule comes to.
type responses struct {
	problem *grid.Problem
	// state has the households of shiftable devices. The others, in apart, give only a limit on
	// their cost, since the solver would take too long to find it.
	state     *response.State
	apart     []grid.Household
	apartWork int
	// mostCost is the most that any allowed prices can cost the households.
	mostCost float64
	// steps is how many each round can have, and workLimit where they end in any case.
	steps, workLimit        int
	prices, baseKW, otherKW []float64
}

// newResponses spends up to half of the work on mostCost.
func newResponses(ctx context.Context, p *grid.Problem, work int64) *responses {
	quoted := *p
	quoted.CompetitorRise = nil // a rise would only add to the competitor's bills
	r := &responses{problem: p, prices: make([]float64, p.Slots)}
	if !device.AllShiftable(p) {
		quoted.Households = nil
		for _, h := range p.Households {
			if device.AnyGeneral(h.Devices) {
				r.apart = append(r.apart, h)
			} else {
				quoted.Households = append(quoted.Households, h)
			}
		}
	}
	r.state = response.New(&quoted)
	r.state.GroupWork = response.DefaultGroupWork / 20
	r.baseKW, r.otherKW = p.FixedLoadKW()
	var spent, workPerStep int
	r.mostCost, spent, workPerStep = mostCost(ctx, p, int(work/2))
	r.workLimit = int(work) - spent
	r.steps = min(max(r.workLimit/rounds/workPerStep, 1), maxResponseSteps)
	return r
}

func (r *responses) beginRound(int) {}

func (r *responses) solve(weights, loadKW []float64) float64 {
	p := r.problem
	for t, weight := range weights {
		r.prices[t] = p.Spot.At(t) + weight/p.Hours()
	}
	overdue := r.steps > 1 && r.state.Work()+r.apartWork > r.workLimit
	if overdue || r.state.Earliest(r.prices) != nil {
		return math.Inf(1)
	}
	for t, kw := range r.state.BilledKW() {
		loadKW[t] = kw + r.otherKW[t]
	}
	return r.mostCost - (r.state.Cost() + r.leastApart(loadKW) + p.Hours()*dot(r.prices, r.baseKW) + dot(r.otherKW, weights))
}

// leastApart returns a limit on what the households in apart cost, and adds their load.
func (r *responses) leastApart(loadKW []float64) (least float64) {
	p := r.problem
	for i := range r.apart {
		h := &r.apart[i]
		a := device.ChooseApart(h.Devices, device.BudgetsOf(p, h), p.Hours(), device.Terms{Prices: r.prices, Weight: 1})
		least, r.apartWork = least+a.Least, r.apartWork+int(a.Work*response.OptionsPerWork)
		for _, run := range a.Runs {
			for k, kw := range run.PowerKW {
				loadKW[run.Start+k] += kw
			}
		}
	}
	return least
}

// mostCost limits the households' cost at any allowed prices, base load included. They
// can do no worse than any fixed schedule, or mean of schedules, and what that costs is
// linear in the prices. The mean is that of the responses to its own dearest prices.
// It also returns the work that it spent, and the mean work of one response.
func mostCost(ctx context.Context, p *grid.Problem, work int) (most float64, spent, workPerStep int) {
	f, reference := tariff.New(p), *p
	if len(p.CompetitorRise) > 0 { // then ours is never the dearer supplier
		reference.CompetitorPrice, reference.CompetitorRise = nil, nil
	}
	state, steps := response.New(&reference), 0
	most = math.Inf(1)
	baseKW, _ := p.FixedLoadKW()
	meanKW, meanRest := make([]float64, p.Slots), 0.0
	prices := f.Slots(f.Base())
	for steps < maxPriceSteps && (steps < leastPriceSteps || state.Work() < work) && ctx.Err() == nil {
		steps++
		if state.Earliest(prices) != nil {
			break
		}
		weight, rest := 2/float64(steps+1), state.Cost()
		for t, kw := range state.BilledKW() {
			rest -= p.Hours() * prices[t] * (kw - baseKW[t])
			meanKW[t] += weight * (kw - meanKW[t])
		}
		meanRest += weight * (rest - meanRest)
		dearest := f.Slots(f.Dearest(meanKW))
		most = min(most, meanRest+p.Hours()*mostPaid(p, dearest, meanKW))
		if slices.Equal(dearest, prices) && p.AveragePrice == nil {
			break
		}
		prices = dearest
	}
	return most, state.Work(), 1 + state.Work()/max(steps, 1)
}

// mostPaid returns the sum of price times load, when only so many prices can follow a
// competitor's rise. Under an average price, what one price lacks may go to another.
func mostPaid(p *grid.Problem, prices, loadKW []float64) float64 {
	if p.AveragePrice != nil {
		return dot(prices, loadKW)
	}
	paid, rises := 0.0, make([]float64, p.Slots)
	for t, kw := range loadKW {
		paid += prices[t] * kw
		if over := prices[t] - p.CompetitorPrice.At(t); len(p.CompetitorRise) > 0 && over > 0 && kw > 0 {
			paid -= over * kw
			rises[t] = p.CompetitorRise.At(t) * kw
		}
	}
	slices.Sort(rises)
	followed, unlimited := 0.0, dot(prices, loadKW)
	for _, rise := range rises[p.Slots-p.CompetitorRiseSlots:] {
		followed += rise
	}
	return min(paid+followed, unlimited)
}

func dot(a, b []float64) float64 {
	sum := 0.0
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}
