package branch

import (
	"math"
	"slices"
)

// The work of a step, beyond that on modes, for each slot of a unit's window and of the feeder.
const unitWork, feederWork = 8, 16

// A subproblem is one unit's choice of its own discounts and of a cheapest run at them. Its
// value is the most over its modes.
type subproblem interface {
	// enter turns to a region, and returns the number of modes there.
	enter(r *region, tie float64) (modes int)
	// prepare sets what the unit is paid for its discounts, and what a kW earns, in each slot of its
	// window. Values are only estimates unless it is complete.
	prepare(transfers, earnings []curve, complete bool)
	value(mode int) float64
	// follow adds, with a weight, the choice that value has just made for a mode: to the chance
	// of each discount, and to the power beyond the usual at that discount.
	follow(mode int, weight float64, chances, excessKW []curve)
	// learn takes a step on the subproblem's own multipliers.
	learn(pace float64)
}

// member is a subproblem with its modes.
type member struct {
	subproblem
	*unit
	values []float64
	// likely lists the modes that were near the best when all were last looked at.
	likely []int
	// weights is how much each mode is followed, and usage their sum over the later steps.
	weights, usage []float64
}

// relaxation lowers the bound of one region at a time.
type relaxation struct {
	*problem
	members []member
	region  *region
	work    int64

	// What the latest evaluation found, by slot. feederValues leaves out the toll on the peak.
	earnings, feederValues, feederChances, excessKW []curve
	// The state of the descent, by slot.
	meanChances, variances, boosts, paces, tollTrends []curve
	// These are by unit and slot.
	chances, transferTrends []curve
	// usage and highUsage sum the feeder's chances of each discount, and of the higher peak, over the later steps.
	usage     []curve
	highUsage float64
}

func newRelaxation(p *problem) *relaxation {
	bySlot := func() []curve { return make([]curve, len(p.margins)) }
	x := &relaxation{
		problem: p, earnings: bySlot(), excessKW: bySlot(), feederValues: bySlot(), feederChances: bySlot(), meanChances: bySlot(),
		tollTrends: bySlot(), variances: bySlot(), boosts: bySlot(), paces: bySlot(), usage: bySlot(),
		chances: make([]curve, p.transfers), transferTrends: make([]curve, p.transfers),
	}
	for i := range p.units {
		m := member{unit: &p.units[i]}
		if m.shares == nil {
			m.subproblem = newPreemptive(m.unit)
		} else {
			m.subproblem = newNonPreemptive(m.unit)
		}
		x.members = append(x.members, m)
	}
	return x
}

// enter turns to a region, and reports whether every unit has a choice there.
func (x *relaxation) enter(r *region) bool {
	x.region, x.highUsage = r, 0
	for _, curves := range [][]curve{x.transferTrends, x.tollTrends, x.variances, x.usage} {
		clear(curves)
	}
	for i := range x.members {
		m := &x.members[i]
		modes := m.enter(r, x.tie)
		if modes == 0 {
			return false
		}
		m.values, m.usage, m.weights = make([]float64, modes), make([]float64, modes), make([]float64, modes)
		x.work += int64(3 * modes * len(m.usualKW))
	}
	return true
}

// evaluate solves all subproblems. The sum is a bound if the evaluation is complete. With record,
// their choices count towards usage.
func (x *relaxation) evaluate(pace float64, complete, record bool) (value float64) {
	r := x.region
	for t := range x.earnings {
		for k, discount := range r.grid[t] {
			margin := x.margins[t] - discount
			x.earnings[t][k] = margin - r.tolls[t][k]
			x.feederValues[t][k] = x.usualKW[t]*x.earnings[t][k] - x.otherKW[t]*margin
		}
	}
	clear(x.excessKW)
	clear(x.chances)
	for i := range x.members {
		value += x.choose(&x.members[i], pace, complete, record)
	}
	return value + x.chooseFeeder(pace, record)
}

// choose solves a unit's subproblem, and follows the modes that are near the best.
func (x *relaxation) choose(m *member, pace float64, complete, record bool) float64 {
	n := len(m.usualKW)
	transfers := x.region.transfers[m.transfersAt:][:n]
	for t := range transfers {
		for k, transfer := range &transfers[t] {
			x.feederValues[m.from+t][k] -= transfer
		}
	}
	m.prepare(transfers, x.earnings[m.from:][:n], complete)
	if complete {
		m.likely = m.likely[:0]
		for mode := range m.values {
			m.likely = append(m.likely, mode)
		}
	}
	best := math.Inf(-1)
	for _, mode := range m.likely {
		m.values[mode] = m.value(mode)
		best = max(best, m.values[mode])
	}
	x.work += int64(n * (len(m.likely) + unitWork))
	blur, sum := modeBlur*pace*x.scale*m.maxKW, 0.0
	if complete {
		m.likely = slices.DeleteFunc(m.likely, func(mode int) bool { return m.values[mode] < best-likelyBlurs*blur })
	}
	for _, mode := range m.likely {
		m.weights[mode] = nearness(best-m.values[mode], blur)
		sum += m.weights[mode]
	}
	for _, mode := range m.likely {
		if weight := m.weights[mode] / sum; weight > 0 {
			m.follow(mode, weight, x.chances[m.transfersAt:][:n], x.excessKW[m.from:][:n])
			if record {
				m.usage[mode] += weight
			}
		}
	}
	return best
}

// nearness falls from 1 to 0 as a shortfall grows, much like exp(-shortfall/blur).
func nearness(shortfall, blur float64) float64 {
	left := 1 - shortfall/(4*blur)
	if left <= 0 {
		return 0
	}
	left *= left
	return left * left
}

// chooseFeeder solves the feeder's subproblem: a peak, and a discount in each slot. Its value
// is convex in the peak, so only the ends of the region's range count.
func (x *relaxation) chooseFeeder(pace float64, record bool) float64 {
	r := x.region
	totals := x.feederTotals()
	blur := peakBlur * pace * (x.scale*slices.Max(x.stakeKW) + x.peakCost*(r.peakKW[1]-r.peakKW[0]))
	high := 1 / (1 + math.Exp((totals[0]-totals[1])/blur))
	if record {
		x.highUsage += high
	}
	clear(x.feederChances)
	for end, weight := range [2]float64{1 - high, high} {
		for t := range x.feederValues {
			values, best, sum := x.feederValues[t], math.Inf(-1), 0.0
			for k := range values {
				values[k] += r.tolls[t][k] * r.peakKW[end]
				best = max(best, values[k])
			}
			for k := range values {
				values[k] = nearness(best-values[k], discountBlur*pace*x.scale*x.stakeKW[t]+x.tie)
				sum += values[k]
			}
			for k, value := range values {
				chance := weight * value / sum
				x.feederChances[t][k] += chance
				x.excessKW[t][k] += chance * (x.usualKW[t] - r.peakKW[end])
				if record {
					x.usage[t][k] += chance
				}
			}
		}
	}
	x.work += int64(feederWork * len(x.feederValues))
	return max(totals[0], totals[1])
}

// feederTotals returns the feeder's value at either end of the peak's range.
func (x *relaxation) feederTotals() (totals [2]float64) {
	r := x.region
	for end, peakKW := range r.peakKW {
		totals[end] = -x.peakCost * peakKW
		for t := range x.feederValues {
			best := math.Inf(-1)
			for k, value := range &x.feederValues[t] {
				best = max(best, value+r.tolls[t][k]*peakKW)
			}
			totals[end] += best
		}
	}
	return totals
}
