package response

import (
	"cmp"
	"math"
	"slices"

	"offpeak/grid"
)

// choice is a start for one cycle, on top of a choice for those before it.
type choice struct {
	index, start, parent int
	// The sums over all those devices.
	discomfort, bill float64
}

// eachBetterStart visits, in order, the starts that are cheaper than all before them.
func (c *comfort) eachBetterStart(d *grid.Device, visit func(start int, bill float64)) {
	least, worthwhile := math.Inf(1), c.ours.Tie*d.Energy(c.hours)
	for start := d.From; start+len(d.ProfileKW) <= d.To; start++ {
		bill := 0.0
		for i, kw := range d.ProfileKW {
			bill += kw * c.hours * c.prices[start+i]
		}
		if bill < least-worthwhile {
			least = bill
			visit(start, bill)
		}
	}
}

// addStarts extends the choices from front on by a device. It returns where the new ones
// begin: they are in order of discomfort, and each is cheaper than the one before.
func (c *comfort) addStarts(index int, d *grid.Device, front int, limit float64) int {
	end, perSlot := len(c.choices), d.Energy(c.hours)*d.DelayCost*c.hours
	c.eachBetterStart(d, func(start int, bill float64) {
		for parent := front; parent < end; parent++ {
			before := c.choices[parent]
			if discomfort := before.discomfort + perSlot*float64(start-d.From); discomfort <= limit {
				c.choices = append(c.choices, choice{index, start, parent, discomfort, before.bill + bill})
			}
		}
	})
	added := c.choices[end:]
	slices.SortStableFunc(added, func(a, b choice) int {
		return cmp.Or(cmp.Compare(a.discomfort, b.discomfort), cmp.Compare(a.bill, b.bill))
	})
	kept := added[:1]
	for _, next := range added[1:] {
		if next.bill < kept[len(kept)-1].bill-c.ours.Tie {
			kept = append(kept, next)
		}
	}
	if all := kept; len(all) > maxChoices {
		c.Inexact, kept = true, all[:maxChoices]
		for i := range kept {
			kept[i] = all[i*(len(all)-1)/(maxChoices-1)]
		}
	}
	c.choices = c.choices[:end+len(kept)]
	return end
}
