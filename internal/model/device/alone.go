package device

import (
	"errors"
	"math"
	"slices"

	"offpeak/grid"
)

// ErrNeedsSolver is returned when only a device's Program can tell its cheapest run.
var ErrNeedsSolver = errors.New("need the solver")

// Terms are what a device faces that chooses alone. Series are by slot.
type Terms struct {
	Prices []float64
	// RoomKW and FloorKW, unless nil, are the most and the least that it may draw.
	RoomKW, FloorKW []float64
	// Weight is the share of its inconvenience that counts as a cost.
	Weight float64
	// Tie is the money per kWh within which two runs are equally cheap.
	Tie float64
	// Gap is the money per kWh within which a search under a discomfort limit may stop.
	Gap float64
}

// solitary is a general kind that finds its own cheapest run, in far less time than a solver takes.
type solitary interface {
	// Alone is the function of that name.
	Alone(d *grid.Device, hours float64, terms Terms) (grid.Run, error)
}

// Alone returns the earliest of a device's cheapest runs, without a solver. The error is ErrNoRun
// or ErrNeedsSolver.
func Alone(d *grid.Device, hours float64, terms Terms) (grid.Run, error) {
	switch kind := kindOf(d).(type) {
	case solitary:
		return kind.Alone(d, hours, terms)
	case shiftable:
		weighed := *d
		weighed.DelayCost *= terms.Weight
		c := Chooser{Tie: terms.Tie, StartsWork: defaultStartsWork, prices: terms.Prices, hours: hours}
		if run, fits := kind.cheapest(&c, &weighed, terms.RoomKW); fits {
			return run, nil
		}
		return idle(d), ErrNoRun
	}
	return idle(d), ErrNeedsSolver
}

// Least returns a proven limit on what a device's runs cost. It is minus infinity if none is found.
func Least(d *grid.Device, hours float64, terms Terms) float64 {
	terms.Tie = 0
	if d.Store != nil {
		return leastOfStore(d, hours, terms)
	}
	run, err := Alone(d, hours, terms)
	if err != nil {
		return math.Inf(-1)
	}
	return terms.Cost(d, &run, hours)
}

// powerRange returns the least and the most that a store may draw in slot t.
func (terms Terms) powerRange(d *grid.Device, t int) (leastKW, mostKW float64) {
	leastKW, mostKW = -d.DischargeKW, d.MaxKW
	if terms.RoomKW != nil {
		mostKW = min(mostKW, max(terms.RoomKW[t], 0))
	}
	if terms.FloorKW != nil {
		leastKW = max(leastKW, min(terms.FloorKW[t], 0))
	}
	return leastKW, mostKW
}

// Ranked returns terms that settle ties for power where ranks, which are by slot, are low.
func (terms Terms) Ranked(ranks []float64) Terms {
	topRank := math.SmallestNonzeroFloat32
	for _, rank := range ranks {
		topRank = max(topRank, math.Abs(rank))
	}
	terms.Prices = slices.Clone(terms.Prices)
	for t, rank := range ranks {
		terms.Prices[t] += terms.Tie / 4 * rank / topRank
	}
	terms.Tie /= 1e5
	return terms
}

// Cost returns what a run costs under the terms.
func (terms Terms) Cost(d *grid.Device, run *grid.Run, hours float64) float64 {
	return Bill(run, terms.Prices, hours) + terms.Weight*Inconvenience(d, run, hours)
}
