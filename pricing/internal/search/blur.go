package search

import (
	"cmp"
	"math"
	"slices"

	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

// blurred is the model with households that cannot tell apart unit costs closer than
// the blur, and share their demand among them:
//
//	share(option) = clamp((level − cost(option)) / blur, 0, 1)
//
// at the level where the shares meet the demand. Load then moves continuously with the
// prices, and net revenue has a gradient.
type blurred struct {
	*flat.Model
	blur float64
	peak *softpeak.Penalty
	work int64

	// cohorts holds the non-preemptive ones, then the preemptive ones by rising delay cost.
	cohorts   []cohort
	earlyKW   []float64 // the load without non-preemptive units, if all others ran at once
	splits    []split
	undecided []int // the options of all splits
	// These have a value for each start of each shape, and then for each slot.
	price, amount, worth []float64
	costs                []float64
}

// cohort is all the units that respond alike.
type cohort struct {
	at, options int
	shape       int // flat.NoShape if preemptive
	from        int
	delay       float64
	kw, need    float64 // a full share, and the shares needed
	level       float64 // as last found
}

// split is a cohort that is undecided between several options.
type split struct {
	*cohort
	first, end int // in undecided
}

func newBlurred(m *flat.Model) *blurred {
	n := m.Starts + m.Slots
	b := &blurred{
		Model: m, peak: softpeak.New(make([]float64, m.Slots), m.PeakCost, m.TypicalKW), earlyKW: slices.Clone(m.SteadyKW),
		price: make([]float64, n), amount: make([]float64, n), worth: make([]float64, n), costs: make([]float64, m.Slots),
	}
	known := map[cohort]int{}
	for _, c := range m.NonPreemptive {
		key := cohort{at: c.At, options: c.Options, shape: c.Shape, from: c.From, delay: c.Delay, need: 1}
		if _, found := known[key]; !found {
			known[key] = len(b.cohorts)
			b.cohorts = append(b.cohorts, key)
		}
		b.cohorts[known[key]].kw += c.SumKW
	}
	nonPreemptive := len(b.cohorts)
	for _, c := range m.Preemptive {
		b.cohorts = append(b.cohorts, cohort{at: m.Starts + c.From, options: c.Options, shape: flat.NoShape, from: c.From, delay: c.Delay, kw: c.MaxKW, need: c.SumKW / c.MaxKW})
		b.cohorts[len(b.cohorts)-1].addEarly(b.earlyKW[c.From:], 1)
	}
	slices.SortStableFunc(b.cohorts[nonPreemptive:], func(x, y cohort) int { return cmp.Compare(x.delay, y.delay) })
	return b
}

func (c *cohort) addEarly(windowKW []float64, sign float64) {
	for o, left := 0, c.need; left > 0 && o < c.options; o, left = o+1, left-1 {
		windowKW[o] += sign * c.kw * min(left, 1)
	}
}

// value returns the soft net revenue at the prices, and sets its gradient.
func (b *blurred) value(prices, gradient []float64) float64 {
	b.respond(prices)
	load, slotWorth := b.peak.LoadKW, b.worth[b.Starts:]
	for t := range slotWorth {
		slotWorth[t] = b.Hours*(prices[t]-b.Spot[t]) - b.peak.Marginal(t)
	}
	b.Average(b.worth, slotWorth)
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
		gradient[t] = pull[b.Starts+t] + b.Hours*(load[t]-b.OtherKW[t])
	}
	b.Spread(gradient, pull)
	b.work += 4*b.ShapeWork + int64(6*len(b.undecided)+200*b.Slots)
	return b.Revenue(prices, load) - b.peak.Value()
}

func (b *blurred) respond(prices []float64) {
	copy(b.price[b.Starts:], prices)
	b.Average(b.price, prices)
	clear(b.amount)
	copy(b.amount[b.Starts:], b.earlyKW)
	b.splits, b.undecided = b.splits[:0], b.undecided[:0]
	drop := steepestDrop(prices) + b.blur
	for i := range b.cohorts {
		c := &b.cohorts[i]
		if c.shape == flat.NoShape {
			if c.delay > drop {
				break
			}
			c.addEarly(b.amount[c.at:], -1)
		}
		b.share(c)
	}
	copy(b.peak.LoadKW, b.amount[b.Starts:])
	b.Spread(b.peak.LoadKW, b.amount)
	b.peak.Fit()
}

func (b *blurred) share(c *cohort) {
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
