// Package bruteforce judges plans for tiny problems by trying everything, for tests. It
// shares no code with the scheduler, and needs hourly slots and whole kW.
package bruteforce

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
)

const tolerance = 1e-5

// way is one way of running some devices.
type way struct {
	// heldKW is the room that short slots take beyond their mean power.
	oursKW, theirsKW, heldKW []float64
	inconvenience            float64
}

func idle(slots int) way {
	return way{make([]float64, slots), make([]float64, slots), make([]float64, slots), 0}
}

func (w way) plus(other way) way {
	sum := way{slices.Clone(w.oursKW), slices.Clone(w.theirsKW), slices.Clone(w.heldKW), w.inconvenience + other.inconvenience}
	for t := range sum.oursKW {
		sum.oursKW[t] += other.oursKW[t]
		sum.theirsKW[t] += other.theirsKW[t]
		sum.heldKW[t] += other.heldKW[t]
	}
	return sum
}

// draw is the way of drawing kW in one slot, so many slots late.
func draw(p *grid.Problem, d grid.Device, t, late int, oursKW, theirsKW float64) way {
	w := idle(p.Slots)
	w.oursKW[t], w.theirsKW[t], w.inconvenience = oursKW, theirsKW, (oursKW+theirsKW)*d.DelayCost*float64(late)
	if oursKW+theirsKW > 0 {
		w.heldKW[t] = max(d.MinKW-oursKW-theirsKW, 0)
	}
	return w
}

// keepsLimits plays one device's way in half slots. A short slot is on for the half that
// touches the slot before it if the device is on then, and otherwise for the other half.
func keepsLimits(d grid.Device, w way) bool {
	halves, shorts, starts := []bool{false}, 0, 0
	for t, heldKW := range w.heldKW {
		on, wasOn := w.oursKW[t]+w.theirsKW[t] > 0, halves[len(halves)-1]
		if heldKW > tolerance {
			halves, shorts = append(halves, wasOn, !wasOn), shorts+1
		} else {
			halves = append(halves, on, on)
		}
	}
	for i := 1; i < len(halves); i++ {
		if halves[i] && !halves[i-1] {
			starts++
		}
	}
	return shorts <= 1 && (d.MaxStarts == 0 || starts <= d.MaxStarts)
}

func deviceWays(p *grid.Problem, d grid.Device) []way {
	switch d.Kind {
	case grid.Preemptive:
		return preemptiveWays(p, d)
	case grid.NonPreemptive:
		return cycleWays(p, d)
	case grid.Storage:
		return storeWays(p, d, nil)
	case grid.Phased:
		return taskWays(p, d)
	}
	return nil
}

func cycleWays(p *grid.Problem, d grid.Device) (ways []way) {
	suppliers := 1 + min(len(p.CompetitorPrice), 1)
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		for away := range suppliers {
			w := idle(p.Slots)
			for i, kw := range d.ProfileKW {
				w = w.plus(draw(p, d, start+i, start-d.From, kw*float64(1-away), kw*float64(away)))
			}
			ways = append(ways, w)
		}
	}
	return ways
}

func preemptiveWays(p *grid.Problem, d grid.Device) (ways []way) {
	suppliers := 1 + min(len(p.CompetitorPrice), 1)
	var fill func(w way, t int, leftKWh float64)
	fill = func(w way, t int, leftKWh float64) {
		if leftKWh == 0 {
			ways = append(ways, w)
			return
		}
		for kw := 0.0; t < d.To && kw <= min(d.MaxKW, leftKWh); kw++ {
			for theirs := 0.0; theirs <= kw*float64(suppliers-1); theirs++ {
				fill(w.plus(draw(p, d, t, t-d.From, kw-theirs, theirs)), t+1, leftKWh-kw)
			}
		}
	}
	fill(idle(p.Slots), d.From, d.EnergyKWh)
	return slices.DeleteFunc(ways, func(w way) bool { return !keepsLimits(d, w) })
}

// combine returns every sum of a way from each list, keeping the least inconvenient of equal loads.
func combine(first, second []way) (ways []way) {
	at := map[string]int{}
	for _, a := range first {
		for _, b := range second {
			w := a.plus(b)
			var key []byte
			for _, kw := range slices.Concat(w.oursKW, w.theirsKW, w.heldKW) {
				key = append(key, byte(int(kw)))
			}
			if i, seen := at[string(key)]; !seen {
				at[string(key)], ways = len(ways), append(ways, w)
			} else if w.inconvenience < ways[i].inconvenience {
				ways[i] = w
			}
		}
	}
	return ways
}

// overLimit reports whether a household draws more than its contracted power, or gives back more than it uses.
func overLimit(h grid.Household, w way) bool {
	for t := range w.oursKW {
		if w.oursKW[t] < min(-h.BaseLoadKW.At(t), 0)-tolerance {
			return true
		}
		if len(h.ContractedKW) > 0 && w.oursKW[t]+w.theirsKW[t]+w.heldKW[t]+h.BaseLoadKW.At(t) > h.ContractedKW.At(t)+tolerance {
			return true
		}
	}
	return false
}

// Judge knows every way in which a problem's households can run their devices.
type Judge struct {
	problem *grid.Problem
	ways    []way
}

// New lists those ways.
func New(p *grid.Problem) Judge {
	j := Judge{p, []way{idle(p.Slots)}}
	for _, h := range p.Households {
		ways := []way{idle(p.Slots)}
		for _, d := range h.Devices {
			ways = combine(ways, deviceWays(p, d))
		}
		j.ways = combine(j.ways, slices.DeleteFunc(ways, func(w way) bool { return overLimit(h, w) }))
	}
	return j
}

// Fits reports whether there is any.
func (j Judge) Fits() bool { return len(j.ways) > 0 }

// cost is what a way costs the households if the competitor's price rises where it hurts most.
func (j Judge) cost(w way, prices []float64) float64 {
	p, cost := j.problem, w.inconvenience
	var buffer [16]float64
	rises := buffer[:0]
	for t, price := range prices {
		cost += price*w.oursKW[t] + p.CompetitorPrice.At(t)*w.theirsKW[t]
		rises = append(rises, p.CompetitorRise.At(t)*w.theirsKW[t])
	}
	if p.CompetitorRiseSlots > 0 {
		slices.Sort(rises)
	}
	for _, rise := range rises[p.Slots-p.CompetitorRiseSlots:] {
		cost += rise
	}
	return cost
}

// LeastCost returns the least that the households can pay at the prices, inconvenience included.
func (j Judge) LeastCost(prices []float64) float64 {
	least := math.Inf(1)
	for _, w := range j.ways {
		least = min(least, j.cost(w, prices))
	}
	return least
}

// netRevenue is that of the worst scenario.
func (j Judge) netRevenue(w way, prices []float64) float64 {
	p, worst := j.problem, math.Inf(1)
	scenarios := slices.Clone(p.Scenarios)
	if len(scenarios) == 0 || len(p.OtherLoadKW) > 0 {
		scenarios = append(scenarios, grid.Scenario{OtherLoadKW: p.OtherLoadKW})
	}
	for _, scenario := range scenarios {
		earned, peakKW := 0.0, 0.0
		for t, kw := range w.oursKW {
			kw += p.BaseLoadKW.At(t)
			for _, h := range p.Households {
				kw += h.BaseLoadKW.At(t)
			}
			earned, peakKW = earned+kw*(prices[t]-p.Spot.At(t)), max(peakKW, kw+scenario.OtherLoadKW.At(t))
		}
		worst = min(worst, earned-p.PeakCost*max(0, peakKW-p.PaidPeakKW))
	}
	return worst
}

func (j Judge) allows(prices []float64) bool {
	p, sum, rises := j.problem, 0.0, 0.0
	for t, price := range prices {
		sum += price
		over := price - p.CompetitorPrice.At(t)
		if price < p.PriceMin.At(t) || price > p.PriceMax.At(t) || len(p.CompetitorRise) > 0 && over > p.CompetitorRise.At(t)+tolerance {
			return false
		}
		if over > 0 && p.CompetitorRise.At(t) > 0 {
			rises += over / p.CompetitorRise.At(t)
		}
	}
	for _, period := range p.TariffPeriods {
		if within := prices[period.From:period.To]; slices.Min(within) != slices.Max(within) {
			return false
		}
	}
	return rises <= float64(p.CompetitorRiseSlots)+tolerance && (p.AveragePrice == nil || math.Abs(sum/float64(p.Slots)-*p.AveragePrice) < tolerance)
}

// Earns returns the net revenue of the best response to prices that suits the provider best.
func (j Judge) Earns(prices []float64) float64 {
	best, least := math.Inf(-1), j.LeastCost(prices)
	for _, w := range j.ways {
		if j.cost(w, prices) <= least+1e-9 {
			best = max(best, j.netRevenue(w, prices))
		}
	}
	return best
}

// Optimum returns the most that allowed whole-number prices earn. Other prices may earn more.
func (j Judge) Optimum() float64 { return j.OptimumAmong(func([]float64) bool { return true }) }

// OptimumAmong is Optimum for the prices that count. Those at which a store's cheapest run is not in
// whole kW should not, since no way is then a best response.
func (j Judge) OptimumAmong(counts func(prices []float64) bool) float64 {
	best := math.Inf(-1)
	var try func(prices []float64)
	try = func(prices []float64) {
		t := len(prices)
		if t == j.problem.Slots {
			if !j.allows(prices) {
				return
			}
			if earned := j.Earns(prices); earned > best && counts(prices) {
				best = earned
			}
			return
		}
		for price := j.problem.PriceMin.At(t); price <= j.problem.PriceMax.At(t); price++ {
			try(append(prices, price))
		}
	}
	try(nil)
	return best
}

// Check returns an error unless the plan has allowed prices, keeps within every limit, is
// as cheap for the households as any way, and earns what it claims.
func (j Judge) Check(plan *grid.Plan) error {
	if !j.allows(plan.Prices) {
		return fmt.Errorf("prices %v are not allowed", plan.Prices)
	}
	all, err := j.wayOfPlan(plan)
	if err != nil {
		return err
	}
	if cost, least := j.cost(all, plan.Prices), j.LeastCost(plan.Prices); cost > least+10*tolerance {
		return fmt.Errorf("households pay %g, and could pay %g", cost, least)
	}
	if earned := j.netRevenue(all, plan.Prices); math.Abs(earned-plan.NetRevenue) > tolerance {
		return fmt.Errorf("earns %g, claims %g", earned, plan.NetRevenue)
	}
	return nil
}

// Cost returns what a plan costs the households, inconvenience included. Its runs must serve them.
func (j Judge) Cost(plan *grid.Plan) float64 {
	all, _ := j.wayOfPlan(plan)
	return j.cost(all, plan.Prices)
}

// wayOfPlan returns the way of all a plan's runs, if they serve their households.
func (j Judge) wayOfPlan(plan *grid.Plan) (way, error) {
	all := idle(j.problem.Slots)
	for i, h := range j.problem.Households {
		w := idle(j.problem.Slots)
		for k, d := range h.Devices {
			own, err := j.wayOf(d, plan.Households[i].Devices[k])
			if err != nil {
				return all, err
			}
			w = w.plus(own)
		}
		if overLimit(h, w) {
			return all, errors.New("a household is over its limit")
		}
		all = all.plus(w)
	}
	return all, nil
}

// wayOf returns the way of a run, if that serves its device.
func (j Judge) wayOf(d grid.Device, run grid.Run) (way, error) {
	own, kwh, waitPerSlot := idle(j.problem.Slots), 0.0, 0
	switch d.Kind {
	case grid.Preemptive:
		waitPerSlot = 1
	case grid.NonPreemptive:
	case grid.Storage:
		return storeWay(j.problem, d, run)
	case grid.Phased:
		return taskWay(j.problem, d, run)
	}
	for n, kw := range run.PowerKW {
		theirs := grid.Series(run.CompetitorKW).At(n)
		own, kwh = own.plus(draw(j.problem, d, run.Start+n, run.Start-d.From+n*waitPerSlot, kw-theirs, theirs)), kwh+kw
	}
	if math.Abs(kwh-d.Energy(1)) > tolerance {
		return own, fmt.Errorf("device %s gets %g kWh", d.ID, kwh)
	}
	if !keepsLimits(d, own) {
		return own, fmt.Errorf("device %s breaks its limits with %v", d.ID, run.PowerKW)
	}
	return own, nil
}
