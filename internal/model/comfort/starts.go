package comfort

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
)

// choice is a start for one non-preemptive device, on top of a choice for those before it.
type choice struct {
	device, start, parent int
	// The sums over all those devices.
	discomfort, bill float64
}

// eachBetterStart visits, in order, the starts that are cheaper than all before them.
func (p *Planner) eachBetterStart(d *grid.Device, visit func(start int, bill float64)) {
	least, worthwhile := math.Inf(1), p.tie*d.Energy(p.hours)
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		bill := 0.0
		for i, kw := range d.ProfileKW {
			bill += kw * p.hours * p.prices[start+i]
		}
		if bill < least-worthwhile {
			least = bill
			visit(start, bill)
		}
	}
}

// addStarts extends the choices from front on by a device. It returns where the new ones
// begin: they are in order of discomfort, and each is cheaper than the one before.
func (p *Planner) addStarts(device int, d *grid.Device, front int, limit float64) int {
	end, perSlot := len(p.choices), d.Energy(p.hours)*d.DelayCost*p.hours
	p.eachBetterStart(d, func(start int, bill float64) {
		for parent := front; parent < end; parent++ {
			before := p.choices[parent]
			if discomfort := before.discomfort + perSlot*float64(start-d.From); discomfort <= limit {
				p.choices = append(p.choices, choice{device, start, parent, discomfort, before.bill + bill})
			}
		}
	})
	added := p.choices[end:]
	slices.SortStableFunc(added, func(a, b choice) int {
		return cmp.Or(cmp.Compare(a.discomfort, b.discomfort), cmp.Compare(a.bill, b.bill))
	})
	kept := added[:1]
	for _, c := range added[1:] {
		if c.bill < kept[len(kept)-1].bill-p.tie {
			kept = append(kept, c)
		}
	}
	if all := kept; len(all) > maxChoices {
		p.Inexact, kept = true, all[:maxChoices]
		for i := range kept {
			kept[i] = all[i*(len(all)-1)/(maxChoices-1)]
		}
	}
	p.choices = p.choices[:end+len(kept)]
	return end
}
