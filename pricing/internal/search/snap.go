package search

import (
	"cmp"
	"math"
	"slices"

	"offpeak/pricing/internal/flat"
)

// snapReach is how many blurs a price may move to make ties true.
const snapReach = 2

// snapWork is reached only on horizons of many days.
const snapWork = 5e7

// nearTie is two options between which a cohort is undecided.
type nearTie struct {
	*cohort
	a, b int
	kw   float64 // that is in doubt
}

// snap returns prices near the present ones at which the weightiest near ties are true
// ties, so that the provider may split those cohorts as the blur did.
func (c *climber) snap() []float64 {
	prices, trial := slices.Clone(c.prices), make([]float64, c.Slots)
	l := make(lines, c.Slots)
	free := slices.DeleteFunc(slices.Clone(c.Movable), func(t int) bool { return prices[t] <= c.Low[t] || prices[t] >= c.High[t] })
	var tie []flat.Term
	until := c.work + snapWork
	for _, n := range c.nearTies() {
		tie = c.Difference(tie[:0], n.shape, n.from+n.a, n.from+n.b)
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
	slack := zeroRate * roundingShare * c.PriceScale
	for t, price := range prices {
		if math.Abs(price-c.prices[t]) > snapReach*c.blur || price > c.High[t]+slack || price < c.Low[t]-slack {
			return false
		}
	}
	return true
}

// nearTies lists neighbouring options of each split, the weightiest first. Cohorts that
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
				ties = append(ties, nearTie{cohort: s.cohort, a: a - s.at, b: b - s.at})
			}
			ties[i].kw += s.kw * min(doubt(a), doubt(b))
		}
	}
	slices.SortStableFunc(ties, func(a, b nearTie) int { return cmp.Compare(b.kw, a.kw) })
	return ties[:min(len(ties), 20*c.Slots)]
}
