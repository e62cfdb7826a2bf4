package tariff

// Regulated reports whether a rule ties the prices of different slots together: tariff
// periods, or an average price.
func (f Tariff) Regulated() bool {
	return len(f.problem.TariffPeriods) > 0 || f.problem.AveragePrice != nil
}

// Nearest returns allowed prices near the given ones. Both are by slot.
func (f Tariff) Nearest(slots []float64) []float64 {
	prices := make([]float64, len(f.Periods))
	for i, period := range f.Periods {
		for _, price := range slots[period.From:period.To] {
			prices[i] += price / float64(period.To-period.From)
		}
	}
	if !f.Repair(prices, make([]bool, len(prices))) {
		prices = f.Base()
	}
	f.LimitRise(prices)
	return f.Slots(prices)
}

// RiseTaken returns how many whole rises of the competitor's price a period's price takes up.
func (f Tariff) RiseTaken(period int, price float64) float64 {
	taken := 0.0
	for t := f.Periods[period].From; t < f.Periods[period].To; t++ {
		taken += f.problem.RiseTaken(t, price)
	}
	return taken
}

// LimitRise moves prices that keep the other rules towards the base case's, until they take up
// no more rises than there can be. The rises taken are convex in the prices, so a step in
// proportion to the excess is enough.
func (f Tariff) LimitRise(prices []float64) {
	p := f.problem
	if len(p.CompetitorRise) == 0 {
		return
	}
	base, taken, takenByBase := f.Base(), 0.0, 0.0
	for i, price := range prices {
		taken += f.RiseTaken(i, price)
		takenByBase += f.RiseTaken(i, base[i])
	}
	allowed := max(float64(p.CompetitorRiseSlots), takenByBase)
	if taken <= allowed {
		return
	}
	kept := (allowed - takenByBase) / (taken - takenByBase)
	for i, price := range prices {
		if price > base[i] || p.AveragePrice != nil { // the mean holds only if all move
			prices[i] = base[i] + kept*(price-base[i])
		}
	}
}
