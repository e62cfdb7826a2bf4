package response

import (
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// preference says which of several cheapest schedules to take.
type preference int

const (
	earliest   preference = iota
	profitable            // for the provider
	nudged                // by State.nudges, lowest first
)

// respond gives the group a cheapest schedule at the feeder's prices.
func (s *State) respond(g *group, prefer preference) error {
	s.feeder.addGroup(g, -1)
	err := s.schedule(g, prefer)
	g.placed = err == nil
	s.feeder.addGroup(g, 1)
	if err != nil {
		return blame(&s.problem.Households[g.household], g.sources(), err)
	}
	return nil
}

// schedule is respond for a group that the feeder does not carry.
func (s *State) schedule(g *group, prefer preference) error {
	if g.general {
		return s.scheduleGenerally(g, prefer)
	}
	g.tied = len(g.devices) > 1
	for _, d := range g.devices {
		s.price(d)
	}
	if len(g.devices) == 1 {
		if !s.choose(g, g.devices[0], g.roomKW, prefer) {
			return ErrNoRoom
		}
		return nil
	}
	if err := s.solveJointly(g, prefer); err != nil {
		return err
	}
	s.shuffle(g, prefer)
	return nil
}

// shuffle moves each device of a cheapest schedule within the room that the others leave.
func (s *State) shuffle(g *group, prefer preference) {
	s.leaveRoom(g)
	for _, d := range g.devices {
		s.feeder.add(d, 1)
	}
	for _, d := range g.devices {
		s.feeder.add(d, -1)
		d.addTo(s.roomKW, 1)
		s.choose(g, d, s.roomKW, prefer)
		d.addTo(s.roomKW, -1)
		s.feeder.add(d, 1)
	}
	for _, d := range g.devices {
		s.feeder.add(d, -1)
	}
}

// rank sets the nudges in a group's slots to suit the preference.
func (s *State) rank(g *group, prefer preference) {
	for t := g.from; t < g.to && prefer != nudged; t++ {
		s.nudges[t] = float64(t)
		if prefer == profitable {
			s.nudges[t] = s.feeder.poolCost(t, g.demandKW/float64(g.to-g.from))
		}
	}
}

// solveJointly finds a cheapest schedule under the limit, and among those one that suits the preference.
func (s *State) solveJointly(g *group, prefer preference) error {
	s.rank(g, prefer)
	nudge(g.jobs, s.nudges, g.from, g.to, s.tie)
	toBeat := math.Inf(1)
	if g.fitting {
		toBeat = totalCost(g.jobs)
	}
	err := s.solver.solve(g.jobs, g.roomKW, toBeat, s.GroupWork)
	g.fitting = g.fitting || err == nil
	for _, d := range g.devices {
		s.price(d)
	}
	return err
}

// scatter sets random nudges for a group.
func (s *State) scatter(g *group, seed uint64) {
	var random rand.PCG
	random.Seed(seed, 0)
	for t := g.from; t < g.to; t++ {
		s.nudges[t] = float64(random.Uint64()>>11) / (1 << 53)
	}
}

// leaveRoom sets s.roomKW to the room that the group's schedule leaves.
func (s *State) leaveRoom(g *group) {
	s.roomKW = append(s.roomKW[:0], g.roomKW...)
	for _, d := range g.devices {
		d.addTo(s.roomKW, -1)
	}
}

func (s *State) fits(g *group) bool {
	if g.roomKW == nil {
		return true
	}
	s.leaveRoom(g)
	for t := g.from; t < g.to; t++ {
		if s.roomKW[t] < -device.FitTolerance*g.roomKW[t] {
			return false
		}
	}
	return true
}

// price works out the unit costs of the device's options.
func (s *State) price(d *member) {
	f, delay := &s.feeder, d.DelayCost*s.hours
	s.work += len(d.costs) * (2 + len(d.ProfileKW))
	for i := range d.costs {
		price := d.mean(f.prices, d.From+i)
		if f.quotes != nil {
			premium := price - d.mean(f.quotes, d.From+i)
			if !d.Divisible {
				d.premiums[i] = premium
			}
			if premium > 0 {
				price -= premium
			}
		}
		d.costs[i] = price + delay*float64(i)
	}
}

// costAt returns what the group's schedule costs it at other prices, per hour of a slot.
func (s *State) costAt(g *group, prices []float64) float64 {
	cost := 0.0
	for _, d := range g.devices {
		if d.General {
			cost += device.Cost(d.Device, &grid.Run{Start: d.From, PowerKW: d.windowKW}, prices, s.hours) / s.hours
			s.work += 4 * len(d.windowKW)
			continue
		}
		delay := d.DelayCost * s.hours
		for i, kw := range d.windowKW {
			cost += kw * (min(prices[d.From+i], quoteAt(s.problem, d.From+i, prices[d.From+i])) + delay*float64(i))
		}
		for i, kw := range d.ProfileKW {
			price := prices[d.start+i]
			if d.away {
				price = quoteAt(s.problem, d.start+i, price)
			}
			cost += kw * (price + delay*float64(d.start-d.From))
		}
		s.work += len(d.windowKW) + len(d.ProfileKW)
	}
	return cost
}

// choose gives one device a cheapest run within roomKW, which may be nil. If it has
// none, it keeps its run, and choose returns false.
func (s *State) choose(g *group, d *member, roomKW []float64, prefer preference) bool {
	s.work += 20 + 3*len(d.costs)
	if d.Divisible {
		return s.fill(g, d, roomKW, prefer)
	}
	least := math.Inf(1)
	for i, cost := range d.costs {
		if cost < least && (roomKW == nil || device.FitsAt(d.ProfileKW, d.From+i, roomKW)) {
			least = cost
		}
	}
	best, choices := math.Inf(1), 0
	consider := func(start int, away bool) {
		rank := 0.0
		switch {
		case prefer == profitable && !away:
			rank = s.feeder.cycleCost(start, d.ProfileKW)
			s.work += 3 * len(d.ProfileKW)
		case prefer == nudged:
			rank = s.nudges[start]
			if away {
				rank = 1 - rank
			}
		}
		choices++
		if rank < best {
			best, d.start, d.away = rank, start, away
		}
	}
	for i, cost := range d.costs {
		start := d.From + i
		if cost > least+s.tie || roomKW != nil && !device.FitsAt(d.ProfileKW, start, roomKW) {
			continue
		}
		f := &s.feeder
		dearer := d.premiums[i] > f.sameTie
		if !dearer {
			consider(start, false)
		}
		if dearer || f.quotes != nil && !f.loyal && d.premiums[i] >= -f.sameTie && f.releases(start, d.ProfileKW) {
			consider(start, true)
		}
	}
	g.tied = g.tied || choices > 1
	return choices > 0
}

// limitKW returns the most that a divisible device can draw in an option.
func (d *member) limitKW(i int, roomKW []float64) float64 {
	if roomKW == nil || roomKW[d.From+i] >= d.MaxKW {
		return d.MaxKW
	}
	if kw := roomKW[d.From+i]; kw > rounding*d.MaxKW {
		return kw
	}
	return 0
}

// fill is choose for a divisible device.
func (s *State) fill(g *group, d *member, roomKW []float64, prefer preference) bool {
	// Prices move a little at a time, so the order needs little mending.
	for i := 1; i < len(d.order); i++ {
		for k := i; k > 0 && d.costs[d.order[k]] < d.costs[d.order[k-1]]; k-- {
			d.order[k], d.order[k-1] = d.order[k-1], d.order[k]
			s.work++
		}
	}
	needKW, marginal := d.DemandKW, math.NaN()
	for _, i := range d.order {
		needKW -= d.limitKW(i, roomKW)
		if needKW <= 3*device.FitTolerance*d.DemandKW {
			marginal = d.costs[i]
			break
		}
	}
	if math.IsNaN(marginal) {
		return false
	}
	needKW, s.tied = d.DemandKW, s.tied[:0]
	for i, cost := range d.costs {
		d.windowKW[i] = 0
		if limit := d.limitKW(i, roomKW); cost < marginal-s.tie {
			d.windowKW[i] = limit
			needKW -= limit
		} else if cost <= marginal+s.tie && limit > 0 {
			s.tied = append(s.tied, i)
		}
	}
	g.tied = g.tied || len(s.tied) > 1
	if len(s.tied) > 1 && prefer == profitable {
		s.level(d, roomKW, needKW)
		return true
	}
	if prefer == nudged {
		slices.SortFunc(s.tied, func(i, k int) int { return int(math.Copysign(1, s.nudges[d.From+i]-s.nudges[d.From+k])) })
	}
	for _, i := range s.tied {
		if needKW > rounding*d.DemandKW {
			d.windowKW[i] = min(needKW, d.limitKW(i, roomKW))
			needKW -= d.windowKW[i]
		}
	}
	return true
}

// level shares needKW among the tied options as suits the provider.
func (s *State) level(d *member, roomKW []float64, needKW float64) {
	s.limitsKW = s.limitsKW[:0]
	for _, i := range s.tied {
		s.limitsKW = append(s.limitsKW, d.limitKW(i, roomKW))
	}
	s.feeder.level(d.From, s.tied, s.limitsKW, needKW)
	for k, i := range s.tied {
		if kw := s.limitsKW[k]; kw > rounding*d.DemandKW {
			d.windowKW[i] = kw
		}
	}
}
