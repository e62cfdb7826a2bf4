package branch

import (
	"math"
	"slices"
)

// forbidden is the value of what no price in the region allows. It is finite so that sums of it cancel.
const forbidden = -1e30

// preemptive is the subproblem of a unit that fills its cheapest slots. At a marginal cost v,
// a slot is full only if it costs at most v and empty only if it costs at least v, and one slot
// that costs just v takes the rest. Given v, each slot's discount is chosen alone. The value is
// convex in v until some slot's threshold passes a knot, so those v are the modes.
type preemptive struct {
	*unit
	grid []curve
	tie  float64
	// thresholds has, for each mode and slot, the discount at which the slot costs v.
	thresholds []threshold
	// order has, for each mode, the slots by falling gain from being full. It changes little.
	order []int32
	// marginal has, for each mode, the place in that order of the slot that takes the rest.
	marginal         []int32
	slots            []slotValues
	gains, restGains []float64
}

type threshold struct {
	point
	// side is -1 if the threshold lies below the region, 1 if above, and else 0.
	side int
}

// slotValues are a slot's values when empty and when full. bestEmpty is the most up to each
// knot and bestFull the most from it on, and emptyAt and fullAt are where those are reached.
type slotValues struct {
	empty, full, bestEmpty, bestFull, allowance curve
	emptyAt, fullAt                             [knots]uint8
}

func newPreemptive(u *unit) *preemptive {
	n := len(u.usualKW)
	return &preemptive{unit: u, slots: make([]slotValues, n), gains: make([]float64, n), restGains: make([]float64, n)}
}

func (s *preemptive) enter(r *region, tie float64) (modes int) {
	grid := r.grid[s.from:][:len(s.slots)]
	s.grid, s.tie = grid, tie
	var lowest, highest, costs []float64
	for t, cost := range s.costs {
		lowest, highest = append(lowest, cost-grid[t].high()), append(highest, cost-grid[t].low())
		for _, discount := range grid[t] {
			costs = append(costs, cost-discount)
		}
	}
	slices.Sort(lowest)
	slices.Sort(highest)
	slices.Sort(costs)
	s.thresholds, s.order, s.marginal = s.thresholds[:0], s.order[:0], s.marginal[:0]
	for _, v := range slices.Compact(costs) {
		if v < lowest[s.fullSlots] || v > highest[s.fullSlots] {
			continue
		}
		for t, cost := range s.costs {
			at := threshold{point: grid[t].locate(cost - v)}
			if cost-v < grid[t].low()-2*tie {
				at.side = -1
			} else if cost-v > grid[t].high()+2*tie {
				at.side = 1
			}
			s.thresholds, s.order = append(s.thresholds, at), append(s.order, int32(t))
		}
		s.marginal = append(s.marginal, 0)
	}
	return len(s.marginal)
}

func (s *preemptive) prepare(transfers, earnings []curve, complete bool) {
	for t := range s.slots {
		v, usual := &s.slots[t], s.usualKW[t]
		transfer, earning := &transfers[t], &earnings[t]
		best, at := math.Inf(-1), 0
		for k := range knots {
			v.empty[k] = transfer[k] - usual*earning[k]
			v.full[k] = v.empty[k] + s.maxKW*earning[k]
			if v.empty[k] > best {
				best, at = v.empty[k], k
			}
			v.bestEmpty[k], v.emptyAt[k] = best, uint8(at)
		}
		best = math.Inf(-1)
		for k := knots - 1; k >= 0; k-- {
			if v.full[k] > best {
				best, at = v.full[k], k
			}
			v.bestFull[k], v.fullAt[k] = best, uint8(at)
		}
	}
	if complete {
		s.allow()
	}
}

func (s *preemptive) value(mode int) float64 {
	n := len(s.slots)
	total, gains, restGains := 0.0, s.gains[:n], s.restGains[:n]
	for t, at := range s.thresholds[mode*n:][:n] {
		v := &s.slots[t]
		switch at.side {
		case 1:
			total += v.bestEmpty[knots-1]
			gains[t], restGains[t] = forbidden, forbidden
		case -1:
			total += v.bestFull[0]
			gains[t], restGains[t] = -forbidden, forbidden
		default:
			empty, full := v.empty.at(at.point)+v.allowance[at.knot], v.full.at(at.point)+v.allowance[at.knot]
			rest := empty + s.restShare*(full-empty)
			if better := v.bestEmpty[at.knot]; better > empty {
				empty = better
			}
			if better := v.bestFull[at.knot+1]; better > full {
				full = better
			}
			total += empty
			gains[t], restGains[t] = full-empty, rest-empty
		}
	}
	order := s.order[mode*n:][:n]
	for i, t := range order {
		for ; i > 0 && gains[order[i-1]] < gains[t]; i-- {
			order[i] = order[i-1]
		}
		order[i] = t
	}
	best, next := math.Inf(-1), gains[order[s.fullSlots]]
	for rank, t := range order {
		gain := restGains[t]
		if gain == forbidden && gains[t] != forbidden { // counted as full already
			continue
		}
		if rank < s.fullSlots {
			total += gains[t]
			gain += next - gains[t]
		}
		if gain > best {
			best, s.marginal[mode] = gain, int32(rank)
		}
	}
	return total + best
}

func (s *preemptive) follow(mode int, weight float64, chances, excessKW []curve) {
	n, marginal := len(s.slots), int(s.marginal[mode])
	for rank, t := range s.order[mode*n:][:n] {
		at, v, kw, knot := s.thresholds[mode*n+int(t)], &s.slots[t], -s.usualKW[t], -1
		switch {
		case rank == marginal:
			kw += s.restShare * s.maxKW
		case rank < s.fullSlots || rank == s.fullSlots && marginal < rank:
			kw += s.maxKW
			if at.side < 0 {
				knot = int(v.fullAt[0])
			} else if v.bestFull[at.knot+1] > v.full.at(at.point) {
				knot = int(v.fullAt[at.knot+1])
			}
		case at.side > 0:
			knot = int(v.emptyAt[knots-1])
		case v.bestEmpty[at.knot] > v.empty.at(at.point):
			knot = int(v.emptyAt[at.knot])
		}
		if knot >= 0 {
			chances[t][knot] += weight
			excessKW[t][knot] += weight * kw
		} else {
			chances[t].add(at.point, weight)
			excessKW[t].add(at.point, weight*kw)
		}
	}
}

func (s *preemptive) learn(float64) {}

// allow sets how much a threshold's values can gain from prices that meet it only within the
// tolerance for ties.
func (s *preemptive) allow() {
	for t := range s.slots {
		v := &s.slots[t]
		clear(v.allowance[:])
		for k := range knots - 1 {
			if width := s.grid[t][k+1] - s.grid[t][k]; width > 0 {
				rise := max(math.Abs(v.empty[k+1]-v.empty[k]), math.Abs(v.full[k+1]-v.full[k]))
				for near := max(k-1, 0); near <= k+1; near++ {
					v.allowance[near] = max(v.allowance[near], rise*min(1, 2*s.tie/width))
				}
			}
		}
	}
}
