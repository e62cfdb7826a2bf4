package device

import (
	"errors"
	"math"
	"slices"

	"offpeak/grid"
)

// nonPreemptive is a cycle: it draws ProfileKW without a pause. Its options are its starts.
type nonPreemptive struct{}

func (nonPreemptive) form(d *grid.Device, _ float64) Form {
	return Form{Options: d.To - d.From - len(d.ProfileKW) + 1, DemandKW: d.Energy(1), PeakKW: slices.Max(d.ProfileKW)}
}

func (k nonPreemptive) Describe(d *grid.Device, hours float64) *Program {
	var options []Option
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		options = append(options, Option{start, d.ProfileKW, k.Inconvenience(d, &grid.Run{Start: start, PowerKW: d.ProfileKW}, hours)})
	}
	return OneOf(options)
}

func (nonPreemptive) Range(d *grid.Device) (lowKW, highKW float64) { return 0, slices.Max(d.ProfileKW) }

func (nonPreemptive) Serves(d *grid.Device, run *grid.Run, _ float64) error {
	if !slices.Equal(run.PowerKW, d.ProfileKW) {
		return errors.New("power differs from its profile")
	}
	return nil
}

func (nonPreemptive) Inconvenience(d *grid.Device, run *grid.Run, hours float64) float64 {
	late := 0.0
	for _, kw := range run.PowerKW {
		late += kw * float64(run.Start-d.From)
	}
	return late * hours * hours * d.DelayCost
}

func (nonPreemptive) Unavoidable(*grid.Device, float64) float64 { return 0 }

func (nonPreemptive) unitCosts(costs []float64, d *grid.Device, prices []float64, hours float64) []float64 {
	demandKW, delay := d.Energy(1), d.DelayCost*hours
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		bill := 0.0
		for i, kw := range d.ProfileKW {
			bill += kw * prices[start+i]
		}
		costs = append(costs, bill/demandKW+delay*float64(start-d.From))
	}
	return costs
}

func (nonPreemptive) ties(c *Chooser, d *grid.Device) {
	costs := c.UnitCosts(d)
	least := slices.Min(costs)
	for i, cost := range costs {
		if cost <= least+c.Tie {
			c.ties.Tied = append(c.ties.Tied, d.From+i)
		}
	}
}

func (nonPreemptive) cheapest(c *Chooser, d *grid.Device, roomKW []float64) (grid.Run, bool) {
	costs := c.UnitCosts(d)
	for i := range costs {
		if roomKW != nil && !FitsAt(d.ProfileKW, d.From+i, roomKW) {
			costs[i] = math.Inf(1)
		}
	}
	least := slices.Min(costs)
	first := slices.IndexFunc(costs, func(cost float64) bool { return cost <= least+c.Tie })
	return grid.Run{ID: d.ID, Start: d.From + first, PowerKW: d.ProfileKW}, !math.IsInf(least, 1)
}

// FitTolerance is the relative rounding error forgiven when a load exactly fills its room.
const FitTolerance = 1e-9

// FitsAt reports whether powerKW, drawn from slot start on, keeps within roomKW.
func FitsAt(powerKW []float64, start int, roomKW []float64) bool {
	for i, kw := range powerKW {
		if kw > 0 && kw*(1-FitTolerance) > roomKW[start+i] {
			return false
		}
	}
	return true
}
