package response

import (
	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Finishing says how Finish works.
type Finishing struct {
	// Quick spends no work on few starts and steady power.
	Quick bool

	// loyal keeps load with the provider wherever the competitor asks the same.
	loyal bool
	// groupWork, unless zero, replaces DefaultGroupWork, and shortens the search for few starts.
	groupWork int
}

// finisher is one call of Finish.
type finisher struct {
	*Responder
	Finishing
	plan   *grid.Plan
	feeder feeder
	// shares is the competitor's share of each slot's pool.
	shares []float64
	// homes has the households in which a run has a choice or a fault.
	homes []*home
	// startPrice is what a start is worth, per kW of the device.
	startPrice float64
	// Buffers.
	trade trade
	shape shaper
}

// Finish returns a plan with the same prices whose runs devices can follow, without figures.
// The given plan must be a best response if the devices' limits are ignored, and stays as it is.
//
// Pairs of devices first trade power among their ties, which leaves the feeder's load as it
// is. Runs that then still break a limit are chosen again, and the others make room, with as
// little loss of net revenue as a local search finds. Where no tie keeps the limits, the
// household gets its cheapest runs that do.
func Finish(p *grid.Problem, plan *grid.Plan, how Finishing) (*grid.Plan, error) {
	return new(finisher).finish(p, plan, how)
}

// finish reuses the buffers of an earlier call.
func (f *finisher) finish(p *grid.Problem, plan *grid.Plan, how Finishing) (*grid.Plan, error) {
	*f = finisher{Responder: NewResponder(p), Finishing: how, plan: CopyRuns(p, plan), feeder: f.feeder, trade: f.trade, shape: f.shape}
	f.feeder.reset(providerView(p))
	if how.groupWork > 0 {
		f.hurry(how.groupWork)
	}
	f.SetPrices(plan.Prices)
	f.feeder.loyal, f.startPrice = how.loyal, startShare*p.PriceScale()*p.Hours()
	f.feeder.setPrices(plan.Prices)
	f.shares = f.presentShares()
	for i := range p.Households {
		h := &home{Household: &p.Households[i], runs: f.plan.Households[i].Devices}
		f.carry(h, 1)
		f.open(h)
		if len(h.flexible) > 0 || !f.followable(h) {
			f.homes = append(f.homes, h)
		}
	}
	f.steady()
	if err := f.keepLimits(); err != nil {
		return nil, err
	}
	f.clearResidues()
	return f.plan, f.write()
}

// providerView returns the problem by which the provider judges a move. Under incentives it
// pays for what a move adds to a bill, and so loses the price where it otherwise earns it.
func providerView(p *grid.Problem) *grid.Problem {
	if p.Incentives == nil {
		return p
	}
	view := *p
	view.Spot = p.Spot.Expand(p.Slots)
	addPower(view.Spot, 0, p.PriceMax.Expand(p.Slots), 2)
	return &view
}

// carry adds factor times a household's runs to the feeder.
func (f *finisher) carry(h *home, factor float64) {
	for j := range h.runs {
		run, seriesKW := &h.runs[j], f.feeder.firmKW
		if device.Divisible(&h.Devices[j]) {
			seriesKW = f.feeder.poolKW
		} else if len(run.CompetitorKW) > 0 {
			seriesKW = f.feeder.awayKW
		}
		addPower(seriesKW, run.Start, run.PowerKW, factor)
	}
}

// presentShares returns the share of each slot's pool that the runs buy from the competitor.
func (f *finisher) presentShares() []float64 {
	if f.rival == nil {
		return nil
	}
	shares, poolKW := make([]float64, f.problem.Slots), make([]float64, f.problem.Slots)
	f.eachPooled(func(run *grid.Run) {
		addPower(shares, run.Start, run.CompetitorKW, 1)
		addPower(poolKW, run.Start, run.PowerKW, 1)
	})
	for t, awayKW := range shares {
		if f.feeder.suppliers[t] == competitor {
			shares[t] = 1
		} else if awayKW > 0 {
			shares[t] = awayKW / poolKW[t]
		}
	}
	return shares
}

// eachPooled visits the runs of divisible devices, if there is a competitor to share them with.
func (f *finisher) eachPooled(visit func(*grid.Run)) {
	for i := 0; f.rival != nil && i < len(f.plan.Households); i++ {
		for j := range f.plan.Households[i].Devices {
			if device.Divisible(&f.problem.Households[i].Devices[j]) {
				visit(&f.plan.Households[i].Devices[j])
			}
		}
	}
}

// write tidies the runs, and works out who sells them and what their households are paid.
func (f *finisher) write() error {
	for _, h := range f.homes {
		for _, d := range h.flexible {
			roundToMilliwatts(d.powerKW)
		}
		h.trim()
		// Such runs may not be the very cheapest, and then a move among ties can open a saving.
		if h.settled != nil && f.betterOne(h.Devices, h.runs, h.roomKW) {
			copy(h.runs, h.settled)
		}
	}
	f.eachPooled(func(run *grid.Run) {
		run.CompetitorKW = nil
		*run = Shed(*run, f.shares)
	})
	if f.problem.Incentives == nil {
		return nil
	}
	first, err := Earliest(f.problem, f.prices)
	Compensate(f.problem, f.plan, first)
	return err
}

// earned returns what the provider earns on a device's powers, the peak aside.
func (f *finisher) earned(d *flexible, powerKW []float64) (sum float64) {
	for i, kw := range powerKW {
		sum += f.feeder.profits[d.From+i] * kw
	}
	return sum
}

// indifference is a difference in earned that the rounding of prices explains.
func (f *finisher) indifference(d *flexible) float64 { return f.ours.Tie * d.EnergyKWh / 1000 }

func (f *finisher) allFlexible() []*flexible {
	all := make([]*flexible, 0, len(f.homes))
	for _, h := range f.homes {
		all = append(all, h.flexible...)
	}
	return all
}
