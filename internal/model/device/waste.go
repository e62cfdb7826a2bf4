package device

import (
	"slices"

	"offpeak/grid"
	"offpeak/mip"
)

// At a negative price a battery earns by wasting energy. It may not charge and discharge at once, so
// its cheapest run takes turns from slot to slot. Over many such slots no solver can prove which turns
// are best, and they hardly differ. So there the battery goes the way that it would if it could do both.
const mostExactWindow, mostExactNegatives = 48, 8

// WasteAllowance returns by how much a household's runs may cost more than the cheapest for that
// reason. That is the most that its batteries could earn by waste, or zero if their runs are exact.
func WasteAllowance(devices []grid.Device, prices []float64, hours float64) (allowance float64) {
	exact := true
	for _, d := range devices {
		negatives := 0
		for t := d.From; d.Store != nil && t < d.To; t++ {
			if earned := -prices[t] * hours * d.DischargeKW * (1/d.EfficiencyAt(t) - 1); earned > 0 {
				allowance, negatives = allowance+earned, negatives+1
			}
		}
		exact = exact && (d.To-d.From <= mostExactWindow || negatives <= mostExactNegatives)
	}
	if exact {
		return 0
	}
	return allowance
}

// oneWay returns the program in which each store only charges or only discharges in a slot, as its
// level goes in a solution that may do both.
func (j *Joint) oneWay(devices []grid.Device, values []float64) *Program {
	p := &Program{Variables: slices.Clone(j.Variables), Rows: j.Rows}
	for k, part := range j.Parts {
		for _, pair := range part.Exclusive {
			charge, unused := j.Firsts[k]+pair[0], j.Firsts[k]+pair[1]
			if values[charge]*devices[k].EfficiencyAt(p.Variables[charge].Start) < values[unused] {
				unused = charge
			}
			p.Variables[unused].High = 0
		}
	}
	return p
}

// Floored returns what must not fall below a household's floor in a slot. That is its devices' power,
// less what a lone battery charges, since that battery cannot supply itself.
func (t *Totals) Floored(slot int) mip.Expr {
	if t.suppliers[slot] != 1 {
		return t.PowerKW[slot]
	}
	return mip.Sum(slices.DeleteFunc(slices.Clone(t.PowerKW[slot].Terms), func(term mip.Term) bool { return slices.Contains(t.charging[slot], term.Var) })...)
}

// addSuppliers notes the variables of a program that Floored needs to know.
func (t *Totals) addSuppliers(p *Program, first mip.Var) {
	for _, v := range p.Variables {
		if len(v.PowerKW) == 1 && (v.PowerKW[0] < 0 || v.Low < 0) {
			t.suppliers[v.Start]++
		}
	}
	for _, pair := range p.Exclusive {
		slot := p.Variables[pair[0]].Start
		t.charging[slot] = append(t.charging[slot], first+pair[0])
	}
}
