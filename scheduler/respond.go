package scheduler

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
)

// BasePrices returns the prices of the base case: the ceiling, as far as the tariff allows.
func BasePrices(p *grid.Problem) []float64 {
	f := tariff.New(p)
	return f.Slots(f.Base())
}

// Fits returns an error that names the devices, if a household's cannot all keep within
// its contracted power, or cannot be served at all. Validate does not look at that, since it takes a search.
func Fits(p *grid.Problem) error {
	if err := device.CheckTerms(p); err != nil {
		return err
	}
	if !slices.Contains(p.MarketTerms(), "contracted_kw") && device.AllShiftable(p) {
		return nil
	}
	_, err := response.Earliest(p, BasePrices(p))
	return err
}

// Base returns the base case: BasePrices, and every device as early as possible. Where
// those prices dip, that is the earliest of its cheapest runs.
func Base(p *grid.Problem) *grid.Plan {
	return Unguided(p, BasePrices(p))
}

// Unguided returns the plan in which every device takes its earliest cheapest option.
func Unguided(p *grid.Problem, prices []float64) *grid.Plan {
	plan, _ := response.Earliest(p, prices) // a household that does not fit then fails Verify
	Score(p, plan)
	return plan
}

// Respond returns the households' best response to the prices, with ties broken for
// the provider by local search, and then for few starts and steady power. A margin leaves
// no ties to break, and then the response to some prices does not pass Verify.
func Respond(p *grid.Problem, prices []float64) *grid.Plan {
	plan := Unguided(p, prices)
	BreakTies(p, plan)
	return plan
}

// BreakTies moves devices among their equally cheap runs wherever that raises the net
// revenue. The plan must be a best response; its figures are brought up to date.
func BreakTies(p *grid.Problem, plan *grid.Plan) {
	Score(p, plan)
	if p.Incentives != nil || p.Margin > 0 {
		return
	}
	free, moved := response.WithoutLimits(p.Unpaid()), response.CopyRuns(p, plan)
	if response.LimitsMayCost(p) {
		moved = Unguided(free, plan.Prices)
	}
	response.BreakTies(free, moved)
	finished, err := response.Finish(p.Unpaid(), moved, response.Finishing{})
	if err != nil {
		return
	}
	Score(p, finished)
	if finished.NetRevenue >= plan.NetRevenue-roundingOf(p, plan) {
		plan.Households, plan.NetRevenue, plan.PeakKW = finished.Households, finished.NetRevenue, finished.PeakKW
	}
}

// roundingOf returns what the error of arithmetic in the powers may do to a net revenue.
func roundingOf(p *grid.Problem, plan *grid.Plan) float64 {
	return 1e-11 * (max(plan.NetRevenue, -plan.NetRevenue) + p.PeakCost*plan.PeakKW)
}

// NewPlan returns a plan with a copy of the prices and an empty run for each device.
func NewPlan(p *grid.Problem, prices []float64) *grid.Plan { return response.NewPlan(p, prices) }
