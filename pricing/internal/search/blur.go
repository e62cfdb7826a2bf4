package search

import (
	"cmp"
	"math"
	"slices"

	"offpeak/internal/model/softpeak"
)

// blurred is the model with households that cannot tell apart unit costs closer than
// the blur, and share their demand among them:
//
//	share(option) = clamp((level − cost(option)) / blur, 0, 1)
//
// at the level where the shares meet the demand. Load then moves continuously with the
// prices, and net revenue has a gradient.
type blurred struct {
	*Model
	blur float64
	peak *softpeak.Penalty
	work int64

	// crowds holds the cycles, then the chargers by rising delay cost.
	crowds    []crowd
	earlyKW   []float64 // the load if no cycle ran and every charger ran at once
	splits    []split
	undecided []int // the options of all splits
	// These have a value for each start of each shape, and then for each slot.
	price, amount, worth []float64
	costs                []float64
}

// crowd is all the units of one class.
type crowd struct {
	at, options int
	shape       int // -1 for chargers
	from        int
	delay       float64
	kw, need    float64 // a full share, and the shares needed
	level       float64 // as last found
}

// split is a crowd that is undecided between several options.
type split struct {
	*crowd
	first, end int // in undecided
}

func newBlurred(m *Model) *blurred {
	n := m.starts + m.slots
	b := &blurred{
		Model: m, peak: softpeak.New(make([]float64, m.slots), m.peakCost, m.typicalKW), earlyKW: slices.Clone(m.steadyKW),
		price: make([]float64, n), amount: make([]float64, n), worth: make([]float64, n), costs: make([]float64, m.slots),
	}
	known := map[crowd]int{}
	for _, c := range m.cycles {
		key := crowd{at: c.at, options: c.options, shape: c.shape, from: c.from, delay: c.delay, need: 1}
		if _, found := known[key]; !found {
			known[key] = len(b.crowds)
			b.crowds = append(b.crowds, key)
		}
		b.crowds[known[key]].kw += c.sumKW
	}
	cycles := len(b.crowds)
	for _, c := range m.chargers {
		b.crowds = append(b.crowds, crowd{at: m.starts + c.from, options: c.options, shape: -1, from: c.from, delay: c.delay, kw: c.maxKW, need: c.sumKW / c.maxKW})
		b.crowds[len(b.crowds)-1].addEarly(b.earlyKW[c.from:], 1)
	}
	slices.SortStableFunc(b.crowds[cycles:], func(x, y crowd) int { return cmp.Compare(x.delay, y.delay) })
	return b
}

func (c *crowd) addEarly(windowKW []float64, sign float64) {
	for o, left := 0, c.need; left > 0 && o < c.options; o, left = o+1, left-1 {
		windowKW[o] += sign * c.kw * min(left, 1)
	}
}

// value returns the soft net revenue at the prices, and sets its gradient.
func (b *blurred) value(prices, gradient []float64) float64 {
	b.respond(prices)
	load, slotWorth := b.peak.LoadKW, b.worth[b.starts:]
	for t := range slotWorth {
		slotWorth[t] = b.hours*(prices[t]-b.spot[t]) - b.peak.Marginal(t)
	}
	b.average(b.worth, slotWorth)
	// A dearer option loses its share to the split's others in equal parts.
	pull := b.amount
	clear(pull)
	for _, s := range b.splits {
		options, mean := b.undecided[s.first:s.end], 0.0
		for _, o := range options {
			mean += b.worth[o] / float64(len(options))
		}
		for _, o := range options {
			pull[o] += s.kw / b.blur * (mean - b.worth[o])
		}
	}
	for t := range gradient {
		gradient[t] = pull[b.starts+t] + b.hours*(load[t]-b.otherKW[t])
	}
	b.spread(gradient, pull)
	b.work += 4*b.shapeWork + int64(6*len(b.undecided)+200*b.slots)
	return b.revenue(prices, load) - b.peak.Value()
}

func (b *blurred) respond(prices []float64) {
	copy(b.price[b.starts:], prices)
	b.average(b.price, prices)
	clear(b.amount)
	copy(b.amount[b.starts:], b.earlyKW)
	b.splits, b.undecided = b.splits[:0], b.undecided[:0]
	drop := steepestDrop(prices) + b.blur
	for i := range b.crowds {
		c := &b.crowds[i]
		if c.shape < 0 {
			if c.delay > drop {
				break
			}
			c.addEarly(b.amount[c.at:], -1)
		}
		b.share(c)
	}
	copy(b.peak.LoadKW, b.amount[b.starts:])
	b.spread(b.peak.LoadKW, b.amount)
	b.peak.Fit()
}

func (b *blurred) share(c *crowd) {
	costs, perBlur, delay := b.costs[:c.options], 1/b.blur, 0.0
	for o, price := range b.price[c.at : c.at+c.options] {
		costs[o] = (price + delay) * perBlur
		delay += c.delay
	}
	level := b.findLevel(costs, c.need, c.level*perBlur)
	c.level = level * b.blur
	first, amount := len(b.undecided), b.amount[c.at:c.at+len(costs)]
	for o, cost := range costs {
		if share := level - cost; share >= 1 {
			amount[o] += c.kw
		} else if share > 0 {
			amount[o] += c.kw * share
			b.undecided = append(b.undecided, c.at+o)
		}
	}
	if len(b.undecided) > first+1 {
		b.splits = append(b.splits, split{c, first, len(b.undecided)})
	}
	b.work += int64(2*c.options + 10)
}

// findLevel is Newton's method within a shrinking bracket. Costs are in blurs.
func (b *blurred) findLevel(costs []float64, need, level float64) float64 {
	low, high := math.Inf(-1), math.Inf(1)
	for range 60 {
		sum, partial, dearestFull, cheapestIdle := 0.0, 0, math.Inf(-1), math.Inf(1)
		for _, cost := range costs {
			switch share := level - cost; {
			case share <= 0:
				if cost < cheapestIdle {
					cheapestIdle = cost
				}
			case share >= 1:
				sum++
				if cost > dearestFull {
					dearestFull = cost
				}
			default:
				sum += share
				partial++
			}
		}
		b.work += int64(len(costs) + 10)
		short := need - sum
		if math.Abs(short) < 1e-10*need+1e-14*math.Abs(level) { // what rounding leaves
			break
		}
		if short > 0 {
			low = level
		} else {
			high = level
		}
		switch {
		case partial > 0:
			level += short / float64(partial)
		case short > 0:
			level = cheapestIdle + short
		default:
			level = dearestFull + 1 + short
		}
		if !(level > low && level < high) {
			level = (low + high) / 2
		}
	}
	return level
}
