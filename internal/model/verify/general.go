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

// generally checks the cost of runs among which is one of a general kind. It states the household's
// choice from the devices' own programs, and takes only the limit that the solver proves for it.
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
	least, err := v.leastOfPrograms(h, false)
	if err == nil && slices.ContainsFunc(runs, func(run grid.Run) bool { return run.Limited }) {
		if cost <= least {
			return markedInVain(h)
		}
		least, err = v.leastOfPrograms(h, true)
	}
	if err != nil {
		return fmt.Errorf("household %q: %w", h.ID, err)
	}
	if cost-least > slack+solverGap*math.Abs(cost) {
		return fmt.Errorf("household %q: would save %g by ignoring its schedule", h.ID, cost-least)
	}
	return nil
}

// leastOfPrograms returns a proven limit on what a household's runs can cost it.
func (v *verifier) leastOfPrograms(h *grid.Household, withLimits bool) (float64, error) {
	p, m, totals, unavoidable := v.problem, &mip.Model{}, device.NewTotals(v.problem.Slots), 0.0
	for _, d := range h.Devices {
		if !withLimits {
			d = device.WithoutLimits(&d)
		}
		program := device.Describe(&d, v.hours)
		totals.Add(program, program.Strict().AddTo(m))
		unavoidable += device.Unavoidable(&d, v.hours)
	}
	unit := max(v.scale, 1e-9) * v.hours / 1000 // so that the solver's tolerances are far below a tie
	for t, kw := range totals.PowerKW {
		m.AddObjective(v.hours*v.prices[t]/unit, kw)
		m.Limit(min(-h.OwnLoadKW(t), 0), kw, mip.Inf)
		if len(h.ContractedKW) > 0 {
			m.Limit(-mip.Inf, kw.Plus(1, totals.HeldKW[t]), max(h.ContractedKW.At(t)-h.BaseLoadKW.At(t), 0))
		}
	}
	if p.Incentives != nil {
		m.Limit(-mip.Inf, totals.Inconvenience, unavoidable+p.DiscomfortLimit(h))
	} else {
		m.AddObjective(1/unit, totals.Inconvenience)
	}
	solved, err := mip.Solve(context.Background(), m, mip.Options{Work: programWork})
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
