package device

import (
	"fmt"
	"slices"

	"offpeak/grid"
)

// Kind is the rules of one kind of device. It states them twice: as a Program for optimizers,
// and as plain arithmetic on a run, by which their results are checked.
//
// A run may leave out idle slots at either end, so WindowKW is the way to read it.
type Kind interface {
	// Describe returns the program whose solutions are the device's runs.
	Describe(d *grid.Device, hours float64) *Program
	// Range returns the least and the most power in any slot. The least is zero unless the device can export.
	Range(d *grid.Device) (lowKW, highKW float64)
	// Serves checks that a run within the window gives the device what it asked for.
	Serves(d *grid.Device, run *grid.Run, hours float64) error
	// Inconvenience returns what a run costs its household beyond its bill.
	Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64
	// Unavoidable returns the least Inconvenience of any run.
	Unavoidable(d *grid.Device, hours float64) float64
}

// shiftable is a kind that takes a fixed amount of energy and minds only waiting. Such kinds
// have fast paths here and in the other packages, which work from unit costs. All other kinds
// are general.
type shiftable interface {
	Kind
	form(d *grid.Device, hours float64) Form
	// unitCosts appends the cost per kWh of each option.
	unitCosts(costs []float64, d *grid.Device, prices []float64, hours float64) []float64
	// ties sets c.ties.
	ties(c *Chooser, d *grid.Device)
	// cheapest returns the earliest cheapest run that keeps the limits and fits in roomKW.
	cheapest(c *Chooser, d *grid.Device, roomKW []float64) (run grid.Run, fits bool)
}

// shiftableOf returns nil for a general kind.
func shiftableOf(d *grid.Device) shiftable {
	switch d.Kind {
	case grid.Preemptive:
		return preemptive{}
	case grid.NonPreemptive:
		return nonPreemptive{}
	default:
		return nil
	}
}

var generalKinds = map[grid.Kind]Kind{}

// Register adds a general kind. Call it from an init function in the kind's file.
func Register(name grid.Kind, kind Kind) { generalKinds[name] = kind }

func kindOf(d *grid.Device) Kind {
	if kind := shiftableOf(d); kind != nil {
		return kind
	}
	if kind, known := generalKinds[d.Kind]; known {
		return kind
	}
	return unknown{}
}

// CheckKind returns an error if the device's kind is unknown.
func CheckKind(d *grid.Device) error {
	if General(d) && generalKinds[d.Kind] == nil {
		return fmt.Errorf("is of the unknown kind %q", d.Kind)
	}
	return nil
}

// Divisible is short for that field of the device's Form.
func Divisible(d *grid.Device) bool { return d.Kind == grid.Preemptive }

// General is short for that field of the device's Form.
func General(d *grid.Device) bool { return shiftableOf(d) == nil }

// AnyGeneral reports whether any of the devices is of a general kind.
func AnyGeneral(devices []grid.Device) bool {
	for j := range devices {
		if General(&devices[j]) {
			return true
		}
	}
	return false
}

// AllShiftable reports whether no household of the problem has a device of a general kind.
func AllShiftable(p *grid.Problem) bool {
	return !slices.ContainsFunc(p.Households, func(h grid.Household) bool { return AnyGeneral(h.Devices) })
}

// CheckTerms returns an error if the problem has an unknown kind, or a general one under terms
// that are defined only for a fixed amount of energy.
func CheckTerms(p *grid.Problem) error {
	for _, h := range p.Households {
		for j := range h.Devices {
			d := &h.Devices[j]
			err := CheckKind(d)
			switch {
			case err != nil || !General(d):
			case p.Margin > 0:
				err = fmt.Errorf("kind %q is not supported together with margin, which is a lead per kWh of a fixed demand", d.Kind)
			case len(p.CompetitorPrice) > 0:
				err = fmt.Errorf("kind %q is not supported together with competitor_price, which is offered to a fixed demand", d.Kind)
			}
			if err != nil {
				return fmt.Errorf("household %q, device %q: %w", h.ID, d.ID, err)
			}
		}
	}
	return nil
}

// unknown stands for a kind that nobody has registered. No run serves it.
type unknown struct{}

func (unknown) Describe(*grid.Device, float64) *Program                { return OneOf(nil) }
func (unknown) Range(*grid.Device) (lowKW, highKW float64)             { return 0, 0 }
func (unknown) Serves(d *grid.Device, _ *grid.Run, _ float64) error    { return CheckKind(d) }
func (unknown) Inconvenience(*grid.Device, *grid.Run, float64) float64 { return 0 }
func (unknown) Unavoidable(*grid.Device, float64) float64              { return 0 }
