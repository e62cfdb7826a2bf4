package search

import (
	"math"
	"slices"

	"offpeak/pricing/internal/flat"
)

// clearingRounds limits how often non-preemptive units may upset a clearing by answering its prices.
const clearingRounds = 6

// clearing changes prices by a little, so that preemptive units can be given a wanted load and
// still have a cheapest run. It is a flow of least cost between slots, by shortest paths: a unit
// carries power from a slot that it uses to one with room, and the prices are the potentials.
type clearing struct {
	*flat.Model
	state  *flat.State
	loadKW []float64
	// Prices stay between low and high. So only the options in doubtful can change, and doubters
	// lists them by slot.
	low, high []float64
	doubtful  [][]int
	doubters  [][]int
	// These describe the paths from one slot: their length and their last leg.
	distance []float64
	leg      []leg
	reached  []bool
	workLeft int64
}

// leg is a unit that carries power between a slot and the one before it on a path.
type leg struct{ unit, before int }

// newClearing works on s, whose prices may move by reach each way.
func newClearing(m *flat.Model, s *flat.State, reach float64, work int64) *clearing {
	vector := func() []float64 { return make([]float64, m.Slots) }
	c := &clearing{
		Model: m, state: s, workLeft: work, loadKW: vector(), low: vector(), high: vector(), distance: vector(),
		doubtful: make([][]int, len(m.Preemptive)), doubters: make([][]int, m.Slots), leg: make([]leg, m.Slots), reached: make([]bool, m.Slots),
	}
	for t, price := range s.Prices {
		c.low[t], c.high[t] = max(price-reach, m.Low[t]), min(price+reach, m.High[t])
	}
	for i := range m.Preemptive {
		u := &m.Preemptive[i]
		costs := u.Costs(c.distance, s.Prices)
		dearestUsed, cheapestFree := math.Inf(-1), math.Inf(1)
		for o, cost := range costs {
			if c.spare(u, u.From+o, 1) > 0 {
				dearestUsed = max(dearestUsed, cost)
			}
			if c.spare(u, u.From+o, -1) > 0 {
				cheapestFree = min(cheapestFree, cost)
			}
		}
		for o, cost := range costs {
			if cost >= cheapestFree-2*reach && cost <= dearestUsed+2*reach {
				c.doubtful[i] = append(c.doubtful[i], u.From+o)
			}
		}
		if len(c.doubtful[i]) > 1 {
			for _, t := range c.doubtful[i] {
				c.doubters[t] = append(c.doubters[t], i)
			}
		}
	}
	m.Load(c.loadKW, s)
	return c
}

// spare returns the kW that a unit can give up in slot t if sign is 1, or take on if it is -1.
func (c *clearing) spare(u *flat.Preemptive, t int, sign float64) float64 {
	kw := c.state.Power[u.At+t-u.From]
	if sign < 0 {
		kw = u.MaxKW - kw
	}
	if kw <= flat.Negligible*min(u.MaxKW, u.SumKW) {
		return 0
	}
	return kw
}

// approach moves the load towards targetKW. With sign 1 it raises prices, to push load out of
// slots that have too much. With sign -1 it lowers them, to draw load in.
func (c *clearing) approach(targetKW []float64, sign float64) {
	small := 1e-9 * c.MeanKW
	surplus := func(t int) float64 { return sign * (c.loadKW[t] - targetKW[t]) }
	for source := range c.Slots {
		for surplus(source) > small && c.workLeft > 0 {
			sink := c.nearest(source, sign, func(t int) bool { return surplus(t) < -small })
			if sink < 0 {
				break
			}
			c.carry(source, sink, sign, min(surplus(source), -surplus(sink)))
		}
	}
}

// nearest finds the nearest slot that is wanted, by Dijkstra's method, and moves prices until each
// unit on the path to it is indifferent. It returns -1 if the prices' limits allow no path.
func (c *clearing) nearest(source int, sign float64, wanted func(int) bool) int {
	prices, limit := c.state.Prices, c.high
	if sign < 0 {
		limit = c.low
	}
	clear(c.reached)
	for t := range c.distance {
		c.distance[t] = math.Inf(1)
	}
	c.distance[source] = 0
	at, farthest := source, math.Inf(1)
	for !wanted(at) {
		c.reached[at] = true
		farthest = min(farthest, c.distance[at]+sign*(limit[at]-prices[at]))
		c.relax(at, sign)
		at = -1
		for t, distance := range c.distance {
			if !c.reached[t] && distance <= farthest && (at < 0 || distance < c.distance[at]) {
				at = t
			}
		}
		if at < 0 {
			return -1
		}
	}
	for t, reached := range c.reached {
		if reached {
			prices[t] = min(max(prices[t]+sign*(c.distance[at]-c.distance[t]), c.low[t]), c.high[t])
		}
	}
	return at
}

// relax extends the paths that end in a slot by one leg.
func (c *clearing) relax(from int, sign float64) {
	prices, tie := c.state.Prices, 1e-12*c.PriceScale
	for _, i := range c.doubters[from] {
		u := &c.Preemptive[i]
		if c.spare(u, from, sign) == 0 {
			continue
		}
		for _, to := range c.doubtful[i] {
			loss := sign * (prices[to] - prices[from] + u.Delay*float64(to-from))
			if loss < tie {
				loss = 0
			}
			if distance := c.distance[from] + loss; distance < c.distance[to] && c.spare(u, to, -sign) > 0 {
				c.distance[to], c.leg[to] = distance, leg{i, from}
			}
		}
		c.workLeft -= int64(3 * len(c.doubtful[i]))
	}
	c.workLeft -= int64(2 * (c.Slots + len(c.doubters[from])))
}

// carry moves as much of kw as it can along the path to sink.
func (c *clearing) carry(source, sink int, sign, kw float64) {
	for t := sink; t != source; t = c.leg[t].before {
		u := &c.Preemptive[c.leg[t].unit]
		kw = min(kw, c.spare(u, c.leg[t].before, sign), c.spare(u, t, -sign))
	}
	for t := sink; t != source; t = c.leg[t].before {
		u := &c.Preemptive[c.leg[t].unit]
		c.state.Power[u.At+c.leg[t].before-u.From] -= sign * kw
		c.state.Power[u.At+t-u.From] += sign * kw
	}
	c.loadKW[source] -= sign * kw
	c.loadKW[sink] += sign * kw
}

// restart lets the stores and the non-preemptive units respond to the prices, and reports whether any moved.
func (c *clearing) restart() (moved bool) {
	bills := make([]float64, c.Starts)
	c.Average(bills, c.state.Prices)
	for i := range c.NonPreemptive {
		costs := c.NonPreemptive[i].Costs(c.distance, bills)
		if best := flat.Cheapest(costs, 0); costs[best] < costs[c.state.Start[i]]-1e-9*c.PriceScale {
			c.state.Start[i], moved = best, true
		}
	}
	moved = c.Restock(c.state) || moved
	c.Load(c.loadKW, c.state)
	return moved
}

// cleared returns a true state whose prices are within reach of the given ones, and whose load is near targetKW.
func cleared(m *flat.Model, from *flat.State, targetKW []float64, reach float64, work int64) *flat.State {
	state, best := m.NewState(), m.NewState()
	state.Set(from)
	best.Set(from)
	c := newClearing(m, state, reach, work)
	// Where the target is out of reach, at least its peak may be kept.
	peakKW := slices.Repeat([]float64{slices.Max(targetKW)}, m.Slots)
	for moved, round := true, 0; moved && round < clearingRounds; round++ {
		c.approach(targetKW, 1)
		c.approach(targetKW, -1)
		c.approach(peakKW, 1)
		c.approach(peakKW, -1)
		moved = c.restart()
		m.Score(c.state)
		if c.state.Value > best.Value {
			best.Set(c.state)
		}
	}
	return best
}
