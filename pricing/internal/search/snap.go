package search

import (
	"cmp"
	"math"
	"slices"
)

// snapReach is how many blurs a price may move to make ties true.
const snapReach = 2

// snapWork is reached only on horizons of many days.
const snapWork = 5e7

// nearTie is two options between which a crowd is undecided.
type nearTie struct {
	*crowd
	a, b int
	kw   float64 // that is in doubt
}

// snap returns prices near the present ones at which the weightiest near ties are true
// ties, so that the provider may split those crowds as the blur did.
func (c *climber) snap() []float64 {
	prices, trial := slices.Clone(c.prices), make([]float64, c.slots)
	l := make(lines, c.slots)
	free := slices.DeleteFunc(slices.Clone(c.movable), func(t int) bool { return prices[t] <= c.low[t] || prices[t] >= c.high[t] })
	var tie []term
	until := c.work + snapWork
	for _, n := range c.nearTies() {
		tie = c.difference(tie[:0], n.shape, n.from+n.a, n.from+n.b)
		if c.work > until {
			break
		}
		pick, steepest := 0, 0.0
		for i, k := range free {
			if r := l.rate(k, tie); math.Abs(r) > math.Abs(steepest) {
				pick, steepest = i, r
			}
		}
		c.work += int64(len(free) * len(tie))
		if math.Abs(steepest) < 1e-3 { // the ties made so far decide this one
			continue
		}
		distance := (rate(prices, tie) + n.delay*float64(n.a-n.b)) / steepest
		for t, step := range l.line(free[pick]) {
			trial[t] = prices[t] - distance*step
		}
		if c.withinReach(trial) {
			copy(prices, trial)
			l.keep(free[pick], tie)
			free = slices.Delete(free, pick, pick+1)
		}
	}
	return prices
}

func (c *climber) withinReach(prices []float64) bool {
	slack := flat * flatMargin * c.priceScale
	for t, price := range prices {
		if math.Abs(price-c.prices[t]) > snapReach*c.blur || price > c.high[t]+slack || price < c.low[t]-slack {
			return false
		}
	}
	return true
}

// nearTies lists neighbouring options of each split, the weightiest first. Crowds that
// would be tied by the same prices count together.
func (c *climber) nearTies() []nearTie {
	type key struct {
		a, b  int
		delay float64
	}
	var ties []nearTie
	index := map[key]int{}
	for _, s := range c.splits {
		doubt := func(at int) float64 {
			share := (s.level - c.price[at] - s.delay*float64(at-s.at)) / c.blur
			return min(share, 1-share)
		}
		for k := s.first + 1; k < s.end; k++ {
			a, b := c.undecided[k-1], c.undecided[k]
			i, known := index[key{a, b, s.delay}]
			if !known {
				i, index[key{a, b, s.delay}] = len(ties), len(ties)
				ties = append(ties, nearTie{crowd: s.crowd, a: a - s.at, b: b - s.at})
			}
			ties[i].kw += s.kw * min(doubt(a), doubt(b))
		}
	}
	slices.SortStableFunc(ties, func(a, b nearTie) int { return cmp.Compare(b.kw, a.kw) })
	return ties[:min(len(ties), 20*c.slots)]
}
