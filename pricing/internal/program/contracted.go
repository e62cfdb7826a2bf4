package program

import (
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// group is the devices that compete for one household's contracted power. Most are one device,
// for which the functions here add nothing.
//
// Divisible devices answer the price plus a toll on the room that they share, which is exact for
// the room that the other devices leave. Whether those start where they should cannot be stated
// so. Instead, rows say that no known rival schedule is cheaper, and more are added whenever a
// solution shows them missing.
type group struct {
	members []*member
	// roomKW is by slot, and nil if the devices cannot exceed it.
	roomKW []float64
	// general says that some device is of a general kind. floorKW is as in device.Budgets.
	general bool
	floorKW []float64
	// cost is the bill plus inconvenience. It is set only with roomKW, or if general is.
	cost mip.Expr
	// rivals holds the cost, as text, of each rival schedule that has a row.
	rivals map[string]bool
}

// shared reports whether several devices use the room.
func (g *group) shared() bool { return len(g.members) > 1 }

func (g *group) loadKW(t int) (kw mip.Expr) {
	for _, d := range g.members {
		if t >= d.device.From && t < d.device.To {
			kw.Add(1, d.Usage().Power[t-d.device.From])
		}
	}
	return kw
}

func (m *model) limitToRoom(g *group) {
	for t, roomKW := range g.roomKW {
		if load := g.loadKW(t); len(load.Terms) > 0 || load.Const > 0 {
			m.atMost(load, constant(roomKW), m.unitKW)
		}
	}
}

// addTolls adds a price for room in each slot where the group's divisible devices may run short
// of it. Making room moves each at most once, from its cheapest slot to its dearest.
func (m *model) addTolls(g *group, prices []mip.Expr) map[int]mip.Expr {
	if g.roomKW == nil {
		return nil
	}
	p, limit := m.problem, 0.0
	// handicap is the least by which a slot is dearer than the cheapest, for any of those devices.
	wantedKW, handicap := make([]float64, p.Slots), slices.Repeat([]float64{math.Inf(1)}, p.Slots)
	for _, member := range g.members {
		d, form := member.device, device.FormOf(member.device, p.Hours())
		var lows, highs []float64
		for t := d.From; t < d.To; t++ {
			wantedKW[t] += form.PeakKW
			low, high := m.span(prices[t].Plus(m.unit, constant(m.delay(d, t-d.From))))
			lows, highs = append(lows, low), append(highs, high)
		}
		if !form.Divisible {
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

// refundTolls allows a toll only in a slot that is full. The tolls in the blocks' bills are
// then known, and nobody really pays them.
func (f *feeder) refundTolls(g *group, tolls map[int]mip.Expr) {
	if g.roomKW == nil {
		return
	}
	for t, roomKW := range g.roomKW {
		toll, tolled := tolls[t]
		if !tolled {
			continue
		}
		full := f.Binary(0)
		_, most := f.span(toll)
		f.zeroUnless(full, toll, most, f.unit)
		f.zeroIf(full, constant(roomKW).Plus(-1, g.loadKW(t)), roomKW, f.unitKW)
		g.cost.Add(-f.problem.Hours()*roomKW, toll)
	}
	f.bill.Add(1, g.cost)
	for _, d := range g.members {
		g.cost.Add(1, d.Usage().bill.Plus(1, d.Usage().Inconvenience))
	}
}

// addRival has a group pay no more than its schedule in a plan would cost, and reports whether
// that is new. If all its devices are divisible, this only tightens the relaxation.
func (m *model) addRival(g *group, s supply, plan *grid.Plan) bool {
	if g.roomKW == nil && !g.general {
		return false
	}
	var cost mip.Expr
	for _, d := range g.members {
		ours, theirs := s.ours, s.theirs
		if d.Usage().competitorKW == nil {
			ours, theirs = s.cheaper, s.cheaper
		}
		cost.Add(1, m.runCost(d.device, d.places[0].in(plan), ours, theirs))
	}
	cost = merged(cost)
	key := fmt.Sprintf("%.11v", cost)
	if g.rivals[key] {
		return false
	}
	if len(g.rivals) == 0 {
		g.cost = m.alias(g.cost, m.unitMoney())
	}
	g.rivals[key] = true
	m.atMost(g.cost, cost, m.unitMoney())
	return true
}

// runCost returns a given run's bills plus its inconvenience, in terms of both suppliers' prices.
func (m *model) runCost(d *grid.Device, run *grid.Run, ours, theirs []mip.Expr) mip.Expr {
	hours := m.problem.Hours()
	cost := constant(device.Inconvenience(d, run, hours))
	for i, kw := range run.PowerKW {
		cost.Add(hours*kw, ours[run.Start+i])
	}
	for i, kw := range run.CompetitorKW {
		cost.Add(hours*kw, theirs[run.Start+i].Plus(-1, ours[run.Start+i]))
	}
	return cost
}
