package program

import (
	"cmp"
	"context"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
)

// singleLevel is the bilevel problem as one mixed-integer program.
type singleLevel struct {
	*feeder
	supply     supply
	competitor *competitor
}

// newSingleLevel states the problem for prices in the box of the options. The plans in known
// are the first rival schedules of the groups.
func newSingleLevel(ctx context.Context, p *grid.Problem, state *response.State, o Options, known []*grid.Plan) (*singleLevel, error) {
	f, err := newFeeder(p, state)
	if err != nil {
		return nil, err
	}
	f.mostSlackWork = cmp.Or(o.Work, mostSlackWork)
	s := &singleLevel{feeder: f}
	ours := s.addTariff(func(period grid.Period) mip.Expr { return s.price(o.limits(period)) })
	s.supply, s.competitor = s.addCompetitor(ours)
	base := baseRuns(p)
	addStrengthened := func(g *group) {
		tolls := s.addTolls(g, s.supply.cheaper)
		for _, d := range g.members {
			c := choice{supply: s.supply, base: base(d.places[0]), roomKW: g.roomKW, tolls: tolls, shared: g.shared()}
			if o.knownStarts && g.shared() {
				c.starts = startsIn(known, d.places[0])
			}
			d.Block.(strengthened).addCheapest(s.model, c)
		}
		s.refundTolls(g, tolls)
	}
	for _, g := range s.groups {
		if g.general {
			if err := s.addDescribed(ctx, g, ours); err != nil {
				return nil, err
			}
		}
	}
	err = s.addGroups(ctx, func(g *group) {
		if !g.general {
			addStrengthened(g)
		}
		for _, plan := range known {
			s.addRival(g, s.supply, plan)
		}
	})
	if err != nil {
		return nil, err
	}
	s.competitor.addSales(f)
	s.addPeak()
	s.addNetRevenue()
	return s, nil
}

func (s *singleLevel) addNetRevenue() {
	p, unitMoney := s.problem, s.unitMoney()
	s.Maximize = true
	s.AddObjective(1/unitMoney, s.bill)
	s.AddCost(s.peak, -p.PeakCost/unitMoney*s.unitKW)
	for t, price := range s.supply.ours {
		s.AddObjective(p.Hours()*p.BaseLoadKW.At(t)/unitMoney, price)
		s.AddObjective(-p.Hours()*p.Spot.At(t)/unitMoney, s.billedKW[t])
	}
}

// baseRuns finds a device's run in the base case, or nil if there is no margin to make it matter.
func baseRuns(p *grid.Problem) func(place) *grid.Run {
	if p.Margin == 0 {
		return func(place) *grid.Run { return nil }
	}
	base := scheduler.Base(p)
	return func(at place) *grid.Run { return at.in(base) }
}

func startsIn(plans []*grid.Plan, at place) (starts []int) {
	for _, plan := range plans {
		starts = append(starts, at.in(plan).Start)
	}
	return starts
}

// read returns the plan of a solution, and whether it passes the verifier. The solver's prices
// are only as exact as its tolerances allow, so a linear program finds them again.
func (s *singleLevel) read(ctx context.Context, values []float64) (plan *grid.Plan, verified bool, err error) {
	p := s.problem
	planOf := func(values []float64) *grid.Plan {
		return s.plan(values, s.readPrices(s.supply.ours, values), s.competitor.shares(s.model, values))
	}
	plan = planOf(values)
	if choosesAlone(p) && device.AllShiftable(p) {
		exact, err := Inverse(ctx, p, plan)
		if exact != nil && (exact.NetRevenue >= plan.NetRevenue-1e-5*s.unitMoney()*float64(p.DeviceCount()) || scheduler.Verify(p, plan) != nil) {
			return exact, true, err
		}
		return plan, scheduler.Verify(p, plan) == nil, err
	}
	// Here Inverse would take many rounds, so the program itself is solved with its binaries held.
	exact, err := mip.Solve(ctx, s.Fixed(values), mip.Options{Relax: true})
	if exact.Status == mip.Optimal {
		plan = planOf(exact.Values)
	}
	return plan, scheduler.Verify(p, plan) == nil, err
}
