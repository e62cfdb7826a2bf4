package response

import (
	"math"
	"slices"
)

func (f *feeder) sheds(t int) bool { return f.suppliers[t] == either && !f.loyal && f.open(t) }

// cycleCost returns what a cycle would cost the provider, less what it would earn.
func (f *feeder) cycleCost(start int, profileKW []float64) float64 {
	cost := 0.0
	for i, kw := range profileKW {
		t := start + i
		before, after := f.keptKW(t), f.keptKW(t)+kw
		if f.sheds(t) {
			low, high := f.firmKW[t], before
			if f.profits[t] <= 0 {
				high = low
			}
			before, after = f.softKW(t, f.levelKW, low, high), f.softKW(t, f.levelKW, low+kw, high+kw)
		}
		cost += f.penalty(after) - f.penalty(before) - f.profits[t]*(after-before) + flatness*f.stiffness*kw*(after-f.levelKW)
	}
	return cost
}

// poolCost returns what the last of kw more in a slot's pool would cost the provider,
// less what it would earn.
func (f *feeder) poolCost(t int, kw float64) float64 {
	over := f.firmKW[t] + f.poolKW[t] + kw - f.levelKW
	cost := f.stiffness*max(over, 0) - f.profits[t]
	if f.suppliers[t] == competitor || cost > 0 && f.sheds(t) {
		cost = 0
	}
	return cost + flatness*f.stiffness*over
}

// poolKWAt is the inverse of poolCost.
func (f *feeder) poolKWAt(t int, cost float64) float64 {
	gentle := flatness * f.stiffness
	over := (cost + f.profits[t]) / gentle
	if over > 0 {
		over = (cost + f.profits[t]) / (gentle + f.stiffness)
	}
	if shed := cost / gentle; f.suppliers[t] == competitor || shed > over && f.sheds(t) {
		over = shed
	}
	return over + f.levelKW - f.firmKW[t] - f.poolKW[t]
}

// appendKnots appends the costs at which what a slot's pool takes, up to limitKW, changes slope.
func (f *feeder) appendKnots(knots []float64, t int, limitKW float64) []float64 {
	knots = append(knots, f.poolCost(t, 0), f.poolCost(t, limitKW), -f.profits[t])
	if f.sheds(t) {
		knots = append(knots, flatness*f.profits[t])
	}
	return knots
}

// level shares needKW among the slots from+offsets, so that the last kW costs the provider
// the same in each. It replaces each slot's limit in powerKW by its share. What a slot
// takes is piecewise linear in that cost, with known knots.
func (f *feeder) level(from int, offsets []int, powerKW []float64, needKW float64) {
	f.knots = slices.Grow(f.knots[:0], 4*len(offsets))
	for k, i := range offsets {
		f.knots = f.appendKnots(f.knots, from+i, powerKW[k])
	}
	f.work += 20 * (2 + len(f.knots))
	taken := func(k int, cost float64) float64 { return min(max(f.poolKWAt(from+offsets[k], cost), 0), powerKW[k]) }
	total := func(cost float64) (sum float64) {
		for k := range offsets {
			sum += taken(k, cost)
		}
		return sum
	}
	// Bisection that drops the knots which it has passed is faster than sorting them first.
	low, high := math.Inf(-1), math.Inf(1)
	for knots := f.knots; len(knots) > 0; {
		if middle := knots[len(knots)/2]; total(middle) < needKW {
			low = middle
		} else {
			high = middle
		}
		kept := knots[:0]
		for _, knot := range knots {
			if knot > low && knot < high {
				kept = append(kept, knot)
			}
		}
		knots = kept
	}
	below, above := total(low), total(high)
	share := 1.0
	if above > needKW && above > below {
		share = max(needKW-below, 0) / (above - below)
	}
	for k := range offsets {
		least, most := taken(k, low), taken(k, high)
		powerKW[k] = min(least+share*(most-least), most)
	}
}
