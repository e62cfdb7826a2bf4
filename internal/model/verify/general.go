package verify

import (
	"context"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

const (
	// programWork is several times what finding the runs may take, in the unit of mip.Options.
	programWork = 20
	// solverGap is the share of a cost by which the solver may miss the least, twice over.
	solverGap = 3e-7
)

// generally checks the cost of runs among which is one of a general kind. It takes only proven limits
// on the household's cost: first that of its devices apart, and else the solver's for their programs.
// Under incentives, the cost is the bill alone.
func (v *verifier) generally(h *grid.Household, runs []grid.Run) error {
	cost, slack := 0.0, 0.0
	for j := range runs {
		d := &h.Devices[j]
		cost += device.Bill(&runs[j], v.prices, v.hours)
		if v.problem.Incentives == nil {
			cost += device.Inconvenience(d, &runs[j], v.hours)
		}
		slack += sharedRegretTolerance * v.scale * device.SizeKWh(d, v.hours)
	}
	slack += solverGap*math.Abs(cost) + device.WasteAllowance(h.Devices, v.prices, v.hours)
	limited := slices.ContainsFunc(runs, func(run grid.Run) bool { return run.Limited })
	if !limited && cost-v.leastApart(h) <= slack {
		return nil
	}
	enough := cost - slack
	if limited {
		enough = cost
	}
	least, err := v.leastOfPrograms(h, false, enough)
	if err == nil && limited {
		if cost <= least {
			return markedInVain(h)
		}
		least, err = v.leastOfPrograms(h, true, cost-slack)
	}
	if err != nil {
		return fmt.Errorf("household %q: %w", h.ID, err)
	}
	if cost-least > slack {
		return fmt.Errorf("household %q: would save %g by ignoring its schedule", h.ID, cost-least)
	}
	return nil
}

// leastApart returns a limit on what a household's runs can cost it. Any inner prices that are not
// above the true ones give one, so it takes them from the response but works the limit out again.
func (v *verifier) leastApart(h *grid.Household) float64 {
	terms, budgets := device.Terms{Prices: v.prices, Tie: v.ours.Tie}, device.BudgetsOf(v.problem, h)
	if v.problem.Incentives == nil {
		terms.Weight = 1
	} else {
		terms.Tie, terms.Gap = device.BillGap*v.scale/100, device.BillGap*v.scale
	}
	free := make([]grid.Device, len(h.Devices))
	for j := range free {
		free[j] = device.WithoutLimits(&h.Devices[j])
	}
	apart := device.ChooseApart(free, budgets, v.hours, terms)
	inner := apart.Inner
	if inner.Prices == nil {
		return math.Inf(-1)
	}
	least := terms.Supplied(budgets.FloorKW, inner, v.hours)
	if apart.Weights != nil {
		return least + v.leastWeighed(free, inner, apart.Weights, *budgets.Discomfort)
	}
	for j := range free {
		least += device.Least(&free[j], v.hours, inner)
	}
	return least
}

// leastWeighed returns a limit on the bill of devices under a discomfort limit. Whatever the cycles and
// tasks leave of that, any weight on discomfort gives a limit for the other devices.
func (v *verifier) leastWeighed(devices []grid.Device, terms device.Terms, weights []float64, limit float64) float64 {
	var whole []*grid.Device
	weighed := make([]float64, len(weights))
	for j := range devices {
		d := &devices[j]
		if !device.Continuous(d) {
			whole = append(whole, d)
			continue
		}
		unavoidable := device.Unavoidable(d, v.hours)
		for i, weight := range weights {
			terms.Weight = weight
			weighed[i] += device.Least(d, v.hours, terms) - weight*unavoidable
		}
	}
	choices, least := v.cycleChoices(whole, terms.Prices, limit), math.Inf(1)
	if choices == nil {
		return math.Inf(-1)
	}
	for _, choice := range choices {
		rest := math.Inf(-1)
		for i, weight := range weights {
			rest = max(rest, weighed[i]-weight*(limit-choice.discomfort))
		}
		least = min(least, choice.bill+rest)
	}
	return least
}

// leastOfPrograms returns a proven limit on what a household's runs can cost it. It leaves out whole
// numbers if the limit is enough without them.
func (v *verifier) leastOfPrograms(h *grid.Household, withLimits bool, enough float64) (float64, error) {
	p, m, totals, unavoidable := v.problem, &mip.Model{}, device.NewTotals(v.problem.Slots), 0.0
	mayWaste := device.WasteAllowance(h.Devices, v.prices, v.hours) > 0
	for _, d := range h.Devices {
		if !withLimits {
			d = device.WithoutLimits(&d)
		}
		program := device.Describe(&d, v.hours)
		stated := program
		if !mayWaste {
			stated = program.Strict()
		}
		totals.Add(program, stated.AddTo(m))
		unavoidable += device.Unavoidable(&d, v.hours)
	}
	unit := max(v.scale, 1e-9) * v.hours / 1000 // so that the solver's tolerances are far below a tie
	for t, kw := range totals.PowerKW {
		m.AddObjective(v.hours*v.prices[t]/unit, kw)
		m.Limit(min(-h.OwnLoadKW(t), 0), totals.Floored(t), mip.Inf)
		if len(h.ContractedKW) > 0 {
			m.Limit(-mip.Inf, kw.Plus(1, totals.HeldKW[t]), max(h.ContractedKW.At(t)-h.BaseLoadKW.At(t), 0))
		}
	}
	if p.Incentives != nil {
		m.Limit(-mip.Inf, totals.Inconvenience, unavoidable+p.DiscomfortLimit(h))
	} else {
		m.AddObjective(1/unit, totals.Inconvenience)
	}
	solved, err := mip.Solve(context.Background(), m, mip.Options{Work: programWork, Relax: true, Remember: true})
	if err == nil && !(solved.Bound*unit >= enough) {
		solved, err = mip.Solve(context.Background(), m, mip.Options{Work: programWork, Prove: true, Remember: true})
	}
	if err == nil && solved.Status != mip.Optimal {
		err = fmt.Errorf("its cheapest runs cannot be verified: the solver's result is %s", solved.Status)
	}
	return solved.Bound * unit, err
}

// keepsFloor checks that a household's devices give back no more than it uses.
func keepsFloor(p *grid.Problem, h *grid.Household, runs []grid.Run) error {
	for t := range p.Slots {
		drawnKW, givenKW := max(h.OwnLoadKW(t), 0), 0.0
		for j := range runs {
			kw := device.PowerAt(&runs[j], t)
			drawnKW, givenKW = drawnKW+max(kw, 0), givenKW+max(-kw, 0)
		}
		if givenKW > drawnKW+device.PowerTolerance*(1+drawnKW) {
			return fmt.Errorf("household %q: gives back %g kW in slot %d, but uses only %g", h.ID, givenKW, t, drawnKW)
		}
	}
	return nil
}
