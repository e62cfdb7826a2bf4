package program

import (
	"context"
	"math"
	"time"

	"offpeak/grid"
	"offpeak/mip"
	"offpeak/scheduler"
)

// Options narrow and limit a search of the single-level program. The zero value
// searches everything until the optimum is proven.
type Options struct {
	// Low and High are a box for the prices, cut to the problem's limits. Nil means those limits.
	Low, High []float64
	// Nodes, Work, Prove and Seed are those of mip.Options.
	Nodes int
	Work  float64
	Prove bool
	Seed  int
	// PeakKW, if set, is the most that the peak may be. The incumbent is then neither
	// a start nor a cut-off, and the result may be worse.
	PeakKW *float64
}

// Result is the outcome of a search.
type Result struct {
	// Plan is verified and scored. It is the incumbent itself if nothing better was found.
	Plan *grid.Plan
	// Bound is a proven limit on the net revenue within the box; infinite if none is known.
	Bound float64
	// Optimal says that the search finished.
	Optimal bool
	// Work is the work spent, in the unit of mip.Options.
	Work float64
}

// cleaningTime is what a search that was cut off may still spend on exact prices for its runs.
const cleaningTime = 100 * time.Millisecond

// Polish solves the single-level program, starting from a verified and scored incumbent,
// which it does not change. When ctx ends it returns the best so far, and no error.
func Polish(ctx context.Context, p *grid.Problem, incumbent *grid.Plan, o Options) (Result, error) {
	result := Result{Plan: incumbent, Bound: math.Inf(1)}
	model, err := newSingleLevel(ctx, p, o.Low, o.High)
	if err != nil {
		return result, unlessEnded(ctx, err)
	}
	options := mip.Options{Nodes: o.Nodes, Work: o.Work, Prove: o.Prove, Seed: o.Seed}
	if o.PeakKW == nil {
		value := incumbent.NetRevenue / model.unitMoney
		options.Start, options.Cutoff = model.hint(incumbent), new(value-1e-7*(1+math.Abs(value)))
	} else {
		model.SetLimits(model.peak, 0, *o.PeakKW/model.unitKW)
	}
	solved, err := mip.Solve(ctx, &model.Model, options)
	if err != nil {
		return result, err
	}
	result.Work, result.Bound = solved.Work, solved.Bound*model.unitMoney
	result.Optimal = solved.Status == mip.Optimal || solved.Status == mip.Infeasible
	wanted := func(netRevenue float64) bool {
		return o.PeakKW != nil || netRevenue > incumbent.NetRevenue+1e-9*math.Abs(incumbent.NetRevenue)
	}
	if solved.Values == nil || !wanted(solved.Objective*model.unitMoney) {
		return result, nil
	}
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), cleaningTime)
		defer cancel()
	}
	plan, err := model.clean(ctx, solved.Values)
	if plan != nil && wanted(plan.NetRevenue) {
		result.Plan = plan
	}
	return result, err
}

func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		return err
	}
	return nil
}

// singleLevel is the bilevel problem as one mixed-integer program: the provider's
// objective under every device's optimality conditions.
type singleLevel struct {
	*feeder
	tariff Tariff
	// unitMoney is the net revenue that counts as 1 in the objective.
	unitMoney float64
}

func newSingleLevel(ctx context.Context, p *grid.Problem, low, high []float64) (*singleLevel, error) {
	s := &singleLevel{feeder: newFeeder(p), tariff: Tariff{
		Low: p.PriceMin.Expand(p.Slots), High: p.PriceMax.Expand(p.Slots),
		Hours: p.Hours(), Margin: p.Margin, Unit: PriceUnit(p),
	}}
	tariff := &s.tariff
	for t := range p.Slots {
		if high != nil {
			tariff.High[t] = max(tariff.Low[t], min(tariff.High[t], high[t]))
		}
		if low != nil {
			tariff.Low[t] = min(tariff.High[t], max(tariff.Low[t], low[t]))
		}
		discount := s.Continuous(0, (tariff.High[t]-tariff.Low[t])/tariff.Unit, 0)
		tariff.Prices = append(tariff.Prices, mip.Expr{Const: tariff.High[t]}.With(discount.Times(-tariff.Unit)))
	}
	base := baseRuns(p)
	if err := s.addDevices(ctx, func(d *grid.Device, i, j int) *Block {
		return tariff.AddDevice(&s.Model, d, base(i, j))
	}); err != nil {
		return nil, err
	}
	s.Maximize, s.unitMoney = true, tariff.Unit*s.unitKW*p.Hours()
	s.AddObjective(1/s.unitMoney, s.bill)
	s.AddObjective(-p.PeakCost/s.unitMoney, s.peakKW)
	for t := range p.Slots {
		s.AddObjective(p.Hours()*p.BaseLoadKW.At(t)/s.unitMoney, tariff.Prices[t])
		s.AddObjective(-p.Hours()*p.Spot.At(t)/s.unitMoney, s.billed[t])
	}
	return s, nil
}

// baseRuns finds a device's run in the base case, or nil if there is no margin to make it matter.
func baseRuns(p *grid.Problem) func(household, device int) *grid.Run {
	if p.Margin == 0 {
		return func(int, int) *grid.Run { return nil }
	}
	base := scheduler.Base(p)
	return func(i, j int) *grid.Run { return &base.Households[i].Devices[j] }
}

// clean turns a solution into a verified plan, or nil. The solver's prices are only as
// exact as its tolerances, so inverse optimization replaces them where it can.
func (s *singleLevel) clean(ctx context.Context, values []float64) (*grid.Plan, error) {
	prices := make([]float64, s.problem.Slots)
	for t := range prices {
		prices[t] = min(max(s.tariff.Prices[t].Value(values), s.tariff.Low[t]), s.tariff.High[t])
	}
	raw := s.plan(values, prices)
	exact, err := Inverse(ctx, s.problem, raw)
	if (exact == nil || exact.NetRevenue < raw.NetRevenue-1e-5*s.unitMoney*float64(len(s.blocks))) && scheduler.Verify(s.problem, raw) == nil {
		return raw, err
	}
	return exact, err
}
