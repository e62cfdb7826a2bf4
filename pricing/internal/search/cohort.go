package search

import (
	"math"
	"slices"

	"offpeak/pricing/internal/flat"
)

// whole is a full share, and the blur, in the whole numbers that cohorts reckon in. Those need no
// branch to clamp, and tell exactly whether a share has changed.
const (
	wholeBits = 24
	whole     = 1 << wholeBits
)

// cohort is all the units that respond alike to blurred prices.
type cohort struct {
	// at is where its first option stands among the prices of all starts and slots.
	// It draws power in slots from to end-1.
	at, from, end int
	shape         int // flat.NoShape if preemptive
	// runKW is what one whole share draws, from its option's slot on, and sumKW is its sum.
	runKW []float64
	sumKW float64
	// delay is the cost per kWh and option, and step the same in parts of the blur.
	delay      float64
	step, need int64
	division
	// before is the division at the prices before the last, and lends its room to the next.
	before division
}

// division is how a cohort shares its demand among its options.
type division struct {
	shares []int32
	// An option whose cost is the level has no share yet. partial counts the shares that are neither none nor whole.
	level, partial int64
}

func newCohorts(m *flat.Model) []cohort {
	cohorts, shares := make([]cohort, 0, m.Units()), make([]int32, 2*m.Options)
	// No discount is larger than this, so an impatient unit never uses its late options.
	priceRange := slices.Max(m.High) - slices.Min(m.Low) + m.TypicalSpan
	add := func(c cohort, options int, need float64) {
		c.delay = min(c.delay, priceRange)
		options = int(min(float64(options), need+2+priceRange/c.delay))
		c.end, c.need = c.from+options+len(c.runKW)-1, max(1, int64(need*whole))
		c.shares, c.before.shares, shares = shares[:options], shares[options:2*options], shares[2*options:]
		cohorts = append(cohorts, c)
	}
	type class struct {
		at, options int
		delay       float64
	}
	known := make(map[class]int, len(m.NonPreemptive))
	for _, u := range m.NonPreemptive {
		key := class{u.At, u.Options, u.Delay}
		if _, found := known[key]; !found {
			known[key] = len(cohorts)
			add(cohort{at: u.At, from: u.From, shape: u.Shape, delay: u.Delay, runKW: make([]float64, len(u.KW))}, u.Options, 1)
		}
		c := &cohorts[known[key]]
		c.sumKW += u.SumKW
		for k, kw := range u.KW {
			c.runKW[k] += kw
		}
	}
	for _, u := range m.Preemptive {
		kw := min(u.MaxKW, u.SumKW)
		add(cohort{at: m.Starts + u.From, from: u.From, shape: flat.NoShape, delay: u.Delay, runKW: []float64{kw}, sumKW: kw}, u.Options, u.SumKW/kw)
	}
	return cohorts
}

func shareAt(headroom int64) int64 { return min(max(headroom, 0), whole) }

// isPartial is 1 for a share that is neither none nor whole, and else 0.
func isPartial(share int64) int64 { return (share&(whole-1) + whole - 1) >> wholeBits }

func (c *cohort) partialOptions(options []int) []int {
	for o, share := range c.shares {
		if isPartial(int64(share)) == 1 {
			options = append(options, o)
		}
	}
	return options
}

// drift returns by how much the shares' sum and the partial ones' count change at the present level,
// now that the options first to end-1 have new prices.
func (c *cohort) drift(prices []int64, first, end int) (sum, partial int64, changed bool) {
	level, shares, differences := c.level-int64(first)*c.step, c.shares[first:end], int64(0)
	for o, price := range prices[first:end] {
		was, share := int64(shares[o]), shareAt(level-price)
		sum += share - was
		partial += isPartial(share) - isPartial(was)
		differences |= share ^ was
		level -= c.step
	}
	return sum, partial, differences != 0
}

// respond finds the level at which the shares meet the need, by Newton's method within a shrinking
// bracket. At the present level they fall short by so much, and so many are partial. It returns how
// often it has looked at the options.
func (c *cohort) respond(prices []int64, short, partial int64) (passes int) {
	c.division, c.before = c.before, c.division
	level, low, high := c.before.level, int64(math.MinInt64/4), int64(math.MaxInt64/4)
	for passes == 0 || (short > partial || short < -partial) && high-low > 1 {
		if short > 0 {
			low = level
		} else if short < 0 {
			high = level
		}
		if partial > 0 {
			level += short / partial
		} else if short != 0 {
			level += short + toNextShare(prices, level, c.step, short > 0)
			passes++
		}
		if level < low || level > high || passes > 0 && (level == low || level == high) {
			level = low + (high-low)/2
		}
		var sum int64
		sum, partial = divide(c.shares, prices, level, c.step)
		short = c.need - sum
		passes++
	}
	c.level, c.partial = level, partial
	return passes
}

// The next three loops are most of the search's time. Inlined, they would run out of registers.

// divide sets the shares at a level.
//
//go:noinline
func divide(shares []int32, prices []int64, level, step int64) (sum, partial int64) {
	shares = shares[:len(prices)]
	for o, price := range prices {
		share := shareAt(level - price)
		shares[o] = int32(share)
		sum += share
		partial += isPartial(share)
		level -= step
	}
	return sum, partial
}

// toNextShare returns how far a level at which no share is partial must move, up or down, until one is.
//
//go:noinline
func toNextShare(prices []int64, level, step int64, up bool) int64 {
	sign, nearest := int64(1), uint64(math.MaxInt64/8)
	if !up {
		sign, level = -1, level-whole
	}
	for _, price := range prices {
		nearest = min(nearest, uint64(sign*(price-level))) // what lies the other way wraps round
		level -= step
	}
	return sign * int64(nearest)
}

// shift changes the load, which begins at the cohort's first slot, from its response before to the present one.
//
//go:noinline
func (c *cohort) shift(loadKW []float64) {
	before := c.before.shares[:len(c.shares)]
	if len(c.runKW) == 1 {
		kw, loadKW := c.runKW[0]/whole, loadKW[:len(before)]
		for o, share := range c.shares {
			loadKW[o] += kw * float64(share-before[o])
		}
		return
	}
	for o, share := range c.shares {
		if share != before[o] {
			for k, kw := range c.runKW {
				loadKW[o+k] += kw * float64(share-before[o]) / whole
			}
		}
	}
}
