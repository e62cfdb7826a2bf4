package device

import (
	"fmt"
	"math"

	"offpeak/grid"
	"offpeak/mip"
)

func init() { Register(grid.Storage, storage{}) }

// levelTolerance is the rounding error allowed in a level, as a share of all that can pass through the store.
const levelTolerance = 1e-8

// storage is a battery, a water tank or a building's warmth: see grid.Store.
type storage struct{}

func (storage) Describe(d *grid.Device, hours float64) *Program {
	p, charging, discharging := &Program{}, []float64{1}, []float64{-1}
	kept, keptKWh := 1-d.LossPerHour*hours, *d.StartKWh
	var before []mip.Term
	for t := d.From; t < d.To; t++ {
		low, high := d.Band(t)
		level, charge := p.Add(Variable{Low: low, High: high}), p.Add(Variable{High: d.MaxKW, Start: t, PowerKW: charging})
		balance := append([]mip.Term{level.Times(1), charge.Times(-hours * d.EfficiencyAt(t))}, before...)
		switch {
		case d.DischargeKW == 0:
		case d.EfficiencyAt(t) == 1:
			p.Variables[charge].Low = -d.DischargeKW
		default:
			discharge := p.Add(Variable{High: d.DischargeKW, Start: t, PowerKW: discharging})
			balance, p.Exclusive = append(balance, discharge.Times(hours)), append(p.Exclusive, [2]mip.Var{charge, discharge})
		}
		restKWh := kept*keptKWh - hours*d.DrawKW.At(t)
		p.Limit(restKWh, restKWh, balance...)
		before, keptKWh = []mip.Term{level.Times(-kept)}, 0
		if d.TargetCost > 0 {
			target, cost := d.TargetKWh.At(t), d.TargetCost*hours
			above := p.Add(Variable{High: max(high-target, 0), Inconvenience: cost})
			below := p.Add(Variable{High: max(target-low, 0), Inconvenience: cost})
			p.Limit(target, target, level.Times(1), above.Times(-1), below.Times(1))
		}
	}
	return p
}

func (storage) Range(d *grid.Device) (lowKW, highKW float64) { return -d.DischargeKW, d.MaxKW }

func (storage) Serves(d *grid.Device, run *grid.Run, hours float64) error {
	throughKWh := (d.MaxKW*d.EfficiencyAt(d.From) + d.DischargeKW) * hours * float64(d.To-d.From)
	for i, levelKWh := range Levels(d, run, hours) {
		t := d.From + i
		low, high := d.Band(t)
		kw, rounding := PowerAt(run, t), levelTolerance*(high+throughKWh)
		switch {
		case !(kw <= d.MaxKW*(1+PowerTolerance) && kw >= -d.DischargeKW*(1+PowerTolerance)):
			return fmt.Errorf("draws %g kW in slot %d, outside %g to %g", kw, t, 0-d.DischargeKW, d.MaxKW)
		case levelKWh < low-rounding || levelKWh > high+rounding:
			return fmt.Errorf("holds %g kWh after slot %d, outside %g to %g", levelKWh, t, low, high)
		}
	}
	return nil
}

func (storage) Inconvenience(d *grid.Device, run *grid.Run, hours float64) (cost float64) {
	if d.TargetCost == 0 {
		return 0
	}
	for i, levelKWh := range Levels(d, run, hours) {
		cost += d.TargetCost * hours * math.Abs(levelKWh-d.TargetKWh.At(d.From+i))
	}
	return cost
}

func (k storage) Unavoidable(d *grid.Device, hours float64) float64 {
	if d.TargetCost == 0 {
		return 0
	}
	// At a price of zero, the preference for little power keeps it from wasting any.
	run, _ := k.Alone(d, hours, Terms{Prices: make([]float64, d.To), Weight: 1, Tie: 1e-11 * d.TargetCost * hours})
	return k.Inconvenience(d, &run, hours)
}

// Levels returns what a storage device holds after each slot of its window.
func Levels(d *grid.Device, run *grid.Run, hours float64) []float64 {
	levels, levelKWh := make([]float64, d.To-d.From), *d.StartKWh
	for i := range levels {
		levelKWh = d.LevelAfter(d.From+i, levelKWh, PowerAt(run, d.From+i), hours)
		levels[i] = levelKWh
	}
	return levels
}
