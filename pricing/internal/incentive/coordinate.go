package incentive

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/pricing/internal/program"
)

const (
	// roundOptions is the budget of Coordinate: rounds times options.
	roundOptions         = 10_000_000
	minRounds, maxRounds = 45, 300
	// boundEvery is how many rounds pass between two bounds, each of which costs a round.
	boundEvery = 3
	// closeEnough ends the search, as a share of the cost.
	closeEnough = 1e-6
	// signalTie and signalGap are the Tie and the Gap of answers with a general kind, relative to the price scale.
	signalTie, signalGap = 1e-11, 4e-6
	// refineWork is the budget of Refine.
	refineWork = 20.0
	// patiencePerCluster is how many clusters Refine tries in vain, for each that the households would fill.
	patiencePerCluster = 10
)

// Coordinate lets one household after another answer the provider's signal with its cheapest
// runs, in rounds in which the signal grows sharper. The answers of all households to one
// signal also limit what any plan can earn. It returns the best plan met, and that bound.
func (m *Market) Coordinate(ctx context.Context, seed uint64, effort float64) (*grid.Plan, float64) {
	c := &coordinator{
		signal: newSignal(m), responder: response.NewResponder(m.problem), all: runsOf(m.first),
		prices: make([]float64, m.problem.Slots), trial: make([]float64, m.problem.Slots),
	}
	c.loadKW = m.load(c.all)
	best, least, floor := runsOf(m.first), m.cost(c.loadKW), math.Inf(-1)
	random, order := rand.New(rand.NewPCG(seed, 2)), m.everyone()
	rounds := int(max(minRounds/4, effort*min(max(roundOptions/float64(1+program.WindowSlots(m.problem)), minRounds), maxRounds)))
	widestKW, narrowestKW := max((slices.Max(c.loadKW)-slices.Min(c.loadKW))/4, 10*m.deviceKW), 2*m.deviceKW
	for round := 0; round < rounds && ctx.Err() == nil && least-floor > closeEnough*math.Abs(least); round++ {
		c.widthKW = widestKW * math.Pow(narrowestKW/widestKW, float64(round)/float64(rounds-1))
		random.Shuffle(len(order), func(a, b int) { order[a], order[b] = order[b], order[a] })
		for n := 0; n < len(order) && ctx.Err() == nil; n++ {
			c.answer(order[n])
		}
		if cost := m.cost(c.loadKW); cost < least {
			best, least = slices.Clone(c.all), cost
		}
		if round%boundEvery == 0 {
			floor = max(floor, c.floor(ctx))
		}
		c.advance(c.loadKW)
	}
	return m.plan(best), m.worth - floor
}

type coordinator struct {
	*signal
	responder *response.Responder
	all       runs
	loadKW    []float64
	// Scratch space, by slot.
	prices, trial []float64
}

// cheapest returns a household's answer to the signal, and a limit on its bill there. With a general
// kind it does without the solver, so the runs are only a proposal, or else the present ones.
func (c *coordinator) cheapest(i int) (runs []grid.Run, least float64) {
	p, h := c.problem, &c.problem.Households[i]
	if device.AnyGeneral(h.Devices) {
		scale := p.PriceScale()
		a := device.ChooseApart(h.Devices, device.BudgetsOf(p, h), p.Hours(), device.Terms{Prices: c.prices, Tie: signalTie * scale, Gap: signalGap * scale})
		if a.Runs == nil || !c.comfortable(i, a.Runs) {
			return c.all[i], a.Least
		}
		return a.Runs, a.Least
	}
	runs = make([]grid.Run, len(h.Devices))
	_ = c.responder.Respond(h, runs) // shiftable devices always fit a discomfort limit
	for j := range runs {
		least += device.Bill(&runs[j], c.prices, p.Hours())
	}
	return runs, least
}

// floor returns a lower limit on the cost, from the present signal.
func (c *coordinator) floor(ctx context.Context) float64 {
	floor := c.slope(c.prices, c.loadKW)
	c.responder.SetPrices(c.prices)
	for i := range c.all {
		_, least := c.cheapest(i)
		floor += least
		if c.responder.Inexact || ctx.Err() != nil {
			return math.Inf(-1)
		}
	}
	return floor
}

// answer moves a household to its cheapest runs under the signal, if that lowers the smooth
// cost. Where it overshoots, continuous devices go part of the way.
func (c *coordinator) answer(i int) {
	c.slope(c.prices, c.loadKW)
	c.responder.SetPrices(c.prices)
	wanted, _ := c.cheapest(i)
	if slices.EqualFunc(c.all[i], wanted, func(a, b grid.Run) bool { return a.Start == b.Start && slices.Equal(a.PowerKW, b.PowerKW) }) {
		return
	}
	value := c.value(c.loadKW)
	if c.try(i, wanted, value) {
		return
	}
	for _, share := range []float64{1, 0.3, 0.1} {
		if partway, allowed := c.blend(i, wanted, share); allowed && c.try(i, partway, value) {
			return
		}
	}
}

// try gives a household the runs if that brings the smooth cost below value.
func (c *coordinator) try(i int, household []grid.Run, value float64) bool {
	copy(c.trial, c.loadKW)
	addLoad(c.trial, -1, c.all[i])
	addLoad(c.trial, 1, household)
	if c.value(c.trial) >= value {
		return false
	}
	c.all[i], c.loadKW, c.trial = household, c.trial, c.loadKW
	return true
}

// blend returns a household's runs with each continuous one moved a share of the way to the wanted one,
// and whether it can have them. The others keep their present starts, so the budgets may be broken.
func (c *coordinator) blend(i int, wanted []grid.Run, share float64) ([]grid.Run, bool) {
	p, h := c.problem, &c.problem.Households[i]
	blended := slices.Clone(c.all[i])
	for j := range h.Devices {
		if d := &h.Devices[j]; device.Continuous(d) {
			blended[j] = device.Blend(d, &blended[j], &wanted[j], share)
			if device.General(d) && device.Check(d, &blended[j], p.Hours()) != nil {
				return nil, false
			}
		}
	}
	return blended, c.comfortable(i, blended) && device.Budgets{FloorKW: device.FloorKW(p, h)}.Hold(h.Devices, blended, p.Hours())
}

// Refine solves the program for one random cluster after another, each beside the load of
// all the others, until the effort is spent or the plan reaches the bound.
func (m *Market) Refine(ctx context.Context, plan *grid.Plan, bound float64, seed uint64, effort float64) (*grid.Plan, error) {
	all, random, order := runsOf(plan), rand.New(rand.NewPCG(seed, 3)), m.everyone()
	loadKW, members := m.load(all), order[:min(len(order), m.clusterSize())]
	least, work := m.cost(loadKW), clusterWork*max(1, effort)*float64(max(len(members), defaultClusterSize))
	// A cluster that holds everyone has nothing new to try a second time.
	patience := patiencePerCluster * ((len(order) - 1) / max(1, len(members)))
	for left, failures := refineWork*effort, 0; left > 0 && failures <= patience && ctx.Err() == nil && least-(m.worth-bound) > closeEnough*math.Abs(least); {
		restKW, before := slices.Clone(loadKW), make(runs, len(members))
		for n := range members {
			other := n + random.IntN(len(order)-n)
			order[n], order[other] = order[other], order[n]
			before[n] = all[members[n]]
			addLoad(restKW, -1, before[n])
		}
		solved, err := m.replan(ctx, all, members, restKW, mip.Options{Work: work, Gap: centralGap})
		if err != nil {
			return m.plan(all), err
		}
		for _, i := range members {
			addLoad(restKW, 1, all[i])
		}
		if cost := m.cost(restKW); cost < least-1e-9*math.Abs(least) {
			loadKW, least, failures = restKW, cost, 0
		} else {
			failures++
			for n, i := range members {
				all[i] = before[n]
			}
		}
		left -= max(solved.Work, work/50)
	}
	return m.plan(all), nil
}
