package program

import (
	"offpeak/grid"
	"offpeak/mip"
	"offpeak/scheduler"
)

// Tariff is the prices that devices respond to, as expressions of a model.
type Tariff struct {
	// Prices, in money per kWh, stay between Low and High in each slot. Every big-M
	// value comes from these limits, so the closer they are, the easier the model.
	Prices    []mip.Expr
	Low, High []float64
	// Hours is the length of a slot, and Margin the problem's.
	Hours, Margin float64
	// Unit is the price that counts as 1 in the rows; see PriceUnit.
	Unit float64
}

// PriceUnit returns the unit in which the solver's tolerance of 1e-6 is about the scheduler's for ties.
func PriceUnit(p *grid.Problem) float64 {
	if scale := p.PriceScale(); scale > 0 {
		return scale / 4
	}
	return 1
}

// tie is the scheduler's tolerance for ties, in units.
const tie = 4 * scheduler.TieTolerance

// AddDevice adds a device whose run is a cheapest one at the tariff's prices. Its Bill is
// exact in every integer solution. base, its run in the base case, matters only with a margin.
func (t *Tariff) AddDevice(m *mip.Model, d *grid.Device, base *grid.Run) *Block {
	if d.Kind == grid.Preemptive {
		return t.addPreemptive(m, d, base)
	}
	return t.addNonPreemptive(m, d, base)
}

// billFixed sets the bill of a device that has no choice.
func (t *Tariff) billFixed(b *Block) *Block {
	for i, kw := range b.Power {
		if kw.Const != 0 {
			b.Bill.Add(t.Hours*kw.Const, t.Prices[b.device.From+i])
		}
	}
	return b
}

// delay is the delay cost per kWh of an option, in units.
func (t *Tariff) delay(d *grid.Device, index int) float64 {
	return d.DelayCost * t.Hours * float64(index) / t.Unit
}

// discount is how far a slot's price lies below its upper limit, in units.
func (t *Tariff) discount(slot int) mip.Expr {
	return mip.Expr{Const: t.High[slot] / t.Unit}.Plus(-1/t.Unit, t.Prices[slot])
}

// exclusion is the lead, in units, beyond which a cheaper option rules a dearer one out of the model.
func (t *Tariff) exclusion() float64 { return 3*tie + t.Margin/t.Unit }

func atMostZero(m *mip.Model, e mip.Expr) { m.Limit(-mip.Inf, e, 0) }

func atLeastZero(m *mip.Model, e mip.Expr) { m.Limit(0, e, mip.Inf) }
