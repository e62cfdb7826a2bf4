package flat

// Ranking keeps each preemptive unit's options in order of cost. Costs change little between
// calls, so an insertion sort has little to do.
type Ranking []int32

// NewRanking returns the options in order of time.
func NewRanking(m *Model) Ranking {
	r := make(Ranking, m.PreemptiveSlots)
	for _, c := range m.Preemptive {
		for o := range c.Options {
			r[c.At+o] = int32(o)
		}
	}
	return r
}

// Fill sets a unit's power to fill its cheapest options, the earlier first where
// costs are within tie.
func (r Ranking) Fill(c *Preemptive, costs, power []float64, tie float64) {
	order := r[c.At : c.At+c.Options]
	for i, o := range order {
		for ; i > 0; i-- {
			if dearer := costs[order[i-1]] - costs[o]; dearer < -tie || dearer <= tie && order[i-1] < o {
				break
			}
			order[i] = order[i-1]
		}
		order[i] = o
	}
	clear(power)
	for i, left := 0, c.SumKW; i < len(order) && left > Negligible*c.SumKW; i, left = i+1, left-c.MaxKW {
		power[order[i]] = min(left, c.MaxKW)
	}
}

// Costs returns the cost per kWh of each of the unit's options, in the given buffer.
func (c *Preemptive) Costs(buffer, prices []float64) []float64 {
	return withDelay(buffer, prices[c.From:c.From+c.Options], c.Delay)
}

// Costs returns the cost per kWh of each start, from the mean price at each start of each shape.
func (c *NonPreemptive) Costs(buffer, bills []float64) []float64 {
	return withDelay(buffer, bills[c.At:c.At+c.Options], c.Delay)
}

func withDelay(buffer, prices []float64, delay float64) []float64 {
	buffer = buffer[:len(prices)]
	for o, price := range prices {
		buffer[o] = price + delay*float64(o)
	}
	return buffer
}

// Cheapest returns the earliest option that no later one beats by more than tie.
func Cheapest(costs []float64, tie float64) (best int) {
	for o, cost := range costs {
		if cost < costs[best]-tie {
			best = o
		}
	}
	return best
}
