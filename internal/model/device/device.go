// Package device says what each kind of device may do, and what that costs its household.
// Each kind is one file, which implements the interface kind and is listed in kindOf.
//
// A device has options: option i begins in slot From+i. An option's unit cost is its price
// plus its delay cost, per kWh. Code outside this package never asks for a device's kind.
// It asks for its Form, which says how options combine into a run.
//
// A device's limits are its least power and its most starts. They rarely cost anything,
// so searches ignore them, and a last step chooses runs that keep them.
package device

import (
	"errors"
	"fmt"
	"math"

	"offpeak/grid"
)

const (
	// TieTolerance is how close two unit costs are when they count as equal, relative to the
	// price scale. It covers prices rounded for publication and delay costs of six decimals.
	TieTolerance = 2e-7
	// PowerTolerance is the relative rounding error allowed in a power or an energy.
	PowerTolerance = 1e-7
	// negligible is the share of a device's energy that is too small to be given a slot.
	negligible = 1e-10
)

// kind is the rules of one kind of device.
type kind interface {
	form(d *grid.Device, hours float64) Form
	// serves checks that a run within the window gives the device what it asked for.
	serves(d *grid.Device, run *grid.Run, hours float64) error
	// lateness returns the run's power, summed over slots, times the slots that it waited.
	lateness(d *grid.Device, run *grid.Run) float64
	// leastLateness is that of the earliest run.
	leastLateness(d *grid.Device, hours float64) float64
	// unitCosts appends the cost per kWh of each option.
	unitCosts(costs []float64, d *grid.Device, prices []float64, hours float64) []float64
	// ties sets c.ties.
	ties(c *Chooser, d *grid.Device)
	// cheapest returns the earliest cheapest run that keeps the limits and fits in roomKW.
	cheapest(c *Chooser, d *grid.Device, roomKW []float64) (run grid.Run, fits bool)
}

func kindOf(d *grid.Device) kind {
	switch d.Kind {
	case grid.Preemptive:
		return preemptive{}
	case grid.NonPreemptive:
		return nonPreemptive{}
	}
	return unknown{}
}

// Form is what an optimizer needs to know of a device.
type Form struct {
	// Options is how many options the device has.
	Options int
	// Divisible says that each option is one slot, and that a run shares DemandKW among them,
	// with at most PeakKW in each. Otherwise a run takes one option, and draws ProfileKW from there.
	Divisible bool
	// DemandKW is a run's power summed over its slots, and PeakKW the most in one slot.
	DemandKW, PeakKW float64
}

// Divisible is short for that field of the device's Form.
func Divisible(d *grid.Device) bool { return FormOf(d, 1).Divisible }

// FormOf returns the form of a device, for slots of the given hours. That of an unknown
// kind has no options.
func FormOf(d *grid.Device, hours float64) Form { return kindOf(d).form(d, hours) }

// Check returns the first way in which a run does not serve its device or breaks its limits.
func Check(d *grid.Device, run *grid.Run, hours float64) error {
	switch {
	case run.ID != d.ID:
		return fmt.Errorf("has the run of %q", run.ID)
	case run.Start < d.From || run.Start > d.To-len(run.PowerKW):
		return errors.New("runs outside its window")
	}
	if err := kindOf(d).serves(d, run, hours); err != nil {
		return err
	}
	return CheckLimits(d, run.PowerKW)
}

// Inconvenience returns the delay cost of a run.
func Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64 {
	return kindOf(d).lateness(d, run) * hours * hours * d.DelayCost
}

// Unavoidable returns the inconvenience of the device's earliest run.
func Unavoidable(d *grid.Device, hours float64) float64 {
	return kindOf(d).leastLateness(d, hours) * hours * hours * d.DelayCost
}

// Discomfort returns the inconvenience of a household's runs beyond that of the earliest ones.
func Discomfort(devices []grid.Device, runs []grid.Run, hours float64) float64 {
	total := 0.0
	for j := range devices {
		total += Inconvenience(&devices[j], &runs[j], hours) - Unavoidable(&devices[j], hours)
	}
	return total
}

// Bill returns what all of a run's energy costs at the given prices.
func Bill(run *grid.Run, prices []float64, hours float64) float64 {
	bill := 0.0
	for i, kw := range run.PowerKW {
		bill += kw * prices[run.Start+i]
	}
	return bill * hours
}

// Cost returns a run's Bill plus its Inconvenience.
func Cost(d *grid.Device, run *grid.Run, prices []float64, hours float64) float64 {
	return Bill(run, prices, hours) + Inconvenience(d, run, hours)
}

// PowerAt returns a run's power in slot t.
func PowerAt(run *grid.Run, t int) float64 {
	if i := t - run.Start; i >= 0 && i < len(run.PowerKW) {
		return run.PowerKW[i]
	}
	return 0
}

// WindowKW returns a copy of a run's power, for each slot of the device's window.
func WindowKW(d *grid.Device, run *grid.Run) []float64 {
	power := make([]float64, d.To-d.From)
	copy(power[run.Start-d.From:], run.PowerKW)
	return power
}

// SameRun reports whether two runs of a device differ in no slot by more than the given
// share of its highest power.
func SameRun(d *grid.Device, a, b *grid.Run, tolerance float64) bool {
	limitKW := tolerance * FormOf(d, 1).PeakKW
	for t := d.From; t < d.To; t++ {
		if math.Abs(PowerAt(a, t)-PowerAt(b, t)) > limitKW {
			return false
		}
	}
	return true
}

// unknown is any other kind. It has no options, and no run serves it.
type unknown struct{}

func (unknown) form(*grid.Device, float64) Form             { return Form{} }
func (unknown) lateness(*grid.Device, *grid.Run) float64    { return 0 }
func (unknown) leastLateness(*grid.Device, float64) float64 { return 0 }
func (unknown) ties(*Chooser, *grid.Device)                 {}

func (unknown) serves(d *grid.Device, _ *grid.Run, _ float64) error {
	return fmt.Errorf("is of the unknown kind %q", d.Kind)
}

func (unknown) unitCosts(costs []float64, _ *grid.Device, _ []float64, _ float64) []float64 {
	return costs
}

func (unknown) cheapest(_ *Chooser, d *grid.Device, _ []float64) (grid.Run, bool) {
	return grid.Run{ID: d.ID, Start: d.From}, false
}
