package pricing

import (
	"context"

	"offpeak/grid"
	"offpeak/scheduler"
)

// pressure is one try at a feeder's limit: load above a share of it costs so many kWh at the highest
// price for each kW. The second aims a little low, since a search may stop just short of its aim.
type pressure struct{ share, costKWh float64 }

var pressures = []pressure{{1, 30}, {0.995, 1000}}

// worthwhileShare of the limit is the least relief for which a plan that still exceeds it may earn less.
const worthwhileShare = 0.005

// withinLimit returns a plan that keeps the feeder's limit, or else comes closest. The given one was
// made without regard to it, so its bound holds for every plan.
func (m method) withinLimit(ctx context.Context, p *grid.Problem, plan *grid.Plan, o Options) (*grid.Plan, error) {
	o.Improved, o.QuickBound = nil, true
	for _, try := range pressures {
		if p.OverloadKW(plan.PeakKW) == 0 || o.Method == "base" || plan.CutOff {
			break
		}
		pressed := *p
		pressed.PaidPeakKW, pressed.PeakCost = try.share*p.FeederLimitKW, p.PeakCost+try.costKWh*p.PriceScale()
		lower, err := m.solveKnown(ctx, &pressed, o)
		if err != nil {
			return nil, err
		}
		plan.CutOff = lower.CutOff
		if p.OverloadKW(lower.PeakKW) > 0 && lower.PeakKW > plan.PeakKW-worthwhileShare*p.FeederLimitKW {
			continue
		}
		scheduler.Score(p, lower)
		if !affordable(p, lower) {
			break
		}
		lower.Bound = max(plan.Bound, lower.NetRevenue)
		lower.Gap, plan = gap(lower.NetRevenue, lower.Bound), lower
	}
	return plan, nil
}

// affordable reports whether a plan pays no more in incentives than it saves at the true peak cost.
func affordable(p *grid.Problem, plan *grid.Plan) bool {
	return p.Incentives == nil || scheduler.Verify(p, plan) == nil
}
