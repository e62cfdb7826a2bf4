package device

import (
	"cmp"
	"slices"

	"offpeak/grid"
)

// Chooser finds devices' cheapest runs at one set of prices. It reuses its buffers, so
// it is not safe for concurrent use, and UnitCosts and Ties hold only until its next call.
type Chooser struct {
	// Tie is the money per kWh within which two options are equally cheap.
	Tie float64
	// StartsWork limits the search for a cheaper run that keeps MaxStarts, once it has one.
	StartsWork int
	// Unproven is set once such a search has been cut off, so that its run keeps the
	// limits but may not be the very cheapest.
	Unproven bool
	// Work counts what Jointly has spent, in the unit of mip.Options.
	Work float64

	prices         []float64
	hours, scale   float64
	costs, scratch []float64
	ties           Ties
}

// NewChooser returns a chooser that reads prices, which are by slot. Of p it reads only
// the slots and the price limits.
func NewChooser(p *grid.Problem, prices []float64) *Chooser {
	scale := p.PriceScale()
	return &Chooser{Tie: TieTolerance * scale, StartsWork: defaultStartsWork, prices: prices, hours: p.Hours(), scale: cmp.Or(scale, 1)}
}

// Ties describes all of a device's cheapest runs, its limits aside. Slots are in order.
type Ties struct {
	// Divisible is that of the device's Form.
	Divisible bool
	// Full is the slots in which every cheapest run of a divisible device draws MaxKW.
	Full []int
	// Tied is the slots among which a divisible device may share LeftKWh in any way, or
	// the starts among which another may choose.
	Tied    []int
	LeftKWh float64
}

// Ties returns the choice that a shiftable device has at no cost.
func (c *Chooser) Ties(d *grid.Device) Ties {
	c.ties = Ties{Full: c.ties.Full[:0], Tied: slices.Grow(c.ties.Tied[:0], d.To-d.From)}
	shiftableOf(d).ties(c, d)
	return c.ties
}

// UnitCosts returns the cost per kWh of each of a shiftable device's options.
func (c *Chooser) UnitCosts(d *grid.Device) []float64 {
	c.costs = shiftableOf(d).unitCosts(slices.Grow(c.costs[:0], d.To-d.From), d, c.prices, c.hours)
	return c.costs
}

// Earliest returns the earliest of the cheapest runs that keep the device's limits.
func (c *Chooser) Earliest(d *grid.Device) grid.Run {
	run, _ := c.Within(d, nil)
	return run
}

// Within is Earliest for a device that may draw at most roomKW, by slot, unless that is
// nil. It reports whether any run fits. A device on its own has nobody to give power back to.
func (c *Chooser) Within(d *grid.Device, roomKW []float64) (run grid.Run, fits bool) {
	if kind := shiftableOf(d); kind != nil {
		return kind.cheapest(c, d, roomKW)
	}
	runs, err := c.Jointly([]grid.Device{*d}, Budgets{RoomKW: roomKW, FloorKW: make([]float64, len(c.prices))}, nil)
	return runs[0], err == nil
}

// Cost returns a run's bill plus its inconvenience.
func (c *Chooser) Cost(d *grid.Device, run *grid.Run) float64 { return Cost(d, run, c.prices, c.hours) }

// Dearer reports whether a run costs more than another by more than ties explain.
func (c *Chooser) Dearer(d *grid.Device, run, other *grid.Run) bool {
	return c.Cost(d, run)-c.Cost(d, other) > c.Tie*d.Energy(c.hours)
}
