package search

import "math"

// flat is the rate of change, per unit of the largest price change, that counts as none.
const flat = 1e-9

// term is one slot's weight in a linear function of the prices.
type term struct {
	slot   int
	weight float64
}

// lines holds one direction in price space for each slot. Each tie that the walk has
// stepped onto is kept by all of them but one, so a step breaks one tie and no more.
type lines [][]float64

func newLines(slots int) lines {
	l := make(lines, slots)
	for k := range l {
		l[k] = make([]float64, slots)
	}
	l.reset()
	return l
}

// reset makes each line change one price alone.
func (l lines) reset() {
	for k, line := range l {
		clear(line)
		line[k] = 1
	}
}

func rate(line []float64, tie []term) float64 {
	sum := 0.0
	for _, t := range tie {
		sum += t.weight * line[t.slot]
	}
	return sum
}

// keep bends every line but the k-th so that it keeps the tie.
func (l lines) keep(k int, tie []term) {
	across, acrossRate := l[k], rate(l[k], tie)
	for j, line := range l {
		r := rate(line, tie)
		if j == k || math.Abs(r) < flat*flatMargin {
			continue
		}
		r /= acrossRate
		largest := 0.0
		for t, step := range across[:len(line)] {
			value := line[t] - r*step
			if size := math.Abs(value); size < flat*flatMargin {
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

// flatMargin keeps the rounding that keep ignores well below flat.
const flatMargin = 1e-3
