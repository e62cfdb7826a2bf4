package device

import (
	"math"
	"slices"

	"offpeak/grid"
)

// A battery that is held back by its household's use makes one more kWh there cost only what the
// battery's own is worth. At such inner prices, each device may choose alone: no runs that give back
// at most the household's use can cost less than those choices do, with the use at the inner price too.

// innerRounds is how often devices answer new inner prices before the solver is asked.
const innerRounds = 6

// apart returns a household's cheapest runs if its devices can find them alone, which is most often so.
func (c *Chooser) apart(devices []grid.Device, b Budgets, terms Terms) ([]grid.Run, bool) {
	inner, sizeKWh, least := terms, 0.0, math.Inf(-1)
	if len(devices) == 1 {
		inner.RoomKW, inner.FloorKW = b.RoomKW, b.FloorKW
	}
	for j := range devices {
		if HasLimits(&devices[j]) {
			return nil, false
		}
		sizeKWh += SizeKWh(&devices[j], c.hours)
	}
	runs := make([]grid.Run, len(devices))
	for round := range innerRounds {
		limit := 0.0
		for j := range devices {
			d := &devices[j]
			run, err := c.alone(d, inner)
			if err != nil {
				return nil, false
			}
			runs[j], limit = run, limit+inner.Cost(d, &run, c.hours)
		}
		if len(devices) == 1 || b.FloorKW == nil {
			return runs, b.hold(devices, runs, c.hours)
		}
		for t, kw := range b.FloorKW {
			limit += c.hours * kw * (terms.Prices[t] - inner.Prices[t])
		}
		supplier := Supplier(devices)
		supplying := terms.Beside(b.FloorKW, runs, supplier)
		run, err := c.alone(&devices[supplier], supplying)
		runs[supplier], least = run, max(least, limit)
		if err != nil {
			return nil, false
		}
		cost := 0.0
		for j := range devices {
			cost += terms.Cost(&devices[j], &runs[j], c.hours)
		}
		if cost-least <= c.Tie/8*sizeKWh {
			return runs, b.hold(devices, runs, c.hours)
		}
		prices := InnerPrices(&devices[supplier], c.hours, supplying)
		if round > 0 && slices.Equal(prices, inner.Prices) {
			break
		}
		inner.Prices = prices
	}
	return nil, false
}

func (c *Chooser) alone(d *grid.Device, terms Terms) (grid.Run, error) {
	c.Work += slotWork * float64(d.To-d.From)
	return Alone(d, c.hours, terms)
}

// Supplier returns the first of the devices that can give power back, or -1.
func Supplier(devices []grid.Device) int {
	for j := range devices {
		if d := &devices[j]; General(d) && FormOf(d, 1).ExportKW > 0 {
			return j
		}
	}
	return -1
}

// Beside returns the terms of the supplier, where all of a household's runs together must draw floorKW.
func (terms Terms) Beside(floorKW []float64, runs []grid.Run, supplier int) Terms {
	terms.FloorKW = slices.Clone(floorKW)
	for j, run := range runs {
		for i := 0; j != supplier && i < len(run.PowerKW); i++ {
			terms.FloorKW[run.Start+i] -= run.PowerKW[i]
		}
	}
	return terms
}

// InnerPrices returns what one more kWh costs a household whose supplier has the given terms.
func InnerPrices(supplier *grid.Device, hours float64, terms Terms) []float64 {
	prices := slices.Clone(terms.Prices)
	for i, worth := range Worths(supplier, hours, terms) {
		if t := supplier.From + i; terms.FloorKW[t] > -supplier.DischargeKW {
			prices[t] = min(prices[t], worth)
		}
	}
	return prices
}

// hold reports whether runs keep within the budgets.
func (b Budgets) hold(devices []grid.Device, runs []grid.Run, hours float64) bool {
	for t := range max(len(b.RoomKW), len(b.FloorKW)) {
		netKW, grossKW := 0.0, 0.0
		for j := range runs {
			kw := PowerAt(&runs[j], t)
			netKW, grossKW = netKW+kw, grossKW+math.Abs(kw)
		}
		if rounding := FitTolerance * grossKW; b.RoomKW != nil && netKW > b.RoomKW[t]+rounding || b.FloorKW != nil && netKW < b.FloorKW[t]-rounding {
			return false
		}
	}
	return b.Discomfort == nil || math.IsInf(*b.Discomfort, 1) || Discomfort(devices, runs, hours) <= *b.Discomfort
}
