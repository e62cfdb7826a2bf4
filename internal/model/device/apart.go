package device

import (
	"math"
	"slices"

	"offpeak/grid"
)

// innerRounds is how often devices answer new inner prices, at most.
const innerRounds = 6

// Apart is what a household's devices come to if each chooses alone.
//
// A battery that is held back by its household's use makes one more kWh there cost only what its own
// is worth. Each device may answer such inner prices alone: no runs that give back at most the
// household's use can cost less than those answers do, with the use at the inner prices too. Often
// the runs then cost just that, and are the cheapest.
type Apart struct {
	// Runs is nil if some device could not choose alone.
	Runs []grid.Run
	// Cost is that of Runs, and Least a limit on that of any runs within the budgets.
	Cost, Least float64
	// Inner has the terms that prove Least. Under a discomfort limit, it takes Weights too.
	Inner   Terms
	Weights []float64
	// Work is in the unit of mip.Options.
	Work float64
}

// ChooseApart lets devices without limits choose alone. Their runs keep the floor of the budgets,
// but together they may exceed the room, and the discomfort limit if a battery has a target.
func ChooseApart(devices []grid.Device, b Budgets, hours float64, terms Terms) Apart {
	a, inner, sizeKWh := Apart{Cost: math.Inf(1), Least: math.Inf(-1)}, terms, 0.0
	var suppliers []int
	for j := range devices {
		sizeKWh += SizeKWh(&devices[j], hours)
		if len(devices) > 1 && b.FloorKW != nil && Exports(devices[j:j+1]) {
			suppliers = append(suppliers, j)
		}
	}
	if len(devices) == 1 || !Exports(devices) {
		inner.RoomKW, inner.FloorKW = b.RoomKW, b.FloorKW
	}
	for round := range innerRounds {
		c := compromise{devices: devices, hours: hours, limit: b.discomfortLimit(), terms: inner}
		runs, least, chosen := a.answer(&c, suppliers, max(terms.Tie/8, terms.Gap)*sizeKWh/4)
		least += terms.Supplied(b.FloorKW, inner, hours)
		if least > a.Least {
			a.Least, a.Inner, a.Weights = least, inner, c.weights()
		}
		next := slices.Clone(terms.Prices)
		for _, supplier := range suppliers {
			supplying := terms.Beside(b.FloorKW, runs, supplier)
			run, err := Alone(&devices[supplier], hours, supplying)
			runs[supplier], chosen = run, chosen && err == nil
			lowerToWorths(next, &devices[supplier], hours, supplying)
		}
		cost := 0.0
		for j := range devices {
			cost += terms.Cost(&devices[j], &runs[j], hours)
		}
		if chosen && cost < a.Cost {
			a.Runs, a.Cost = runs, cost
		}
		if a.Cheapest(terms, sizeKWh) || slices.Equal(next, inner.Prices) && (round > 0 || suppliers == nil) {
			break
		}
		inner.Prices = next
	}
	return a
}

// Cheapest reports whether the runs cost as little as any, ties aside.
func (a *Apart) Cheapest(terms Terms, sizeKWh float64) bool {
	return a.Cost-a.Least <= max(terms.Tie/8, terms.Gap)*sizeKWh
}

// answer returns the runs of all but the suppliers, and the least that all the devices cost.
func (a *Apart) answer(c *compromise, suppliers []int, gap float64) (runs []grid.Run, least float64, chosen bool) {
	devices, hours, terms := c.devices, c.hours, c.terms
	runs, chosen = make([]grid.Run, len(devices)), true
	together := !math.IsInf(c.limit, 1)
	if together {
		least, chosen = c.choose(suppliers, runs, gap)
	}
	if math.IsInf(least, -1) { // a limit that ignores discomfort is better than none
		least, together = 0, false
	}
	for j := range devices {
		d, err := &devices[j], ErrNeedsSolver
		a.Work += slotWork * float64((d.To-d.From)*max(len(c.touches), 1))
		if !slices.Contains(suppliers, j) {
			if together {
				continue
			}
			runs[j], err = Alone(d, hours, terms)
			chosen = chosen && err == nil
		}
		if err == nil {
			least += terms.Cost(d, &runs[j], hours)
		} else {
			least += Least(d, hours, terms)
		}
	}
	return runs, least, chosen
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

// Supplied returns what the base load that a floor stands for costs more at inner prices. It is not above zero.
func (terms Terms) Supplied(floorKW []float64, inner Terms, hours float64) (cost float64) {
	for t, kw := range floorKW {
		cost += hours * kw * (terms.Prices[t] - inner.Prices[t])
	}
	return cost
}

// lowerToWorths lowers prices to what one more kWh costs a household whose supplier has the given terms.
func lowerToWorths(prices []float64, supplier *grid.Device, hours float64, terms Terms) {
	for i, worth := range slotWorths(supplier, hours, terms) {
		if t := supplier.From + i; terms.FloorKW[t] > -supplier.DischargeKW {
			prices[t] = min(prices[t], worth)
		}
	}
}

// apart returns a household's cheapest runs if its devices can find them alone.
func (c *Chooser) apart(devices []grid.Device, b Budgets, ranks []float64) ([]grid.Run, bool) {
	sizeKWh := 0.0
	for j := range devices {
		if HasLimits(&devices[j]) {
			return nil, false
		}
		sizeKWh += SizeKWh(&devices[j], c.hours)
	}
	a := ChooseApart(devices, b, c.hours, c.terms(b, ranks))
	c.Work += a.Work
	return a.Runs, a.Cheapest(c.terms(b, nil), sizeKWh) && b.Hold(devices, a.Runs, c.hours)
}

// Hold reports whether runs keep within the budgets.
func (b Budgets) Hold(devices []grid.Device, runs []grid.Run, hours float64) bool {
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
	return b.Discomfort == nil || comfortable(devices, runs, hours, *b.Discomfort)
}

// comfortable reports whether runs keep a discomfort limit, rounding aside.
func comfortable(devices []grid.Device, runs []grid.Run, hours, limit float64) bool {
	excess := Discomfort(devices, runs, hours) - limit
	if excess <= FitTolerance*limit {
		return true
	}
	for j := range devices {
		excess -= FitTolerance * MostInconvenience(&devices[j], hours)
	}
	return excess <= 0
}
