package device

import (
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
)

const (
	// defaultStartsWork is about a tenth of a second.
	defaultStartsWork = 50_000_000
	// HurriedStartsWork is for a request that waits for its answer.
	HurriedStartsWork = defaultStartsWork / 5
	// maxBounds limits the table of bounds, which only windows of many days fill.
	maxBounds = 1 << 21
)

// mode is what a device does in one slot.
type mode uint8

const (
	on    mode = iota // from its least power up
	short             // up to its least power
	off
)

// position is how a device enters a slot.
type position struct {
	startsLeft        int
	running, hadShort bool
}

// after returns the position that a mode leads to, if the limits allow the mode.
func (p position) after(m mode) (next position, allowed bool) {
	next = position{p.startsLeft, m == on || m == short && !p.running, p.hadShort || m == short}
	if next.running && !p.running {
		next.startsLeft--
	}
	return next, next.startsLeft >= 0 && (m != short || !p.hadShort)
}

// startsSearch chooses each slot's mode by branch and bound, in order of time.
//
// Given the modes, the cheapest powers are a greedy fill. The bound drops the demand for
// energy and pays a reward r per kW instead: for any r, a run costs at least
// r·demand + Σ (cost − r)·kW, and the least of that over the remaining slots comes from a
// table. The search takes the best bound of many rewards.
type startsSearch struct {
	costs, capsKW     []float64
	leastKW, demandKW float64
	order             []int
	maxStarts         int
	precision         float64
	// workLeft may fall to overdraft while no run has been found.
	workLeft, overdraft int

	rewards []float64
	// ahead has, by slot, position and reward, the least sum from there on. reachKW has, by
	// slot and position, the most that can still be drawn.
	ahead, reachKW []float64
	// sums has, by slot and reward, the bound's terms before that slot.
	sums []float64
	// Slots of one cost and cap share a tag. Two beginnings with the same sum of tags have
	// the same futures, so only the first is followed.
	tags [][3]uint64 // by mode
	seen map[[2]uint64]bool

	modes    []mode
	bestKW   []float64
	bestCost float64
}

// fillWithFewStarts returns the cheapest powers within capsKW that keep the device's
// limits, or nil if it finds none. It sets c.Unproven if it was cut off.
func (c *Chooser) fillWithFewStarts(d *grid.Device, costs, capsKW []float64) []float64 {
	slots := len(costs)
	s := startsSearch{
		costs: slices.Clone(costs), capsKW: capsKW, leastKW: LeastKW(d), demandKW: d.EnergyKWh / c.hours,
		maxStarts: min(d.MaxStarts, max(maxBounds/(32*slots), 1)), workLeft: c.StartsWork, overdraft: c.StartsWork - defaultStartsWork,
		seen: map[[2]uint64]bool{}, modes: make([]mode, slots), bestCost: math.Inf(1),
	}
	s.precision = c.Tie / 4 * s.demandKW
	s.mergeTies(c.Tie / 4)
	s.tabulate()
	s.visit(0, position{startsLeft: s.maxStarts}, 0, 0, 0)
	c.Unproven = c.Unproven || s.workLeft < 0 || s.maxStarts < d.MaxStarts
	return s.bestKW
}

// mergeTies makes costs equal that differ by rounding, and sets the order, rewards and tags.
func (s *startsSearch) mergeTies(tie float64) {
	var levels []float64
	for _, i := range cheapestFirst(s.costs) {
		if len(levels) == 0 || s.costs[i] > levels[len(levels)-1]+tie {
			levels = append(levels, s.costs[i])
		}
		s.costs[i] = levels[len(levels)-1]
	}
	s.order = cheapestFirst(s.costs)
	for i, cost := range s.costs {
		random := rand.NewPCG(math.Float64bits(cost), math.Float64bits(s.capsKW[i]))
		s.tags = append(s.tags, [3]uint64{on: random.Uint64(), short: random.Uint64()})
	}
	// The best reward is a slot's cost once all modes are chosen. Before that it may lie
	// outside them, where the modes make the run too short or too long.
	low, high := levels[0], levels[len(levels)-1]
	s.rewards = []float64{low - (high - low), high + (high - low), high + 8*(high-low)}
	stride := 1 + len(levels)*s.index(len(s.costs)+1, position{})/maxBounds
	for i := 0; i < len(levels); i += stride {
		s.rewards = append(s.rewards, levels[i])
	}
}

func (s *startsSearch) index(slot int, p position) int {
	i := 4 * (slot*(s.maxStarts+1) + p.startsLeft)
	if p.running {
		i++
	}
	if p.hadShort {
		i += 2
	}
	return i
}

// row returns the values of one index of a table that has one for each reward.
func (s *startsSearch) row(table []float64, i int) []float64 {
	return table[i*len(s.rewards):][:len(s.rewards)]
}

// span returns the powers that a mode allows in a slot.
func (s *startsSearch) span(slot int, m mode) (lowKW, highKW float64) {
	switch m {
	case on:
		return s.leastKW, s.capsKW[slot]
	case short:
		return 0, s.leastKW
	}
	return 0, 0
}

// term returns the least of (cost − reward)·kW.
func term(cost, reward, lowKW, highKW float64) float64 {
	if cost < reward {
		return (cost - reward) * highKW
	}
	return (cost - reward) * lowKW
}

func (s *startsSearch) tabulate() {
	slots, positions := len(s.costs), s.index(1, position{})
	s.reachKW = make([]float64, (slots+1)*positions)
	s.ahead, s.sums = make([]float64, len(s.reachKW)*len(s.rewards)), make([]float64, (slots+1)*len(s.rewards))
	for r, reward := range s.rewards {
		s.sums[r] = reward * s.demandKW
	}
	for i := slots*positions - 1; i >= 0; i-- {
		slot, p := i/positions, position{i % positions / 4, i&1 != 0, i&2 != 0}
		least := s.row(s.ahead, i)
		for _, m := range []mode{off, short, on} {
			next, allowed := p.after(m)
			if !allowed || m != off && s.capsKW[slot] == 0 {
				continue
			}
			lowKW, highKW := s.span(slot, m)
			s.reachKW[i] = max(s.reachKW[i], highKW+s.reachKW[s.index(slot+1, next)])
			for r, rest := range s.row(s.ahead, s.index(slot+1, next)) {
				if sum := rest + term(s.costs[slot], s.rewards[r], lowKW, highKW); m == off || sum < least[r] {
					least[r] = sum
				}
			}
		}
	}
}

// visit tries the modes from a slot on. Those before it draw from lowKW to highKW in all.
func (s *startsSearch) visit(slot int, p position, lowKW, highKW float64, tags uint64) {
	if slot == len(s.costs) {
		s.fill()
		return
	}
	key := [2]uint64{uint64(s.index(slot, p)), tags}
	if s.seen[key] {
		return
	}
	s.seen[key] = true
	s.workLeft -= 100 + 4*len(s.rewards)
	bounds := [...]float64{s.bound(slot, p, on, lowKW, highKW), s.bound(slot, p, short, lowKW, highKW), s.bound(slot, p, off, lowKW, highKW)}
	for s.workLeft >= 0 || s.bestKW == nil && s.workLeft >= s.overdraft {
		least := slices.Min(bounds[:])
		if least >= s.bestCost-s.precision {
			return
		}
		m := mode(slices.IndexFunc(bounds[:], func(bound float64) bool { return bound <= least+s.precision/8 }))
		if m == short && !p.running && bounds[off] <= least+s.precision/8 {
			m = off // a short slot is better kept for the end of a stretch
		}
		bounds[m], s.modes[slot] = math.Inf(1), m
		next, _ := p.after(m)
		low, high := s.span(slot, m)
		for r, sum := range s.row(s.sums, slot) {
			s.row(s.sums, slot+1)[r] = sum + term(s.costs[slot], s.rewards[r], low, high)
		}
		s.visit(slot+1, next, lowKW+low, highKW+high, tags+s.tags[slot][m])
	}
}

// bound returns the least that a run can cost with a mode in a slot, or infinity if there is none.
func (s *startsSearch) bound(slot int, p position, m mode, lowKW, highKW float64) float64 {
	next, allowed := p.after(m)
	low, high := s.span(slot, m)
	slackKW := 3 * FitTolerance * s.demandKW
	if !allowed || m != off && s.capsKW[slot] == 0 || lowKW+low > s.demandKW+slackKW ||
		highKW+high+s.reachKW[s.index(slot+1, next)] < s.demandKW-slackKW {
		return math.Inf(1)
	}
	bound, sums := math.Inf(-1), s.row(s.sums, slot)
	for r, rest := range s.row(s.ahead, s.index(slot+1, next)) {
		if sum := sums[r] + term(s.costs[slot], s.rewards[r], low, high) + rest; sum > bound {
			bound = sum
		}
	}
	return bound
}

// fill keeps the cheapest powers for the chosen modes, if they are the best so far.
func (s *startsSearch) fill() {
	s.workLeft -= 10 * len(s.costs)
	power, capsKW := make([]float64, len(s.costs)), make([]float64, len(s.costs))
	for slot, m := range s.modes {
		power[slot], capsKW[slot] = s.span(slot, m)
	}
	if !topUp(power, s.order, capsKW, s.demandKW) {
		return
	}
	cost := 0.0
	for slot, kw := range power {
		cost += kw * s.costs[slot]
	}
	if cost < s.bestCost-s.precision {
		s.bestKW, s.bestCost = power, cost
	}
}
