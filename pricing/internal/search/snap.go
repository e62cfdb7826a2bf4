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

// nearTie is two options between which a cohort or a reservoir is undecided. They tie when the sum of
// the terms and the offset is zero.
type nearTie struct {
	terms  []flat.Term
	offset float64
	kw     float64 // that is in doubt
}

// snap returns prices near the present ones at which the weightiest near ties are true
// ties, so that the provider may split those cohorts as the blur did.
func (b *blurred) snap() []float64 {
	prices, trial := slices.Clone(b.prices), make([]float64, b.Slots)
	l := make(lines, b.Slots)
	free := slices.DeleteFunc(slices.Clone(b.Movable), func(t int) bool { return prices[t] <= b.Low[t] || prices[t] >= b.High[t] })
	until := b.work + snapWork
	for _, n := range b.nearTies() {
		tie := n.terms
		if b.work > until {
			break
		}
		pick, steepest := 0, 0.0
		for i, k := range free {
			if r := l.rate(k, tie); math.Abs(r) > math.Abs(steepest) {
				pick, steepest = i, r
			}
		}
		b.work += int64(len(free) * len(tie))
		if math.Abs(steepest) < 1e-3 { // the ties made so far decide this one
			continue
		}
		distance := (rate(prices, tie) + n.offset) / steepest
		for t, step := range l.line(free[pick]) {
			trial[t] = prices[t] - distance*step
		}
		if b.withinReach(trial) {
			copy(prices, trial)
			l.keep(free[pick], tie)
			free = slices.Delete(free, pick, pick+1)
		}
	}
	return prices
}

func (b *blurred) withinReach(prices []float64) bool {
	slack := zeroRate * roundingShare * b.PriceScale
	for t, price := range prices {
		if math.Abs(price-b.prices[t]) > snapReach*b.blur || price > b.High[t]+slack || price < b.Low[t]-slack {
			return false
		}
	}
	return true
}

// nearTies lists neighbouring options of each split, the weightiest first. Cohorts that
// would be tied by the same prices count together.
func (b *blurred) nearTies() []nearTie {
	type key struct {
		a, b  int
		delay float64
	}
	var ties []nearTie
	index := map[key]int{}
	var partial []int
	for i := range b.cohorts {
		split := &b.cohorts[i]
		doubt := func(o int) float64 { return float64(min(split.shares[o], whole-split.shares[o])) / whole }
		partial = split.partialOptions(partial[:0])
		for k := 1; k < len(partial); k++ {
			early, late := partial[k-1], partial[k]
			same := key{split.at + early, split.at + late, split.delay}
			if _, known := index[same]; !known {
				index[same] = len(ties)
				ties = append(ties, nearTie{terms: b.Difference(nil, split.shape, split.from+early, split.from+late), offset: split.delay * float64(early-late)})
			}
			ties[index[same]].kw += split.sumKW * min(doubt(early), doubt(late))
		}
	}
	ties = append(ties, b.nearTiesOfStores()...)
	slices.SortStableFunc(ties, func(a, b nearTie) int { return cmp.Compare(b.kw, a.kw) })
	return ties[:min(len(ties), 20*b.Slots)]
}

// nearTiesOfStores lists the neighbouring partial slots of each stretch.
func (b *blurred) nearTiesOfStores() (ties []nearTie) {
	type key struct {
		early, late   int
		ratio, offset float32
	}
	index := map[key]int{}
	for i := range b.reservoirs {
		r, early := &b.reservoirs[i], -1
		for late, now := range r.stocking {
			fullKW, rate := r.partial(late)
			if fullKW > 0 && early >= 0 {
				_, earlyRate := r.partial(early)
				ratio, offset := earlyRate/rate, earlyRate*(now.worth-r.stocking[early].worth)
				same := key{r.from + early, r.from + late, float32(ratio), float32(offset)}
				if _, known := index[same]; !known {
					index[same] = len(ties)
					ties = append(ties, nearTie{terms: []flat.Term{{Slot: same.early, Weight: 1}, {Slot: same.late, Weight: -ratio}}, offset: offset})
				}
				ties[index[same]].kw += r.count * min(math.Abs(now.kw), fullKW-math.Abs(now.kw))
			}
			if now.last {
				early = -1
			} else if fullKW > 0 {
				early = late
			}
		}
	}
	return ties
}
