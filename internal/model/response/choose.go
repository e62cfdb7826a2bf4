package response

import (
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/internal/model/contracted"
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
		return s.blame(g, err)
	}
	return nil
}

// schedule is respond for a group that the feeder does not carry.
func (s *State) schedule(g *group, prefer preference) error {
	g.tied = len(g.devices) > 1
	for _, d := range g.devices {
		s.price(d)
	}
	if len(g.devices) == 1 {
		if !s.choose(g, g.devices[0], g.roomKW, prefer) {
			return contracted.ErrNoRoom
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
		d.AddTo(s.roomKW, 1)
		s.choose(g, d, s.roomKW, prefer)
		d.AddTo(s.roomKW, -1)
		s.feeder.add(d, 1)
	}
	for _, d := range g.devices {
		s.feeder.add(d, -1)
	}
}

// solveJointly finds a cheapest schedule under the limit. Nudges far smaller than a tie
// steer it among equally cheap ones.
func (s *State) solveJointly(g *group, prefer preference) error {
	for t := g.from; t < g.to && prefer != nudged; t++ {
		if s.nudges[t] = float64(t); prefer == profitable {
			s.nudges[t] = s.feeder.poolCost(t, g.demandKW/float64(g.to-g.from))
		}
	}
	window := s.nudges[g.from:g.to]
	low, spread := slices.Min(window), slices.Max(window)-slices.Min(window)
	for _, d := range g.devices {
		for i := 0; i < len(d.Costs) && spread > 0; i++ {
			d.Costs[i] += s.tie / 4 * (d.mean(s.nudges, d.From+i) - low) / spread
		}
	}
	err := s.solver.Solve(g.jobs, g.roomKW, g.fitting, s.GroupWork)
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
		d.AddTo(s.roomKW, -1)
	}
}

func (s *State) fits(g *group) bool {
	if g.roomKW == nil {
		return true
	}
	s.leaveRoom(g)
	for t := g.from; t < g.to; t++ {
		if s.roomKW[t] < -contracted.Slack*g.roomKW[t] {
			return false
		}
	}
	return true
}

// mean returns a series' value in an option, weighted by the profile for a cycle.
func (d *device) mean(series []float64, option int) float64 {
	if d.WindowKW != nil {
		return series[option]
	}
	sum := 0.0
	for i, value := range series[option : option+len(d.ProfileKW)] {
		sum += d.ProfileKW[i] * value
	}
	return sum / d.DemandKW
}

// price works out the unit costs of the device's options.
func (s *State) price(d *device) {
	f, delay := &s.feeder, d.DelayCost*s.hours
	s.work += len(d.Costs) * (2 + len(d.ProfileKW))
	for i := range d.Costs {
		price := d.mean(f.prices, d.From+i)
		if f.quotes != nil {
			premium := price - d.mean(f.quotes, d.From+i)
			if d.WindowKW == nil {
				d.premiums[i] = premium
			}
			if premium > 0 {
				price -= premium
			}
		}
		d.Costs[i] = price + delay*float64(i)
	}
}

// costAt returns what the group's schedule costs it at other prices, per hour of a slot.
func (s *State) costAt(g *group, prices []float64) float64 {
	cost := 0.0
	for _, d := range g.devices {
		delay := d.DelayCost * s.hours
		for i, kw := range d.WindowKW {
			cost += kw * (min(prices[d.From+i], s.feeder.quoteAt(d.From+i, prices[d.From+i])) + delay*float64(i))
		}
		for i, kw := range d.ProfileKW {
			price := prices[d.Start+i]
			if d.away {
				price = s.feeder.quoteAt(d.Start+i, price)
			}
			cost += kw * (price + delay*float64(d.Start-d.From))
		}
		s.work += len(d.WindowKW) + len(d.ProfileKW)
	}
	return cost
}

// choose gives one device a cheapest run within roomKW, which may be nil. If it has
// none, it keeps its run, and choose returns false.
func (s *State) choose(g *group, d *device, roomKW []float64, prefer preference) bool {
	s.work += 20 + 3*len(d.Costs)
	if d.WindowKW != nil {
		return s.fill(g, d, roomKW, prefer)
	}
	least := math.Inf(1)
	for i, cost := range d.Costs {
		if cost < least && (roomKW == nil || d.Fits(d.From+i, roomKW)) {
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
			if rank = s.nudges[start]; away {
				rank = 1 - rank
			}
		}
		if choices++; rank < best {
			best, d.Start, d.away = rank, start, away
		}
	}
	for i, cost := range d.Costs {
		start := d.From + i
		if cost > least+s.tie || roomKW != nil && !d.Fits(start, roomKW) {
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

// limitKW returns the most that a preemptive device can draw in an option.
func (d *device) limitKW(i int, roomKW []float64) float64 {
	if roomKW == nil || roomKW[d.From+i] >= d.MaxKW {
		return d.MaxKW
	}
	if kw := roomKW[d.From+i]; kw > crumb*d.MaxKW {
		return kw
	}
	return 0
}

// crumb is the share of a power that is rounding error.
const crumb = 1e-12

// fill is choose for a preemptive device.
func (s *State) fill(g *group, d *device, roomKW []float64, prefer preference) bool {
	// Prices move a little at a time, so the order needs little mending.
	for i := 1; i < len(d.order); i++ {
		for k := i; k > 0 && d.Costs[d.order[k]] < d.Costs[d.order[k-1]]; k-- {
			d.order[k], d.order[k-1] = d.order[k-1], d.order[k]
			s.work++
		}
	}
	needKW, marginal := d.DemandKW, math.NaN()
	for _, i := range d.order {
		if needKW -= d.limitKW(i, roomKW); needKW <= 3*contracted.Slack*d.DemandKW {
			marginal = d.Costs[i]
			break
		}
	}
	if math.IsNaN(marginal) {
		return false
	}
	needKW, s.tied = d.DemandKW, s.tied[:0]
	for i, cost := range d.Costs {
		d.WindowKW[i] = 0
		if limit := d.limitKW(i, roomKW); cost < marginal-s.tie {
			d.WindowKW[i] = limit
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
		if needKW > crumb*d.DemandKW {
			d.WindowKW[i] = min(needKW, d.limitKW(i, roomKW))
			needKW -= d.WindowKW[i]
		}
	}
	return true
}

// level shares needKW among the tied slots so that the last kW costs the provider the
// same in each. What a slot takes is piecewise linear in that cost, with known knots.
func (s *State) level(d *device, roomKW []float64, needKW float64) {
	f := &s.feeder
	s.knots = append(s.knots[:0], math.Inf(-1), math.Inf(1))
	for _, i := range s.tied {
		s.knots = f.appendKnots(s.knots, d.From+i, d.limitKW(i, roomKW))
	}
	slices.Sort(s.knots)
	s.work += 20 * len(s.knots)
	taken := func(i int, cost float64) float64 {
		return min(max(f.poolKWAt(d.From+i, cost), 0), d.limitKW(i, roomKW))
	}
	total := func(cost float64) (sum float64) {
		for _, i := range s.tied {
			sum += taken(i, cost)
		}
		return sum
	}
	low, high := 0, len(s.knots)-1
	for high-low > 1 {
		if middle := (low + high) / 2; total(s.knots[middle]) < needKW {
			low = middle
		} else {
			high = middle
		}
	}
	below, above := total(s.knots[low]), total(s.knots[high])
	share := 1.0
	if above > needKW && above > below {
		share = max(needKW-below, 0) / (above - below)
	}
	for _, i := range s.tied {
		least, most := taken(i, s.knots[low]), taken(i, s.knots[high])
		if kw := min(least+share*(most-least), most); kw > crumb*d.DemandKW {
			d.WindowKW[i] = kw
		}
	}
}
