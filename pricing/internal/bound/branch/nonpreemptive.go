package branch

import "math"

// nonPreemptive is the subproblem of a unit that takes one start. Its modes are the starts that
// can be cheapest in the region. That a start beats each other one is not enforced but priced,
// by a multiplier for each pair, so that each slot's discount is chosen alone.
type nonPreemptive struct {
	*unit
	starts []int
	grid   []curve
	tie    float64
	// multipliers, in kW, has a row for each start, and trends their recent gradients.
	// sizes has the square of each row's largest recent gradient.
	multipliers, trends, sizes []float64
	// rates and offsets are, for each start, its multipliers' term: a rate on each slot's discount, and the rest.
	rates, offsets []float64
	// chosen has, for each start and slot, the best knot.
	chosen              []uint8
	transfers, earnings []curve
	followed            []float64 // each start's weight since the last step
	discounts, costsNow []float64
}

func newNonPreemptive(u *unit) *nonPreemptive {
	starts, slots := len(u.costs), len(u.usualKW)
	return &nonPreemptive{
		unit: u, trends: make([]float64, starts*starts), sizes: make([]float64, starts), rates: make([]float64, starts*slots), offsets: make([]float64, starts),
		chosen: make([]uint8, starts*slots), followed: make([]float64, starts), discounts: make([]float64, slots), costsNow: make([]float64, starts),
	}
}

func (s *nonPreemptive) enter(r *region, tie float64) (modes int) {
	s.grid, s.tie, s.starts = r.grid[s.from:][:len(s.usualKW)], tie, s.starts[:0]
	s.multipliers = r.multipliers[s.pairsAt:][:len(s.trends)]
	clear(s.trends)
	clear(s.sizes)
	clear(s.followed)
	for start := range s.costs {
		if !r.barred[s.startsAt+start] && s.canWin(start) {
			s.starts = append(s.starts, start)
			s.setRates(start)
		}
	}
	return len(s.starts)
}

func (s *nonPreemptive) share(start, t int) float64 {
	if t < start || t >= start+len(s.shares) {
		return 0
	}
	return s.shares[t-start]
}

// canWin reports whether no other start is cheaper throughout the region.
func (s *nonPreemptive) canWin(start int) bool {
	for other, cost := range s.costs {
		lead := cost - s.costs[start] + s.tie
		for t := range s.grid {
			rate := s.share(start, t) - s.share(other, t)
			lead += max(rate*s.grid[t].low(), rate*s.grid[t].high())
		}
		if lead < 0 {
			return false
		}
	}
	return true
}

func (s *nonPreemptive) setRates(start int) {
	rates, sum, offset := s.rates[start*len(s.grid):][:len(s.grid)], 0.0, 0.0
	clear(rates)
	for other, multiplier := range s.multipliers[start*len(s.costs):][:len(s.costs)] {
		if multiplier > 0 {
			sum += multiplier
			offset += multiplier * (s.costs[other] - s.costs[start] + s.tie)
			for k, share := range s.shares {
				rates[other+k] -= multiplier * share
			}
		}
	}
	for k, share := range s.shares {
		rates[start+k] += sum * share
	}
	s.offsets[start] = offset
}

func (s *nonPreemptive) prepare(transfers, earnings []curve, _ bool) {
	s.transfers, s.earnings = transfers, earnings
}

func (s *nonPreemptive) value(mode int) float64 {
	start, n := s.starts[mode], len(s.grid)
	total := s.offsets[start]
	for t, rate := range s.rates[start*n:][:n] {
		kw, transfer, earning, grid := s.sumKW*s.share(start, t)-s.usualKW[t], &s.transfers[t], &s.earnings[t], &s.grid[t]
		best, at := math.Inf(-1), 0
		for k := range knots {
			if value := transfer[k] + kw*earning[k] + rate*grid[k]; value > best {
				best, at = value, k
			}
		}
		total += best
		s.chosen[start*n+t] = uint8(at)
	}
	return total
}

func (s *nonPreemptive) follow(mode int, weight float64, chances, excessKW []curve) {
	start, n := s.starts[mode], len(s.grid)
	s.followed[start] = weight
	for t, k := range s.chosen[start*n:][:n] {
		chances[t][k] += weight
		excessKW[t][k] += weight * (s.sumKW*s.share(start, t) - s.usualKW[t])
	}
}

// learn raises the multiplier of each pair in which the start that was followed is the dearer.
func (s *nonPreemptive) learn(pace float64) {
	n := len(s.costs)
	for _, start := range s.starts {
		weight := s.followed[start]
		if weight == 0 {
			continue
		}
		s.followed[start] = 0
		for t := range s.discounts {
			s.discounts[t] = s.grid[t][s.chosen[start*len(s.grid)+t]]
		}
		for other, cost := range s.costs {
			for k, share := range s.shares {
				cost -= share * s.discounts[other+k]
			}
			s.costsNow[other] = cost
		}
		multipliers, trends, size := s.multipliers[start*n:][:n], s.trends[start*n:][:n], 0.0
		for other, cost := range s.costsNow {
			excess := s.costsNow[start] - cost
			trends[other] += (excess - trends[other]) * multiplierTrend
			if excess > 0 || multipliers[other] > 0 {
				size += excess * excess
			}
		}
		s.sizes[start] = max(size, s.sizes[start]*0.95)
		step := multiplierStep * pace * s.sumKW * math.Sqrt(weight/(s.sizes[start]+s.tie*s.tie))
		for other, trend := range trends {
			multipliers[other] = max(0, multipliers[other]+step*trend)
		}
		s.setRates(start)
	}
}
