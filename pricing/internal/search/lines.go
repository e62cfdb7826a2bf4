package search

import (
	"math"

	"offpeak/pricing/internal/flat"
)

// zeroRate is the rate of change, per unit of the largest price change, that counts as none.
const zeroRate = 1e-9

// lines holds one direction in price space for each slot. Each tie that the walk has
// stepped onto is kept by all of them but one, so a step breaks one tie and no more.
type lines [][]float64

// line returns the k-th line. It is made on first use, as a long horizon has too many.
func (l lines) line(k int) []float64 {
	if l[k] == nil {
		l[k] = make([]float64, len(l))
		l[k][k] = 1
	}
	return l[k]
}

// reset makes each line change one price alone.
func (l lines) reset() {
	for k, line := range l {
		if line != nil {
			clear(line)
			line[k] = 1
		}
	}
}

// rate returns how fast a tie breaks along line k.
func (l lines) rate(k int, tie []flat.Term) (sum float64) {
	if l[k] != nil {
		return rate(l[k], tie)
	}
	for _, t := range tie {
		if t.Slot == k {
			sum += t.Weight
		}
	}
	return sum
}

func rate(line []float64, tie []flat.Term) float64 {
	sum := 0.0
	for _, t := range tie {
		sum += t.Weight * line[t.Slot]
	}
	return sum
}

// keep bends every line but the k-th so that it keeps the tie.
func (l lines) keep(k int, tie []flat.Term) {
	for _, t := range tie {
		l.line(t.Slot) // no other line that is still unmade changes the tie
	}
	across, acrossRate := l[k], rate(l[k], tie)
	for j, line := range l {
		if j == k || line == nil {
			continue
		}
		r := rate(line, tie)
		if math.Abs(r) < zeroRate*roundingShare {
			continue
		}
		r /= acrossRate
		largest := 0.0
		for t, step := range across[:len(line)] {
			value := line[t] - r*step
			if size := math.Abs(value); size < zeroRate*roundingShare {
				value = 0
			} else if size > largest {
				largest = size
			}
			line[t] = value
		}
		if largest > 2 || largest < 0.5 {
			for t := range line {
				line[t] /= largest
			}
		}
	}
}

// roundingShare keeps the rounding that keep ignores well below zeroRate.
const roundingShare = 1e-3
