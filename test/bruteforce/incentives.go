package bruteforce

import (
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
)

// comfortable returns the ways with at most so much more inconvenience than cannot be avoided.
func (j Judge) comfortable(discomfort float64) []way {
	unavoidable := j.LeastCost(make([]float64, j.problem.Slots))
	return slices.DeleteFunc(slices.Clone(j.ways), func(w way) bool { return w.inconvenience > unavoidable+discomfort })
}

// LeastBill returns the least that the households can pay with at most so much more
// inconvenience than they cannot avoid. Powers that are not whole may pay less.
func (j Judge) LeastBill(prices []float64, discomfort float64) float64 {
	least := math.Inf(1)
	for _, w := range j.comfortable(discomfort) {
		least = min(least, j.cost(w, prices)-w.inconvenience)
	}
	return least
}

// coordinated returns a way's net revenue under incentives, where the devices' bill was firstBill in the first phase.
func (j Judge) coordinated(w way, firstBill float64) float64 {
	p, meanKW := j.problem, 0.0
	tariff, loadKW := p.PriceMax.Expand(p.Slots), slices.Clone(w.oursKW)
	for t := range loadKW {
		loadKW[t] += p.BaseLoadKW.At(t) + p.OtherLoadKW.At(t) + p.Households[0].BaseLoadKW.At(t)
		meanKW += loadKW[t] / float64(p.Slots)
	}
	earned := j.netRevenue(w, tariff) - 2*(j.cost(w, tariff)-w.inconvenience-firstBill)
	for _, kw := range loadKW {
		earned -= p.Incentives.VariabilityCost * math.Abs(kw-meanKW)
	}
	return earned
}

// CheckIncentives judges the two phases of a problem with one household and a discomfort limit, and
// returns the most that whole kW can earn in the second.
func (j Judge) CheckIncentives(first, plan *grid.Plan) (most float64, _ error) {
	limit := *j.problem.Incentives.DiscomfortLimit
	unavoidable := j.LeastCost(make([]float64, j.problem.Slots))
	var ways [2]way
	for i, phase := range []*grid.Plan{first, plan} {
		w, err := j.wayOfPlan(phase)
		if err != nil {
			return 0, err
		}
		if w.inconvenience > unavoidable+limit+tolerance {
			return 0, fmt.Errorf("phase %d has a discomfort of %g", i+1, w.inconvenience-unavoidable)
		}
		ways[i] = w
	}
	firstBill := j.cost(ways[0], first.Prices) - ways[0].inconvenience
	if least := j.LeastBill(first.Prices, limit); firstBill > least+tolerance {
		return 0, fmt.Errorf("the first bill is %g, and could be %g", firstBill, least)
	}
	if earned := j.coordinated(ways[1], firstBill); math.Abs(earned-plan.NetRevenue) > 10*tolerance {
		return 0, fmt.Errorf("earns %g, claims %g", earned, plan.NetRevenue)
	}
	most = math.Inf(-1)
	for _, w := range j.comfortable(limit) {
		most = max(most, j.coordinated(w, firstBill))
	}
	return most, nil
}
