package market

import (
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/contracted"
	"offpeak/mip"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

// groupBlock is a group's part of a model.
//
// Its preemptive devices, the taps, answer the cheaper price plus a toll on the room that
// they share, which is exact for the room that the cycles leave. Whether the cycles of a
// coupled group start where they should cannot be stated so. Instead, rows say that no
// known schedule is cheaper, and more are added whenever a solution shows them missing.
type groupBlock struct {
	household int
	devices   []int
	roomKW    []float64
	taps      []tapBlock
	cycles    []*cycleBlock
	// cost is the bill plus inconvenience.
	cost mip.Expr
	seen map[string]bool
}

type tapBlock struct {
	*program.Block
	index int
}

type cycleBlock struct {
	device  *grid.Device
	index   int
	options []cycleOption
}

type cycleOption struct {
	run grid.Run
	// cost is the bill plus inconvenience, in terms of prices.
	cost  mip.Expr
	taken mip.Expr
}

func (m *model) addGroup(g *groupBlock, known []*grid.Plan, confine bool) {
	p := m.problem
	m.groups = append(m.groups, g)
	tolls := m.addTolls(g)
	loadKW := map[int]mip.Expr{}
	var bill mip.Expr
	for _, index := range g.devices {
		d := &p.Households[g.household].Devices[index]
		if d.Kind == grid.Preemptive {
			block := m.tariffWith(tolls, d).AddDevice(&m.Model, d, nil)
			g.taps = append(g.taps, tapBlock{block, index})
			bill.Add(1, block.Bill)
			g.cost.Add(1, block.Inconvenience)
			for i, kw := range block.Power {
				m.poolKW[d.From+i].Add(1, kw)
				m.mostPoolKW[d.From+i] += d.MaxKW
				loadKW[d.From+i] = loadKW[d.From+i].Plus(1, kw)
			}
			continue
		}
		c := m.newCycle(g, index, known, confine)
		cost, inconvenience := m.addCycle(c, tolls, len(g.devices) == 1)
		bill.Add(1, cost.Plus(-1, inconvenience))
		g.cost.Add(1, inconvenience)
		for _, o := range c.options {
			for i, kw := range d.ProfileKW {
				loadKW[o.run.Start+i] = loadKW[o.run.Start+i].Plus(kw, o.taken)
			}
		}
	}
	for t, roomKW := range g.roomKW {
		if load := loadKW[t]; len(load.Terms) > 0 || load.Const > 0 {
			m.atMost(load, constant(roomKW), m.unitKW)
		}
		if toll, ok := tolls[t]; ok { // only a full slot has a toll, so the tolls paid are known
			full := m.Binary(0)
			_, most := m.span(toll)
			m.zeroUnless(full, toll, most, m.unit)
			m.zeroIf(full, constant(roomKW).Plus(-1, loadKW[t]), roomKW, m.unitKW)
			bill.Add(-p.Hours()*roomKW, toll)
		}
	}
	m.bills.Add(1, bill)
	g.cost.Add(1, bill)
	for _, plan := range known {
		m.addRival(g, plan)
	}
}

// addTolls adds a price for room in each slot where the group's taps may run short of it.
// Making room moves each tap at most once, from its cheapest slot to its dearest.
func (m *model) addTolls(g *groupBlock) map[int]mip.Expr {
	if g.roomKW == nil {
		return nil
	}
	p, limit := m.problem, 0.0
	// handicap is how much dearer than its cheapest slot a slot is for any tap, at least.
	wantedKW, handicap := make([]float64, p.Slots), slices.Repeat([]float64{math.Inf(1)}, p.Slots)
	for _, index := range g.devices {
		d := &p.Households[g.household].Devices[index]
		var lows, highs []float64
		for t := d.From; t < d.To; t++ {
			if d.Kind != grid.Preemptive {
				wantedKW[t] += slices.Max(d.ProfileKW)
				continue
			}
			low, high := m.span(m.cheaper[t].Plus(1, constant(d.DelayCost*p.Hours()*float64(t-d.From))))
			lows, highs, wantedKW[t] = append(lows, low), append(highs, high), wantedKW[t]+d.MaxKW
		}
		if lows == nil {
			continue
		}
		cheapest := slices.Min(lows)
		limit += slices.Max(highs) - cheapest
		for i, low := range lows {
			handicap[d.From+i] = min(handicap[d.From+i], low-cheapest)
		}
	}
	tolls := map[int]mip.Expr{}
	for t := range p.Slots {
		if wantedKW[t] > g.roomKW[t] && limit > handicap[t] {
			tolls[t] = m.price(0, limit-handicap[t])
		}
	}
	return tolls
}

// tariffWith returns the prices that a tap answers.
func (m *model) tariffWith(tolls map[int]mip.Expr, d *grid.Device) *program.Tariff {
	f := &program.Tariff{
		Prices: make([]mip.Expr, d.To), Low: make([]float64, d.To), High: make([]float64, d.To),
		Hours: m.problem.Hours(), Unit: m.unit,
	}
	for t := d.From; t < d.To; t++ {
		f.Prices[t] = m.cheaper[t].Plus(1, tolls[t])
		f.Low[t], f.High[t] = m.span(f.Prices[t])
	}
	return f
}

// runCost returns a fixed run's bill plus inconvenience, in terms of prices.
func (m *model) runCost(d *grid.Device, run *grid.Run) mip.Expr {
	prices := m.ours
	if d.Kind == grid.Preemptive {
		prices = m.cheaper
	} else if len(run.CompetitorKW) > 0 {
		prices = m.theirs
	}
	cost := constant(scheduler.Inconvenience(d, run, m.problem.Hours()))
	for i, kw := range run.PowerKW {
		cost.Add(m.problem.Hours()*kw, prices[run.Start+i])
	}
	return merged(cost)
}

// newCycle lists the starts and suppliers that a cycle may take.
func (m *model) newCycle(g *groupBlock, index int, known []*grid.Plan, confine bool) *cycleBlock {
	d := &m.problem.Households[g.household].Devices[index]
	c, alone := &cycleBlock{device: d, index: index}, len(g.devices) == 1
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		isKnown := func(plan *grid.Plan) bool { return plan.Households[g.household].Devices[index].Start == start }
		if g.roomKW != nil && !(&contracted.Job{Device: d}).Fits(start, g.roomKW) || confine && !alone && !slices.ContainsFunc(known, isKnown) {
			continue
		}
		run := grid.Run{ID: d.ID, Start: start, PowerKW: d.ProfileKW}
		c.options = append(c.options, cycleOption{run: run, cost: m.runCost(d, &run)})
		if m.theirs != nil {
			run.CompetitorKW = d.ProfileKW
			c.options = append(c.options, cycleOption{run: run, cost: m.runCost(d, &run)})
		}
	}
	all, lead := slices.Clone(c.options), 3*scheduler.TieTolerance*m.problem.PriceScale()*d.Energy(m.problem.Hours())
	c.options = slices.DeleteFunc(c.options, func(o cycleOption) bool {
		return slices.ContainsFunc(all, func(rival cycleOption) bool {
			if !alone && rival.run.Start != o.run.Start {
				return false
			}
			least, _ := m.span(o.cost.Plus(-1, rival.cost))
			return least > lead
		})
	})
	g.cycles = append(g.cycles, c)
	return c
}

// addCycle adds the choice among a cycle's options. It returns their cost with tolls, and
// the inconvenience in that. A cycle that is alone in its group takes a cheapest option.
func (m *model) addCycle(c *cycleBlock, tolls map[int]mip.Expr, alone bool) (cost, inconvenience mip.Expr) {
	hours := m.problem.Hours()
	var one mip.Expr
	tolled := make([]mip.Expr, len(c.options))
	for k := range c.options {
		o := &c.options[k]
		if o.taken = constant(1); len(c.options) > 1 {
			o.taken = mip.Sum(m.Binary(0).Times(1))
		}
		one.Add(1, o.taken)
		inconvenience.Add(scheduler.Inconvenience(c.device, &o.run, hours), o.taken)
		tolled[k] = o.cost
		for i, kw := range o.run.PowerKW {
			t := o.run.Start + i
			if tolled[k] = tolled[k].Plus(hours*kw, tolls[t]); o.run.CompetitorKW == nil {
				m.cycleKW[t].Add(kw, o.taken)
			} else {
				m.awayKW[t].Add(kw, o.taken)
			}
		}
	}
	for t := c.device.From; t < c.device.To; t++ {
		m.mostAwayKW[t] += slices.Max(c.device.ProfileKW)
	}
	if len(c.options) == 1 {
		return tolled[0], inconvenience
	}
	m.Limit(1, one, 1)
	cost = m.named(m.chosen(c.options, tolled))
	for k := 0; alone && k < len(c.options); k++ {
		m.atMost(cost, c.options[k].cost, m.unitMoney())
	}
	return cost, inconvenience
}

// named returns a variable that equals an amount of money, to keep the rows that use it short.
func (m *model) named(e mip.Expr) mip.Expr {
	v := m.Continuous(-mip.Inf, mip.Inf, 0)
	m.Limit(0, mip.Sum(v.Times(-1)).Plus(1/m.unitMoney(), e), 0)
	return mip.Sum(v.Times(m.unitMoney()))
}

// chosen returns the amount of the option that is taken. Each price is split into a part
// for each option that uses it, all zero but that option's, which is the convex hull.
func (m *model) chosen(options []cycleOption, amounts []mip.Expr) mip.Expr {
	var sum mip.Expr
	var prices []mip.Var
	parts, users := map[mip.Var]mip.Expr{}, map[mip.Var]mip.Expr{}
	for k, o := range options {
		sum.Add(amounts[k].Const, o.taken)
		for _, term := range merged(amounts[k]).Terms {
			width := m.widths[term.Var]
			part := m.Continuous(0, width, 0)
			m.Limit(-mip.Inf, mip.Sum(part.Times(1)).Plus(-width, o.taken), 0)
			sum.Terms = append(sum.Terms, part.Times(term.Coef))
			if _, ok := parts[term.Var]; !ok {
				prices = append(prices, term.Var)
			}
			parts[term.Var], users[term.Var] = parts[term.Var].With(part.Times(1)), users[term.Var].Plus(1, o.taken)
		}
	}
	for _, v := range prices {
		rest := mip.Sum(v.Times(1)).Plus(-1, parts[v])
		m.Limit(0, rest, mip.Inf)
		m.Limit(-mip.Inf, rest.Plus(m.widths[v], users[v]), m.widths[v])
	}
	return sum
}

func (c *cycleBlock) run(values []float64) grid.Run {
	return c.options[slices.IndexFunc(c.options, func(o cycleOption) bool { return o.taken.Value(values) > 0.5 })].run
}

// addRival has a group with a limit pay no more than its schedule in a plan would cost,
// and reports whether that is new. Without cycles, it only tightens the relaxation.
func (m *model) addRival(g *groupBlock, plan *grid.Plan) bool {
	if g.roomKW == nil || len(g.devices) == 1 && len(g.taps) == 0 {
		return false
	}
	var cost mip.Expr
	for _, index := range g.devices {
		cost.Add(1, m.runCost(&m.problem.Households[g.household].Devices[index], &plan.Households[g.household].Devices[index]))
	}
	cost = merged(cost)
	key := fmt.Sprintf("%.11v", cost)
	if g.seen[key] {
		return false
	}
	if len(g.seen) == 0 {
		g.cost = m.named(g.cost)
	}
	g.seen[key] = true
	m.atMost(g.cost, cost, m.unitMoney())
	return true
}
