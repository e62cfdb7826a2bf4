// Package tariff is the set of prices that a problem allows, with one price per period.
package tariff

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
)

// averageTolerance covers prices rounded for publication, relative to the price scale.
const averageTolerance = 1e-8

// Tariff knows a problem's periods. Its methods take and return one price per period.
type Tariff struct {
	Periods []grid.Period
	problem *grid.Problem
}

// New returns the tariff of a valid problem. A competitor's risen price lowers its High.
func New(p *grid.Problem) Tariff {
	periods := p.Periods()
	if len(p.CompetitorRise) > 0 {
		for i := range periods {
			period := &periods[i]
			for t := period.From; t < period.To; t++ {
				period.High = max(period.Low, min(period.High, p.CompetitorPrice.At(t)+p.CompetitorRise.At(t)))
			}
		}
	}
	return Tariff{periods, p}
}

// Spread writes each period's price into its slots, and returns slots.
func (f Tariff) Spread(slots, prices []float64) []float64 {
	for i, period := range f.Periods {
		for t := period.From; t < period.To; t++ {
			slots[t] = prices[i]
		}
	}
	return slots
}

// Slots returns the price of each slot.
func (f Tariff) Slots(prices []float64) []float64 {
	return f.Spread(make([]float64, f.problem.Slots), prices)
}

// Gather is the inverse of Slots.
func (f Tariff) Gather(slots []float64) []float64 {
	prices := make([]float64, len(f.Periods))
	for i, period := range f.Periods {
		prices[i] = slots[period.From]
	}
	return prices
}

// Base returns the base case's prices: the ceiling; under an average price, the flattest
// prices that have it; and no more than a competitor's quote if that may rise.
func (f Tariff) Base() []float64 {
	p, prices := f.problem, make([]float64, len(f.Periods))
	for i, period := range f.Periods {
		prices[i] = period.High
		for t := period.From; t < period.To && len(p.CompetitorRise) > 0; t++ {
			prices[i] = max(period.Low, min(prices[i], p.CompetitorPrice.At(t)))
		}
	}
	if p.AveragePrice == nil {
		return prices
	}
	ceilings := slices.Clone(prices)
	flatten := func(level float64) float64 {
		for i, period := range f.Periods {
			if period.Weight > 0 {
				prices[i] = min(max(level, period.Low), ceilings[i])
			}
		}
		return f.Excess(prices)
	}
	if math.Abs(flatten(*p.AveragePrice)) <= 1e-14*p.PriceScale() {
		return prices
	}
	for low, high := -p.PriceScale(), p.PriceScale(); high-low > 1e-14*p.PriceScale(); {
		if middle := (low + high) / 2; flatten(middle) < 0 {
			low = middle
		} else {
			high = middle
		}
	}
	return prices
}

// Excess returns how far the prices' mean is above the average price; zero without one.
func (f Tariff) Excess(prices []float64) float64 {
	if f.problem.AveragePrice == nil {
		return 0
	}
	excess := -*f.problem.AveragePrice
	for i, period := range f.Periods {
		excess += period.Weight * prices[i]
	}
	return excess
}

// Repair brings prices within their limits and to the average price, by shifting all that
// are not held by the same amount. A price that reaches a limit is held from then on.
// It reports whether that succeeded.
func (f Tariff) Repair(prices []float64, held []bool) bool {
	for {
		free := 0.0
		for i, period := range f.Periods {
			if prices[i] < period.Low || prices[i] > period.High {
				prices[i], held[i] = min(max(prices[i], period.Low), period.High), true
			}
			if !held[i] {
				free += period.Weight
			}
		}
		excess := f.Excess(prices)
		if math.Abs(excess) <= averageTolerance/5*f.problem.PriceScale() {
			return true
		}
		if free == 0 {
			return false
		}
		for i, period := range f.Periods {
			if !held[i] && period.Weight > 0 {
				prices[i] -= excess / free
			}
		}
	}
}

// Dearest returns the prices at which a load, given by slot, pays most. It ignores how
// often a competitor's price may rise.
func (f Tariff) Dearest(loadKW []float64) []float64 {
	prices, worth := make([]float64, len(f.Periods)), make([]float64, len(f.Periods))
	var averaged []int
	for i, period := range f.Periods {
		for _, kw := range loadKW[period.From:period.To] {
			worth[i] += kw
		}
		prices[i] = period.Low
		if f.problem.AveragePrice != nil && period.Weight > 0 {
			averaged = append(averaged, i)
			worth[i] /= period.Weight
		} else if worth[i] >= 0 {
			prices[i] = period.High
		}
	}
	slices.SortStableFunc(averaged, func(a, b int) int { return cmp.Compare(worth[b], worth[a]) })
	missing := -f.Excess(prices)
	for _, i := range averaged {
		period := f.Periods[i]
		prices[i] = min(period.Low+max(missing, 0)/period.Weight, period.High)
		missing -= period.Weight * (prices[i] - period.Low)
	}
	return prices
}

// Check returns the first rule beyond price_min and price_max that prices by slot break.
func (f Tariff) Check(slots []float64) error {
	for _, period := range f.Periods {
		if prices := slots[period.From:period.To]; slices.Min(prices) != slices.Max(prices) {
			return fmt.Errorf("tariff period [%d, %d] has more than one price", period.From, period.To)
		}
	}
	if excess := f.Excess(f.Gather(slots)); math.Abs(excess) > averageTolerance*f.problem.PriceScale() {
		return fmt.Errorf("prices average %g, not average_price %g", *f.problem.AveragePrice+excess, *f.problem.AveragePrice)
	}
	if err := f.problem.CheckRise(slots); err != nil {
		return fmt.Errorf("prices: %w", err)
	}
	return nil
}
