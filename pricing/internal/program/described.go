package program

import (
	"cmp"
	"context"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

const (
	// mostSlackWork limits the linear programs for a model's big-M values, in a search without a limit.
	mostSlackWork = 30
	// leastSlack is the most that a condition which is always tight can seem to be slack.
	leastSlack = 1e-7
)

// described is the block of a device of any kind, made from its Program. Whether its run is the
// cheapest is stated for its whole group, by addDescribed.
type described struct {
	usage   Usage
	device  *grid.Device
	program *device.Program
	// first is its first variable, and strict the first binary for its Exclusive.
	first, strict mip.Var
}

func (b *described) Usage() *Usage { return &b.usage }

func (b *described) Run(values []float64) grid.Run { return b.program.Run(b.device, values[b.first:]) }

// Hint rules out the binaries whose power the run does not have, which leaves the rows no choice.
func (b *described) Hint(start map[mip.Var]float64, run *grid.Run, _ []float64) {
	for i, pair := range b.program.Exclusive {
		second := b.program.Variables[pair[1]]
		start[b.strict+mip.Var(i)] = indicator(device.PowerAt(run, second.Start)*second.PowerKW[0] <= 0)
	}
	for j, v := range b.program.Variables {
		if v.Binary && len(v.PowerKW) == 0 && !device.HasLimits(b.device) {
			start[b.first+mip.Var(j)] = indicator(device.Skipped(run))
		}
		for k := 0; v.Binary && k < len(v.PowerKW); k++ {
			if device.PowerAt(run, v.Start+k) != v.PowerKW[k] {
				start[b.first+mip.Var(j)] = 0
			}
		}
	}
}

func (b *described) addFree(m *mip.Model) {
	first := b.program.Strict().AddTo(m)
	b.bind(first, first+mip.Var(len(b.program.Variables)))
}

// bind tells the block where its variables begin.
func (b *described) bind(first, strict mip.Var) {
	totals := device.NewTotals(b.device.To)
	totals.Add(b.program, first)
	b.first, b.strict, b.usage = first, strict, Usage{Power: totals.PowerKW[b.device.From:], Inconvenience: totals.Inconvenience}
}

// condition is a row or a variable's limit, as a slack that must not be negative.
type condition struct {
	// slack is in the variables of a device.Program.
	slack mip.Expr
	// Some solution has a slack of reached, and none more than most. An equation's most is zero.
	reached, most float64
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
// the binaries. A condition is coupled if it has both sorts of variable, and coupledLimit limits
// its dual. With those duals as costs, any other solution of the remaining conditions costs
// Σ y[i]·s[i] more, so each of their duals is at most the range of costs over a slack that is reached.
func (f *feeder) addDescribed(ctx context.Context, g *group, prices []mip.Expr) error {
	p, devices := f.problem, make([]grid.Device, len(g.members))
	for k, d := range g.members {
		devices[k] = *d.device
	}
	joint := device.Join(devices, device.Budgets{RoomKW: g.roomKW, FloorKW: g.floorKW}, p.Slots, p.Hours())
	program := &joint.Program
	lowest, _ := f.priceRange(prices)
	strict := len(joint.Exclusive) > 0 && mayGainByWaste(devices, lowest, p.Hours())
	if strict {
		program = joint.Strict()
	}
	uncoupled, coupledRows := splitCoupled(program)
	own := append(conditionsOf(program, uncoupled.Rows), limitsOf(program)...)
	if err := f.reachSlacks(ctx, uncoupled, own); err != nil {
		return err
	}
	// The household keeps Exclusive even where its optimality conditions need not know of that.
	first := joint.Strict().AddTo(&f.Model)
	direction := first + mip.Var(len(joint.Variables))
	for k, d := range g.members {
		d.Block.(*described).bind(first+joint.Firsts[k], direction)
		direction += mip.Var(len(joint.Parts[k].Exclusive))
		f.bill.Add(-1, d.Usage().Inconvenience)
	}

	reduced := f.variableCosts(program, prices)
	var cost mip.Expr // per hour of a slot
	charge := func(c condition, dual mip.Expr) {
		cost.Add(-c.slack.Const, dual)
		for _, term := range c.slack.Terms {
			reduced[term.Var].Add(-term.Coef, dual)
		}
	}
	if coupled := conditionsOf(program, coupledRows); len(coupled) > 0 {
		limit, proven := f.coupledLimit(g, prices, strict)
		f.unproven = f.unproven || !proven
		for _, c := range coupled {
			charge(c, f.addDual(c, first, limit))
		}
	}
	costRange := f.costRange(program, reduced)
	for _, c := range own {
		if c.most == 0 {
			charge(c, mip.Sum(f.Continuous(-mip.Inf, mip.Inf, 0).Times(f.unit)))
		} else {
			charge(c, f.addDual(c, first, costRange/c.reached))
		}
	}
	for j, v := range program.Variables {
		if v.Binary {
			cost.Add(1, f.product(first+mip.Var(j), merged(reduced[j])))
		} else {
			f.Limit(0, mip.Expr{}.Plus(1/f.unit, reduced[j]), 0)
		}
	}
	g.cost.Add(p.Hours(), cost)
	f.bill.Add(1, g.cost)
	f.envelopBill(g, prices)
	return nil
}

// envelopBill keeps a group's bill within McCormick's envelopes of price times load. Every solution
// does so anyway, but the relaxation would let load move without any price to move it.
func (f *feeder) envelopBill(g *group, prices []mip.Expr) {
	hours := f.problem.Hours()
	var bill mip.Expr
	for t, price := range prices {
		loadKW := g.loadKW(t)
		if len(loadKW.Terms) == 0 {
			continue
		}
		leastKW, mostKW := g.loadRange(t, hours)
		low, high := f.span(price)
		paid := mip.Sum(f.Continuous(-mip.Inf, mip.Inf, 0).Times(f.unit * f.unitKW))
		tangent := func(atPrice, atKW float64) mip.Expr {
			return constant(-atPrice*atKW).Plus(atPrice, loadKW).Plus(atKW, price)
		}
		f.atMost(tangent(low, leastKW), paid, f.unit*f.unitKW)
		f.atMost(tangent(high, mostKW), paid, f.unit*f.unitKW)
		f.atMost(paid, tangent(low, mostKW), f.unit*f.unitKW)
		f.atMost(paid, tangent(high, leastKW), f.unit*f.unitKW)
		bill.Add(hours, paid)
	}
	for _, d := range g.members {
		bill.Add(1, d.Usage().Inconvenience)
	}
	f.Limit(0, mip.Expr{}.Plus(1/f.unitMoney(), bill.Plus(-1, g.cost)), 0)
}

// loadRange returns limits on a group's load in slot t.
func (g *group) loadRange(t int, hours float64) (leastKW, mostKW float64) {
	for _, d := range g.members {
		if t >= d.device.From && t < d.device.To {
			form := device.FormOf(d.device, hours)
			leastKW, mostKW = leastKW-form.ExportKW, mostKW+form.PeakKW
		}
	}
	if g.floorKW != nil {
		leastKW = max(leastKW, g.floorKW[t])
	}
	if g.roomKW != nil {
		mostKW = min(mostKW, g.roomKW[t])
	}
	return leastKW, mostKW
}

// variableCosts returns what a value of 1 costs for each variable, per hour of a slot.
func (m *model) variableCosts(p *device.Program, prices []mip.Expr) (costs []mip.Expr) {
	for _, v := range p.Variables {
		cost := constant(v.Inconvenience / m.problem.Hours())
		for k, kw := range v.PowerKW {
			cost.Add(kw, prices[v.Start+k])
		}
		costs = append(costs, cost)
	}
	return costs
}

// costRange returns the most by which the continuous variables can change the whole cost.
func (m *model) costRange(p *device.Program, costs []mip.Expr) (most float64) {
	for j, v := range p.Variables {
		if low, high := m.span(costs[j]); !v.Binary {
			most += max(-low, high) * (v.High - v.Low)
		}
	}
	return most
}

// addDual returns the dual of a condition whose variables are numbered from first on.
func (m *model) addDual(c condition, first mip.Var, limit float64) mip.Expr {
	if c.most == 0 {
		return m.price(-limit, limit)
	}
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

// splitCoupled returns a program with only the rows that have no binaries, and the rows that have both
// sorts of variable.
func splitCoupled(p *device.Program) (uncoupled *device.Program, coupled []device.Row) {
	uncoupled = &device.Program{Variables: p.Variables}
	binary := func(term mip.Term) bool { return p.Variables[term.Var].Binary }
	for _, row := range p.Rows {
		if !slices.ContainsFunc(row.Terms, binary) {
			uncoupled.Rows = append(uncoupled.Rows, row)
		} else if slices.ContainsFunc(row.Terms, func(term mip.Term) bool { return !binary(term) }) {
			coupled = append(coupled, row)
		}
	}
	return uncoupled, coupled
}

// conditionsOf returns those of some rows, less the ones that the variables' limits imply.
func conditionsOf(p *device.Program, rows []device.Row) (conditions []condition) {
	for _, row := range rows {
		low, high := 0.0, 0.0
		for _, term := range row.Terms {
			v := p.Variables[term.Var]
			low, high = low+min(term.Coef*v.Low, term.Coef*v.High), high+max(term.Coef*v.Low, term.Coef*v.High)
		}
		sum := mip.Sum(row.Terms...)
		if low < row.Low || row.Low == row.High {
			conditions = append(conditions, condition{slack: constant(-row.Low).Plus(1, sum), most: min(high, row.High) - row.Low})
		}
		if high > row.High && row.High > row.Low {
			conditions = append(conditions, condition{slack: constant(row.High).Plus(-1, sum), most: row.High - max(low, row.Low)})
		}
	}
	return conditions
}

// limitsOf returns the limits of the continuous variables.
func limitsOf(p *device.Program) (conditions []condition) {
	for j, v := range p.Variables {
		if v.Binary {
			continue
		}
		value, width := mip.Sum(mip.Var(j).Times(1)), v.High-v.Low
		conditions = append(conditions, condition{slack: constant(-v.Low).Plus(1, value), most: width})
		if width > 0 {
			conditions = append(conditions, condition{slack: constant(v.High).Plus(-1, value), most: width})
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
			if m.slackWork > m.mostSlackWork {
				return ErrTooLarge
			}
			lp := &mip.Model{Maximize: true}
			p.AddTo(lp)
			lp.AddObjective(1, c.slack)
			solved, err := mip.Solve(ctx, lp, mip.Options{Relax: true})
			m.slackWork += device.HandoverWork + solved.Work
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
