package program

import (
	"fmt"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// Block is one device's part of a program. The shiftable kinds have strengthened ones, and
// described serves for any.
// A device's options, as in package device, are numbered from the start of its window.
type Block interface {
	// Usage is set once the block has been added.
	Usage() *Usage
	// Run reads the device's run from a solution, free of the solver's rounding errors.
	Run(values []float64) grid.Run
	// Hint adds to a warm start the whole numbers that stand for a run at some prices.
	Hint(start map[mip.Var]float64, run *grid.Run, prices []float64)

	// addFree lets the device run in any way that serves it.
	addFree(m *mip.Model)
}

// strengthened is a block that states by itself when its run is the cheapest.
type strengthened interface {
	// addCheapest has the device run in a way that costs it least, and sets its bill.
	addCheapest(m *model, c choice)
}

// newBlock returns a described block if general is set, and else a strengthened one.
func newBlock(d *grid.Device, hours float64, general bool) (Block, error) {
	if err := device.CheckKind(d); err != nil {
		return nil, fmt.Errorf("device %q: %w", d.ID, err)
	}
	usage := Usage{Power: make([]mip.Expr, d.To-d.From)}
	switch {
	case general:
		return &described{device: d, program: device.Describe(d, hours)}, nil
	case device.Divisible(d):
		return &preemptive{usage: usage, device: d, hours: hours}, nil
	}
	return &nonPreemptive{usage: usage, device: d, hours: hours}, nil
}

// AddFree adds a device that may run in any way that serves it, whatever the prices.
func AddFree(m *mip.Model, d *grid.Device, hours float64) (Block, error) {
	b, err := newBlock(d, hours, device.General(d))
	if err == nil {
		b.addFree(m)
	}
	return b, err
}

// Usage is what a device draws and what that costs it.
type Usage struct {
	// Power is the kW in each slot of the device's window.
	Power         []mip.Expr
	Inconvenience mip.Expr
	// bill, tolls included, is exact in every solution whose binaries are whole.
	bill mip.Expr
	// competitorKW is the part of Power that the device buys from the competitor. It is nil
	// if the block leaves that choice to the feeder, as a divisible device's does.
	competitorKW []mip.Expr
}

// choice is what a device chooses by.
type choice struct {
	supply
	// base is the device's run in the base case. It is set only under a margin.
	base *grid.Run
	// roomKW, by slot, is what contracted power leaves to the device's group, or nil if that is
	// always enough. tolls, by slot, price that room.
	roomKW []float64
	tolls  map[int]mip.Expr
	// shared says that other devices use the same room, so that the device's own cheapest
	// run need not be the group's.
	shared bool
	// starts, unless nil, lists the only slots in which a device that cannot be divided may start.
	starts []int
}

// exclusion is the lead, in units, beyond which a cheaper option rules a dearer one out of the program.
func (m *model) exclusion() float64 { return 3*tie + m.problem.Margin/m.unit }

// delay is the delay cost per kWh of an option, in units.
func (m *model) delay(d *grid.Device, option int) float64 {
	return d.DelayCost * m.problem.Hours() * float64(option) / m.unit
}
