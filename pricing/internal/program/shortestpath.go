package program

import (
	"context"
	"slices"
)

// highestPrices is inverse optimization without a solver, for a provider that wants every price
// as high as it can be. A row about two single slots limits the difference of their prices, so
// the highest prices that keep such rows are shortest paths from the ceilings (Bellman-Ford).
//
// The prices are nil if there are none. settled is false if they break a row about longer
// options, which only non-preemptive devices have: that takes the linear program.
func (v *inverse) highestPrices(ctx context.Context) (prices []float64, settled bool) {
	inUnits := make([]float64, v.problem.Slots)
	for t := range inUnits {
		inUnits[t] = v.problem.PriceMax.At(t) / v.unit
	}
	var edges []preference
	for {
		rows := v.broken(ctx, inUnits, violation)
		if len(rows) == 0 {
			return v.readPrices(v.ours, inUnits), true
		}
		rows = slices.DeleteFunc(rows, func(row preference) bool { return row.length > 1 })
		if len(rows) == 0 {
			return nil, false
		}
		edges = append(edges, rows...)
		if !shorten(inUnits, edges) || v.belowFloor(inUnits) {
			return nil, true
		}
	}
}

// belowFloor reports whether any of the prices in units is lower than the problem allows.
func (v *inverse) belowFloor(prices []float64) bool {
	for t, price := range prices {
		if price < v.problem.PriceMin.At(t)/v.unit-violation {
			return true
		}
	}
	return false
}

// shorten lowers prices until they keep every row. It reports false if a ring of rows would
// lower them for ever.
func shorten(prices []float64, edges []preference) bool {
	const rounding = violation / 100 // or a ring of ties might never close
	for range len(prices) + 1 {
		lowered := false
		for _, edge := range edges {
			if most := prices[edge.left] + edge.limit; prices[edge.taken] > most+rounding {
				prices[edge.taken], lowered = most, true
			}
		}
		if !lowered {
			return true
		}
	}
	return false
}
