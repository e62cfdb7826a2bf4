package device

import (
	"errors"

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

// Cost returns what a run costs under the terms.
func (terms Terms) Cost(d *grid.Device, run *grid.Run, hours float64) float64 {
	return Bill(run, terms.Prices, hours) + terms.Weight*Inconvenience(d, run, hours)
}
