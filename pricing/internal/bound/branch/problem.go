package branch

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/pricing/internal/flat"
	"offpeak/scheduler"
)

// problem is a flat model as the relaxation sees it. Prices are per kW for one slot. It is read-only.
type problem struct {
	units []unit
	// margins is the ceiling less the spot price, and widths the ceiling less the floor.
	margins, widths []float64
	// usualKW is the feeder's load in the plan to beat, and otherKW the part that is not billed.
	usualKW, otherKW []float64
	// stakeKW is, for each slot, the sum of its units' maxKW.
	stakeKW       []float64
	peakCost, tie float64
	// peakKW are limits on the peak of any plan.
	peakKW [2]float64
	// finest is the size of a discount that moves units, and worth that of what a kW gains the
	// provider by moving. scale takes in both.
	finest, worth, scale float64
	// unmerged says that each non-preemptive unit is one device. The devices of a larger unit may start apart.
	unmerged bool
	// The lengths of a region's transfers, multipliers and barred.
	transfers, pairs, starts int
}

// unit is one of the flat model's.
type unit struct {
	from int
	// costs has the cost of each option at the ceiling.
	costs []float64
	// usualKW is the unit's power, in each slot of its window, in the plan to beat.
	usualKW      []float64
	maxKW, sumKW float64
	// A preemptive unit has so many full slots, and one more with a share of maxKW.
	fullSlots int
	restShare float64
	// shares is the profile of a non-preemptive unit, scaled to sum to 1.
	shares []float64
	// Where its parts of a region's transfers, multipliers and barred begin.
	transfersAt, pairsAt, startsAt int
}

func newProblem(m *flat.Model, plan *flat.State) *problem {
	p := &problem{
		usualKW: make([]float64, m.Slots), otherKW: m.OtherKW, stakeKW: make([]float64, m.Slots),
		unmerged: startingDevices(m.Problem) == len(m.NonPreemptive), peakCost: m.Problem.PeakCost, tie: scheduler.TieTolerance * m.PriceScale * m.Hours,
	}
	p.worth = p.peakCost/float64(m.Slots) + m.Hours*(slices.Max(m.Spot)-slices.Min(m.Spot))/20
	p.finest, p.scale = 0.6*m.TypicalSpan*m.Hours, m.TypicalSpan*m.Hours+p.worth/2
	m.Load(p.usualKW, plan)
	for t, high := range m.High {
		p.margins, p.widths = append(p.margins, m.Hours*(high-m.Spot[t])), append(p.widths, m.Hours*(high-m.Low[t]))
	}
	for i, c := range m.NonPreemptive {
		u := unit{from: c.From, usualKW: make([]float64, c.Options+len(c.KW)-1), maxKW: slices.Max(c.KW), sumKW: c.SumKW, pairsAt: p.pairs, startsAt: p.starts}
		copy(u.usualKW[plan.Start[i]:], c.KW)
		for _, kw := range c.KW {
			u.shares = append(u.shares, kw/c.SumKW)
		}
		for o := range c.Options {
			u.costs = append(u.costs, m.Hours*(dot(u.shares, m.High[c.From+o:])+c.Delay*float64(o)))
		}
		p.pairs, p.starts = p.pairs+c.Options*c.Options, p.starts+c.Options
		p.add(u)
	}
	for _, c := range m.Preemptive {
		u := unit{from: c.From, usualKW: plan.Power[c.At : c.At+c.Options], maxKW: min(c.MaxKW, c.SumKW), sumKW: c.SumKW}
		u.fullSlots = int(math.Ceil(c.SumKW/u.maxKW*(1-flat.Negligible))) - 1
		u.restShare = c.SumKW/u.maxKW - float64(u.fullSlots)
		for o := range c.Options {
			u.costs = append(u.costs, m.Hours*(m.High[c.From+o]+c.Delay*float64(o)))
		}
		p.add(u)
	}
	for t, kw := range m.SteadyKW {
		p.peakKW[0] += p.usualKW[t] / float64(m.Slots) // every plan has the same mean load
		p.peakKW[1] = max(p.peakKW[1], kw+p.stakeKW[t])
	}
	p.peakKW[0] = min(max(p.peakKW[0], 0), p.peakKW[1])
	return p
}

// startingDevices counts the devices that have a choice of starts.
func startingDevices(p *grid.Problem) (count int) {
	for _, h := range p.Households {
		for _, d := range h.Devices {
			if len(d.ProfileKW) > 0 && len(d.ProfileKW) < d.To-d.From {
				count++
			}
		}
	}
	return count
}

func (p *problem) add(u unit) {
	u.transfersAt = p.transfers
	p.transfers += len(u.usualKW)
	for t := range u.usualKW {
		p.stakeKW[u.from+t] += u.maxKW
	}
	p.units = append(p.units, u)
}

func dot(a, b []float64) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}
