// Package device says what each kind of device may do, and what that costs its household.
// Each kind is one file, which implements [Kind]. Its runs are the solutions of a [Program],
// and every optimizer can work from that alone.
//
// The shiftable kinds also have fast paths, which work from options: option i begins in slot
// From+i, and its unit cost is its price plus its delay cost, per kWh. Optimizers never ask for
// a device's kind. They ask for its Form, which says which path it takes.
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

// Form is what an optimizer needs to know of a device.
type Form struct {
	// General says that the device has no options, and is known only by its Program.
	General bool
	// Options is how many options the device has.
	Options int
	// Divisible says that each option is one slot, and that a run shares DemandKW among them,
	// with at most PeakKW in each. Otherwise a run takes one option, and draws ProfileKW from there.
	Divisible bool
	// DemandKW is a run's power summed over its slots. For a general device it is the most by
	// which two runs can differ.
	DemandKW float64
	// PeakKW is the most that the device draws in one slot, and ExportKW the most that it gives back.
	PeakKW, ExportKW float64
}

// FormOf returns the form of a device, for slots of the given hours.
func FormOf(d *grid.Device, hours float64) Form {
	if kind := shiftableOf(d); kind != nil {
		return kind.form(d, hours)
	}
	lowKW, highKW := kindOf(d).Range(d)
	return Form{General: true, DemandKW: (highKW - lowKW) * float64(d.To-d.From), PeakKW: highKW, ExportKW: -lowKW}
}

// SizeKWh returns the energy to which tolerances on the device's cost are relative.
func SizeKWh(d *grid.Device, hours float64) float64 {
	if General(d) {
		return FormOf(d, hours).DemandKW * hours
	}
	return d.Energy(hours)
}

// MostInconvenience returns a limit on that of any run, to which tolerances on discomfort are relative.
func MostInconvenience(d *grid.Device, hours float64) (most float64) {
	if !General(d) {
		return d.Energy(hours) * d.DelayCost * hours * float64(d.To-d.From)
	}
	for _, v := range Describe(d, hours).Variables {
		most += max(v.Inconvenience*v.Low, v.Inconvenience*v.High, 0)
	}
	return most
}

// Check returns the first way in which a run does not serve its device or breaks its limits.
func Check(d *grid.Device, run *grid.Run, hours float64) error {
	switch {
	case run.ID != d.ID:
		return fmt.Errorf("has the run of %q", run.ID)
	case run.Start < d.From || run.Start > d.To-len(run.PowerKW):
		return errors.New("runs outside its window")
	}
	if err := kindOf(d).Serves(d, run, hours); err != nil {
		return err
	}
	return CheckLimits(d, run.PowerKW)
}

// Inconvenience returns what a run costs its household beyond its bill.
func Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64 {
	return kindOf(d).Inconvenience(d, run, hours)
}

// Unavoidable returns the least inconvenience of any run.
func Unavoidable(d *grid.Device, hours float64) float64 {
	return kindOf(d).Unavoidable(d, hours)
}

// Discomfort returns the inconvenience of a household's runs beyond the unavoidable.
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
