package program

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
)

// rowsPerSlot limits the rows that one round of inverse optimization adds.
const rowsPerSlot = 8

// pair names the slots where two options of the same length begin.
type pair struct{ taken, left, length int }

// preference is a row: the taken option's mean price exceeds the other's by at most limit.
type preference struct {
	pair
	device        *grid.Device
	limit, excess float64
}

// addPreferences adds the rows that broken returns, and reports whether there are any.
func (v *inverse) addPreferences(ctx context.Context, prices []float64, threshold float64) bool {
	rows := v.broken(ctx, prices, threshold)
	for _, row := range rows {
		var terms []mip.Term
		for i, share := range energyShares(row.device) {
			terms = append(terms, v.variable(row.taken+i).Times(share), v.variable(row.left+i).Times(-share))
		}
		v.AtMost(row.limit, terms...)
	}
	return len(rows) > 0
}

// broken returns the rows that prices in units break by more than the threshold, worst first.
func (v *inverse) broken(ctx context.Context, prices []float64, threshold float64) []preference {
	p, worst := v.problem, map[pair]preference{}
	var taken, left []int
	var means []float64
	for i := 0; i < len(p.Households) && ctx.Err() == nil; i++ {
		for j := range p.Households[i].Devices {
			d, run := &p.Households[i].Devices[j], &v.plan.Households[i].Devices[j]
			if v.confined[place{i, j}] || len(run.CompetitorKW) > 0 {
				continue
			}
			margin := 0.0
			if base := v.base(place{i, j}); base != nil && !device.SameRun(d, run, base, roundoff) {
				margin = p.Margin / v.unit
			}
			taken, left = splitOptions(taken[:0], left[:0], d, run, p.Hours())
			means = meanPrices(means[:0], d, prices)
			for _, a := range taken {
				for _, b := range left {
					limit := d.DelayCost*p.Hours()*float64(b-a)/v.unit - margin*indicator(b < a) + v.slack
					excess := means[a] - means[b] - limit
					if a == b || excess <= threshold {
						continue
					}
					key := pair{d.From + a, d.From + b, max(1, len(d.ProfileKW))}
					if known, ok := worst[key]; !ok || excess > known.excess {
						worst[key] = preference{key, d, limit, excess}
					}
				}
			}
		}
	}
	rows := slices.SortedFunc(maps.Values(worst), func(a, b preference) int {
		return cmp.Or(cmp.Compare(b.excess, a.excess), a.taken-b.taken, a.left-b.left, a.length-b.length)
	})
	return rows[:min(len(rows), rowsPerSlot*p.Slots)]
}

// splitOptions appends the options that a run draws from, and those that have room left.
func splitOptions(taken, left []int, d *grid.Device, run *grid.Run, hours float64) (_, _ []int) {
	form := device.FormOf(d, hours)
	for i := range form.Options {
		share := indicator(d.From+i == run.Start)
		if form.Divisible {
			share = device.PowerAt(run, d.From+i) / min(form.PeakKW, form.DemandKW)
		}
		if share > 10*roundoff {
			taken = append(taken, i)
		}
		if share < 1-10*roundoff {
			left = append(left, i)
		}
	}
	return taken, left
}

// meanPrices appends the price per kWh of each option.
func meanPrices(means []float64, d *grid.Device, prices []float64) []float64 {
	form := device.FormOf(d, 1)
	if form.Divisible {
		return append(means, prices[d.From:d.To]...)
	}
	for start := range form.Options {
		sum := 0.0
		for i, kw := range d.ProfileKW {
			sum += kw * prices[d.From+start+i]
		}
		means = append(means, sum/form.DemandKW)
	}
	return means
}

// energyShares returns the share of an option's energy that falls in each of its slots.
func energyShares(d *grid.Device) []float64 {
	form := device.FormOf(d, 1)
	if form.Divisible {
		return []float64{1}
	}
	shares := slices.Clone(d.ProfileKW)
	for i := range shares {
		shares[i] /= form.DemandKW
	}
	return shares
}
