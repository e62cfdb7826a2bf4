package program

import (
	"cmp"
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

const (
	// maxSlackPrograms limits the linear programs that a model solves for its big-M values.
	maxSlackPrograms = 1000
	// leastSlack is the most that a condition which is always tight can seem to be slack.
	leastSlack = 1e-7
)

// described is the block of a device of any kind, made from its Program. Whether its run is the
// cheapest is stated for its whole group, by addDescribed.
type described struct {
	usage   Usage
	device  *grid.Device
	program *device.Program
	first   mip.Var
}

func (b *described) Usage() *Usage { return &b.usage }

func (b *described) Run(values []float64) grid.Run { return b.program.Run(b.device, values[b.first:]) }

// Hint leaves it to the solver to complete the start.
func (b *described) Hint(map[mip.Var]float64, *grid.Run, []float64) {}

func (b *described) addFree(m *mip.Model) { b.bind(b.program.AddTo(m)) }

// bind tells the block where its variables begin.
func (b *described) bind(first mip.Var) {
	totals := device.NewTotals(b.device.To)
	totals.Add(b.program, first)
	b.first, b.usage = first, Usage{Power: totals.PowerKW[b.device.From:], Inconvenience: totals.Inconvenience}
}

// condition is a row or a variable's limit, as a slack that must not be negative.
type condition struct {
	// slack is in the variables of a device.Program.
	slack mip.Expr
	// Some solution has a slack of reached, and none more than most. An equation's most is zero.
	reached, most float64
	// coupled says that binaries occur in it, beside continuous variables.
	coupled bool
}

// addDescribed adds a group that has a device of a general kind, as one program: the least
// Σ c[j]·x[j] under conditions s[i] = Σ a[i,j]·x[j] − b[i] ≥ 0, where c is linear in the prices.
// With y[i] the duals and r[j] = c[j] − Σ y[i]·a[i,j]:
//
//	r[j] = 0                     for each continuous variable
//	y[i] = 0 or s[i] = 0         for each condition on any of those
//	cost = Σ y[i]·b[i] + Σ r[j]·x[j], over the binaries
//
// That makes the continuous variables cheapest for the binaries' values. Rival schedules see to
// the binaries. Any other solution costs Σ y[i]·s[i] more, so y[i] is at most the range of costs
// over a slack that is reached. Where conditions couple the two sorts of variable, that slack may
// not be reached with the binaries held. The limit is then a guess, and the bound proves nothing.
func (f *feeder) addDescribed(ctx context.Context, g *group, prices []mip.Expr) error {
	p, devices := f.problem, make([]grid.Device, len(g.members))
	for k, d := range g.members {
		devices[k] = *d.device
	}
	joint := device.Join(devices, device.Budgets{RoomKW: g.roomKW, FloorKW: g.floorKW}, p.Slots, p.Hours())
	conditions := conditionsOf(&joint.Program)
	if err := f.reachSlacks(ctx, &joint.Program, conditions); err != nil {
		return err
	}
	first := joint.AddTo(&f.Model)
	for k, d := range g.members {
		d.Block.(*described).bind(first + joint.Firsts[k])
		f.bill.Add(-1, d.Usage().Inconvenience)
	}

	reduced, costRange := f.variableCosts(&joint.Program, prices)
	var cost mip.Expr // per hour of a slot
	for _, c := range conditions {
		dual := f.addDual(c, first, costRange)
		cost.Add(-c.slack.Const, dual)
		for _, term := range c.slack.Terms {
			reduced[term.Var].Add(-term.Coef, dual)
		}
	}
	for j, v := range joint.Variables {
		if v.Binary {
			cost.Add(1, f.product(first+mip.Var(j), merged(reduced[j])))
		} else {
			f.Limit(0, mip.Expr{}.Plus(1/f.unit, reduced[j]), 0)
		}
	}
	g.cost.Add(p.Hours(), cost)
	f.bill.Add(1, g.cost)
	return nil
}

// variableCosts returns what a value of 1 costs for each variable, per hour of a slot, and the most
// by which the continuous ones can change the whole cost.
func (m *model) variableCosts(p *device.Program, prices []mip.Expr) (costs []mip.Expr, costRange float64) {
	for _, v := range p.Variables {
		cost := constant(v.Inconvenience / m.problem.Hours())
		for k, kw := range v.PowerKW {
			cost.Add(kw, prices[v.Start+k])
		}
		if low, high := m.span(cost); !v.Binary {
			costRange += max(-low, high) * (v.High - v.Low)
		}
		costs = append(costs, cost)
	}
	return costs, costRange
}

// addDual returns the dual of a condition whose variables are numbered from first on.
func (m *model) addDual(c condition, first mip.Var, costRange float64) mip.Expr {
	m.unproven = m.unproven || c.coupled
	switch {
	case c.most == 0 && c.coupled:
		return m.price(-costRange, costRange)
	case c.most == 0:
		return mip.Sum(m.Continuous(-mip.Inf, mip.Inf, 0).Times(m.unit))
	}
	limit := costRange / c.reached
	dual, tight := m.price(0, limit), m.Binary(0)
	m.zeroUnless(tight, dual, limit, m.unit)
	m.zeroIf(tight, device.Row{Terms: c.slack.Terms}.Sum(first).Plus(1, constant(c.slack.Const)), c.most, 1)
	return dual
}

// product returns a binary times an expression of prices.
func (m *model) product(on mip.Var, e mip.Expr) mip.Expr {
	low, high := m.span(e)
	above, width := e.Plus(-1, constant(low)), high-low
	part := m.amount(width, m.unit)
	m.atMost(part, above, m.unit)
	m.zeroUnless(on, part, width, m.unit)
	m.zeroIf(on, above.Plus(-1, part), width, m.unit)
	return part.With(on.Times(low))
}

// conditionsOf returns the rows and limits that bear on continuous variables. Each one's most
// follows from the variables' limits.
func conditionsOf(p *device.Program) (conditions []condition) {
	rows := slices.Clone(p.Rows)
	for j, v := range p.Variables {
		rows = append(rows, device.Row{Low: v.Low, High: v.High, Terms: []mip.Term{mip.Var(j).Times(1)}})
	}
	for _, row := range rows {
		low, high, binaries := 0.0, 0.0, 0
		for _, term := range row.Terms {
			v := p.Variables[term.Var]
			low, high = low+min(term.Coef*v.Low, term.Coef*v.High), high+max(term.Coef*v.Low, term.Coef*v.High)
			if v.Binary {
				binaries++
			}
		}
		if binaries == len(row.Terms) {
			continue
		}
		sum, coupled := mip.Sum(row.Terms...), binaries > 0
		if !math.IsInf(row.Low, -1) {
			conditions = append(conditions, condition{slack: constant(-row.Low).Plus(1, sum), most: min(high, row.High) - row.Low, coupled: coupled})
		}
		if !math.IsInf(row.High, 1) && row.High > row.Low {
			conditions = append(conditions, condition{slack: constant(row.High).Plus(-1, sum), most: row.High - max(low, row.Low), coupled: coupled})
		}
	}
	return conditions
}

// reachSlacks finds for each condition a solution in which it is well slack, or else that it is
// an equation. One solution often does for many.
func (m *model) reachSlacks(ctx context.Context, p *device.Program, conditions []condition) error {
	for i := range conditions {
		c := &conditions[i]
		if c.most > leastSlack && c.reached < c.most/4 {
			m.slackPrograms++
			if m.slackPrograms > maxSlackPrograms {
				return ErrTooLarge
			}
			lp := &mip.Model{Maximize: true}
			p.AddTo(lp)
			lp.AddObjective(1, c.slack)
			solved, err := mip.Solve(ctx, lp, mip.Options{Relax: true})
			if err != nil || solved.Status != mip.Optimal {
				return cmp.Or(err, device.ErrTooHard)
			}
			for k := range conditions {
				conditions[k].reached = max(conditions[k].reached, conditions[k].slack.Value(solved.Values))
			}
			c.most = c.reached
		}
		if c.most <= leastSlack {
			c.most = 0
		}
	}
	return nil
}
