package branch

import (
	"math"
	"slices"
)

// A region is a part of all plans, with the multipliers that prove its bound.
type region struct {
	// grid has each slot's knots. The first and the last limit its discount.
	grid   []curve
	peakKW [2]float64
	// barred marks the starts that non-preemptive units may not take.
	barred []bool

	tolls, transfers []curve
	// multipliers are those of the non-preemptive units.
	multipliers []float64
	bound       float64
	// splits are the ways to divide it that may help.
	splits []split
}

// everything returns the region of all plans. Its tolls share the peak cost among the slots
// near the known peak, and its split sets aside the higher peaks, which are soon ruled out.
func (p *problem) everything() *region {
	slots := len(p.margins)
	r := &region{
		peakKW: p.peakKW, barred: make([]bool, p.starts), bound: math.Inf(1),
		tolls: make([]curve, slots), transfers: make([]curve, p.transfers), multipliers: make([]float64, p.pairs),
	}
	peakKW := slices.Max(p.usualKW)
	var busy []int
	for t, width := range p.widths {
		r.grid = append(r.grid, ladder(width, p.finest))
		if p.usualKW[t] > 0.9*peakKW {
			busy = append(busy, t)
		}
	}
	for _, t := range busy {
		for k := range knots {
			r.tolls[t][k] = p.peakCost / float64(len(busy))
		}
	}
	r.splits = []split{{subject: slots, at: min(max(1.05*peakKW, r.peakKW[0]), r.peakKW[1]), doubt: 1}}
	return r
}

// half returns the part of a region below or above a split.
func (p *problem) half(r *region, s split, above bool) *region {
	h, slots := &region{
		grid: slices.Clone(r.grid), peakKW: r.peakKW, barred: slices.Clone(r.barred), bound: r.bound,
		tolls: slices.Clone(r.tolls), transfers: slices.Clone(r.transfers), multipliers: slices.Clone(r.multipliers),
	}, len(r.grid)
	switch {
	case s.subject < slots && above:
		p.narrow(h, s.subject, s.at, r.grid[s.subject].high())
	case s.subject < slots:
		p.narrow(h, s.subject, r.grid[s.subject].low(), s.at)
	case s.subject == slots && above:
		h.peakKW[0] = s.at
	case s.subject == slots:
		h.peakKW[1] = s.at
	default:
		u := &p.units[s.subject-slots-1]
		for start := range u.costs {
			if later := float64(start) > s.at; later != above {
				h.barred[u.startsAt+start] = true
			}
		}
	}
	return h
}

// narrow limits a slot's discount, and carries the multipliers over to the new knots.
func (p *problem) narrow(r *region, slot int, low, high float64) {
	from, to := r.grid[slot], r.grid[slot].within(low, high, p.scale)
	r.grid[slot], r.tolls[slot] = to, r.tolls[slot].resample(&from, &to)
	for _, u := range p.units {
		if t := slot - u.from; t >= 0 && t < len(u.usualKW) {
			r.transfers[u.transfersAt+t] = r.transfers[u.transfersAt+t].resample(&from, &to)
		}
	}
}

// bytes is roughly the memory that the region takes.
func (r *region) bytes() int {
	return 8 * (knots*(2*len(r.grid)+len(r.transfers)) + len(r.multipliers) + 3*cap(r.splits))
}
