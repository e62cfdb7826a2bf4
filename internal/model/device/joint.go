package device

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

var (
	// ErrNoRun is returned when devices cannot all be served within their household's budgets.
	ErrNoRun = errors.New("cannot be served within the household's limits")
	// ErrTooHard is returned when the solver's work ends before the cheapest runs are proven.
	ErrTooHard = errors.New("have too many ways to run to be scheduled exactly")
)

const (
	// jointWork is the most that one household's program may take, in the unit of mip.Options.
	jointWork = 5
	// HandoverWork is what it takes to hand a program to the solver.
	HandoverWork = 0.003
	// slotWork is what a device that chooses alone takes for each slot of its window.
	slotWork = 1e-7
	// BillGap is the Gap of a best response, relative to the price scale. It is far below a tie.
	BillGap = TieTolerance / 100
	// costUnits to the price scale let the solver's tolerances tell options apart that tie.
	costUnits = 1e4
)

// Budgets is what a household's devices share. The zero value limits nothing.
type Budgets struct {
	// RoomKW and FloorKW, unless nil, are the most and the least that they may draw together, by slot.
	RoomKW, FloorKW []float64
	// Discomfort, unless nil, limits their inconvenience beyond the unavoidable, which then is no cost.
	Discomfort *float64
}

// BudgetsOf returns those of a household.
func BudgetsOf(p *grid.Problem, h *grid.Household) Budgets {
	b := Budgets{RoomKW: h.RoomKW(p.Slots), FloorKW: FloorKW(p, h)}
	if p.Incentives != nil {
		b.Discomfort = new(p.DiscomfortLimit(h))
	}
	return b
}

// Shared reports whether the budgets limit anything.
func (b Budgets) Shared() bool {
	return b.RoomKW != nil || b.FloorKW != nil || !math.IsInf(b.discomfortLimit(), 1)
}

func (b Budgets) discomfortLimit() float64 {
	if b.Discomfort == nil {
		return math.Inf(1)
	}
	return *b.Discomfort
}

// Exports reports whether any of the devices can give power back.
func Exports(devices []grid.Device) bool { return Supplier(devices) >= 0 }

// FloorKW returns the least that a household's devices may draw together, by slot: they give back
// no more than the household uses. It is nil if none of them can give any back.
func FloorKW(p *grid.Problem, h *grid.Household) []float64 {
	if !Exports(h.Devices) {
		return nil
	}
	floorKW := make([]float64, p.Slots)
	for t := range floorKW {
		floorKW[t] = min(-h.OwnLoadKW(t), 0)
	}
	return floorKW
}

// Joint is the program of several devices under their budgets.
type Joint struct {
	Program
	// Parts has each device's own program, and Firsts where its variables begin.
	Parts  []*Program
	Firsts []mip.Var
}

// Join returns the program of devices that share the budgets.
func Join(devices []grid.Device, b Budgets, slots int, hours float64) *Joint {
	joint, totals, unavoidable := &Joint{}, NewTotals(slots), 0.0
	for j := range devices {
		part, first := Describe(&devices[j], hours), mip.Var(len(joint.Variables))
		joint.Parts, joint.Firsts = append(joint.Parts, part), append(joint.Firsts, first)
		joint.Variables = append(joint.Variables, part.Variables...)
		for _, row := range part.Rows {
			joint.Limit(row.Low, row.High, row.Sum(first).Terms...)
		}
		for _, pair := range part.Exclusive {
			joint.Exclusive = append(joint.Exclusive, [2]mip.Var{first + pair[0], first + pair[1]})
		}
		totals.Add(part, first)
		unavoidable += Unavoidable(&devices[j], hours)
	}
	for t, kw := range totals.PowerKW {
		if b.RoomKW != nil && len(kw.Terms) > 0 {
			joint.Limit(-mip.Inf, b.RoomKW[t], kw.Plus(1, totals.HeldKW[t]).Terms...)
		}
		if b.FloorKW != nil && len(kw.Terms) > 0 {
			joint.Limit(b.FloorKW[t], mip.Inf, totals.Floored(t).Terms...)
		}
	}
	if b.Discomfort != nil && len(totals.Inconvenience.Terms) > 0 {
		joint.Limit(-mip.Inf, unavoidable+*b.Discomfort, totals.Inconvenience.Terms...)
	}
	return joint
}

// Jointly returns the cheapest runs of devices of any kinds that keep their limits and the budgets.
// Among equally cheap ones it prefers power where ranks, which are by slot, are low. Without ranks
// it prefers little power, and early. With an error, the runs are idle.
func (c *Chooser) Jointly(devices []grid.Device, b Budgets, ranks []float64) ([]grid.Run, error) {
	if runs, cheapest := c.apart(devices, b, ranks); cheapest {
		return runs, nil
	}
	joint := Join(devices, b, len(c.prices), c.hours)
	values, err := c.solve(&joint.Program, c.objective(&joint.Program, b, ranks))
	if err == nil && !joint.Excludes(values) {
		strict := joint.Strict()
		if WasteAllowance(devices, c.prices, c.hours) > 0 {
			strict = joint.oneWay(devices, values)
		}
		values, err = c.solve(strict, c.objective(strict, b, ranks))
	}
	runs := make([]grid.Run, len(devices))
	for j := range devices {
		runs[j] = idle(&devices[j])
		if err == nil {
			runs[j] = joint.Parts[j].Run(&devices[j], values[joint.Firsts[j]:])
		}
	}
	return runs, err
}

// terms returns those of a device alone.
func (c *Chooser) terms(b Budgets, ranks []float64) Terms {
	terms := Terms{Prices: c.prices, Tie: c.Tie}
	if b.Discomfort == nil {
		terms.Weight = 1
	} else {
		terms.Gap = BillGap * c.scale
	}
	if ranks == nil {
		return terms
	}
	terms.Tie = TieTolerance * c.scale
	return terms.Ranked(ranks)
}

// objective returns the cost of each variable. Without ranks, it is nudged towards little power, and early.
func (c *Chooser) objective(p *Program, b Budgets, ranks []float64) []float64 {
	terms := c.terms(b, ranks)
	costs := make([]float64, len(p.Variables))
	for i, v := range p.Variables {
		for k, kw := range v.PowerKW {
			t := v.Start + k
			costs[i] += kw * terms.Prices[t]
			if ranks == nil {
				costs[i] += c.scale * TieTolerance / 4 * math.Abs(kw) * float64(t+1) / float64(len(c.prices))
			}
		}
		costs[i] = costUnits * (costs[i] + terms.Weight*v.Inconvenience/c.hours) / c.scale
	}
	return costs
}

// solve returns the cheapest solution. A list of options needs no solver.
func (c *Chooser) solve(p *Program, costs []float64) ([]float64, error) {
	c.Work += 1e-7 * float64(len(costs))
	if len(costs) > 0 && p.isList() {
		values := make([]float64, len(costs))
		values[slices.Index(costs, slices.Min(costs))] = 1
		return values, nil
	}
	var m mip.Model
	p.AddTo(&m)
	for i, cost := range costs {
		m.AddCost(mip.Var(i), cost)
	}
	values, err := c.optimum(&m, mip.Options{Work: jointWork, Relax: true})
	if err != nil || p.isWhole(values) {
		return values, err
	}
	if values, err = c.optimum(&m, mip.Options{Work: jointWork, Prove: true}); err != nil {
		return nil, err
	}
	// A mixed-integer solution keeps its rows less closely, and a binary near 0 lets a trickle through.
	return c.optimum(m.Fixed(values), mip.Options{Work: jointWork, Relax: true})
}

func (c *Chooser) optimum(m *mip.Model, options mip.Options) ([]float64, error) {
	options.Remember = true // a base case is worked out for each plan that is verified against it
	solved, err := mip.Solve(context.Background(), m, options)
	c.Work += HandoverWork + solved.Work
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w: %w", ErrNeedsSolver, err)
	case solved.Status == mip.Infeasible:
		return nil, ErrNoRun
	case solved.Status != mip.Optimal:
		return nil, ErrTooHard
	}
	return solved.Values, nil
}
