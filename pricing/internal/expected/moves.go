package expected

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
)

// mover makes neighbours of a price curve. Good curves are a few valleys, each a drop and then
// ramps, so its moves act on the stretches between a curve's corners.
type mover struct {
	*grid.Problem
	*rand.Rand
	// slopes are delay costs per slot, each about as often as its share of the energy.
	slopes []float64
	// tolerance is the change in slope that makes a corner.
	tolerance float64
}

func newMover(p *grid.Problem, seed uint64) *mover {
	m := &mover{Problem: p, Rand: rand.New(rand.NewPCG(seed, 11)), tolerance: 1e-8 * p.PriceScale()}
	const count = 64
	var devices []*grid.Device
	totalKWh := 0.0
	for _, day := range append(slices.Clip(p.Expected), grid.ExpectedDay{Households: p.Households}) {
		for d := range day.Devices() {
			devices, totalKWh = append(devices, d), totalKWh+d.Energy(p.Hours())
		}
	}
	slices.SortFunc(devices, func(a, b *grid.Device) int { return cmp.Compare(a.DelayCost, b.DelayCost) })
	belowKWh := 0.0
	for _, d := range devices {
		belowKWh += d.Energy(p.Hours())
		for len(m.slopes) < count && belowKWh >= totalKWh*(float64(len(m.slopes))+0.5)/count {
			m.slopes = append(m.slopes, d.DelayCost*p.Hours())
		}
	}
	m.slopes = append(m.slopes, 0)
	return m
}

// slope picks one, with a liking for the patient devices, which are cheap to move.
func (m *mover) slope() float64 {
	if m.IntN(12) == 0 {
		return 0
	}
	return m.slopes[int(float64(len(m.slopes)-1)*m.Float64()*(0.6+0.4*m.Float64()))]
}

// amount picks a price difference of any size from one slot's delay to many.
func (m *mover) amount() float64 {
	return max(m.slope(), 1e-4*m.PriceScale()) * math.Exp2(6*m.Float64()-1)
}

// distance picks a number of slots, mostly few.
func (m *mover) distance() int {
	return int(math.Exp2(m.Float64() * math.Log2(max(2, 6/m.Hours()))))
}

// corner picks a slot at which the curve jumps or bends, or sometimes any.
func (m *mover) corner(prices []float64) int {
	corners := m.corners(prices)
	if len(corners) == 0 || m.IntN(4) == 0 {
		return m.IntN(len(prices))
	}
	return corners[m.IntN(len(corners))] - m.IntN(2)
}

// valleyEnd returns the first slot after from at which the price rises.
func (m *mover) valleyEnd(prices []float64, from int) int {
	t := min(from+1, len(prices))
	for t < len(prices) && prices[t] <= prices[t-1]+m.tolerance {
		t++
	}
	return t
}

// ramp lets prices fall by slope in each of the slots from from to to, starting at top.
func ramp(prices []float64, from, to int, top, slope float64) {
	for t := max(0, from); t < min(to, len(prices)); t++ {
		prices[t] = top - slope*float64(t-from)
	}
}

func shift(prices []float64, from, to int, by float64) {
	for t := max(0, from); t < min(to, len(prices)); t++ {
		prices[t] += by
	}
}

// neighbour returns a changed copy of prices, within their limits.
func (m *mover) neighbour(old []float64) []float64 {
	for range 20 {
		prices := slices.Clone(old)
		m.move(prices)
		for m.IntN(4) == 0 {
			m.move(prices)
		}
		if m.clamp(prices); !slices.Equal(prices, old) {
			return prices
		}
	}
	return old
}

func (m *mover) move(prices []float64) {
	slots, at := len(prices), m.corner(prices)
	before, end, sign := prices[max(0, at-1)], m.valleyEnd(prices, at), float64(2*m.IntN(2)-1)
	switch kind := m.IntN(16); {
	case kind < 2: // a new valley
		at = m.IntN(slots)
		m.cut(prices, at, at+3*m.distance(), float64(m.IntN(2))*m.amount(), m.slope())
	case kind < 5: // the rest of a valley, or a part of it, deeper or shallower
		shift(prices, at, []int{end, end, at + m.distance()}[m.IntN(3)], sign*m.amount())
	case kind < 9: // another slope for a stretch, with the rest of the valley following
		from, to := at, min(at+m.distance(), slots)
		if sign < 0 {
			from, to = max(0, at-m.distance()), max(1, at)
			before = prices[max(0, from-1)]
		}
		slope, was := m.slope(), prices[to-1]
		rest := m.valleyEnd(prices, to-1)
		ramp(prices, from, to, before-slope, slope)
		shift(prices, to, rest, prices[to-1]-was)
	case kind < 11 && at >= 2: // what leads up to a corner goes on for longer
		ramp(prices, at-1, at+m.distance(), before, prices[at-2]-before)
	case kind < 13 && at+1 < slots: // what follows a corner begins sooner
		earlier, slope := m.distance(), prices[at]-prices[at+1]
		ramp(prices, at-earlier, at, prices[at]+slope*float64(earlier), slope)
	case kind < 14: // a valley ends sooner
		ramp(prices, end-m.distance(), end, math.MaxFloat32, 0)
	case kind < 15: // the rest of a valley comes sooner or later
		by := int(sign) * (1 + m.distance()/3)
		was := slices.Clone(prices)
		for t := max(0, min(at, at+by)); t < min(slots, max(end, end+by)); t++ {
			prices[t] = was[min(max(t-by, 0), slots-1)]
		}
	default: // no valley from here on
		ramp(prices, at, end, math.MaxFloat32, 0)
	}
}

// cut lowers prices to a valley that begins with a drop from the price before it.
func (m *mover) cut(prices []float64, from, to int, drop, slope float64) {
	top := prices[from] - drop
	for t := from; t < min(to, len(prices)); t++ {
		prices[t] = min(prices[t], top-slope*float64(t-from))
	}
}

func (m *mover) clamp(prices []float64) []float64 {
	for t, price := range prices {
		prices[t] = min(max(price, m.PriceMin.At(t)), m.PriceMax.At(t))
	}
	return prices
}

// corners returns the slots at which a curve jumps or bends.
func (m *mover) corners(prices []float64) (slots []int) {
	for t := 2; t < len(prices); t++ {
		if math.Abs(prices[t]-2*prices[t-1]+prices[t-2]) > m.tolerance {
			slots = append(slots, t)
		}
	}
	return slots
}
