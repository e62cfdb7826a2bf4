package search

// ranking keeps each charger's options in order of cost. Costs change little between
// calls, so an insertion sort has little to do.
type ranking []int32

func newRanking(m *Model) ranking {
	r := make(ranking, m.chargerSlots)
	for _, c := range m.chargers {
		for o := range c.options {
			r[c.at+o] = int32(o)
		}
	}
	return r
}

// fill sets a charger's power to fill its cheapest options, the earlier first where
// costs are within tie.
func (r ranking) fill(c *charger, costs, power []float64, tie float64) {
	order := r[c.at : c.at+c.options]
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
	for i, left := 0, c.sumKW; i < len(order) && left > dust*c.sumKW; i, left = i+1, left-c.maxKW {
		power[order[i]] = min(left, c.maxKW)
	}
}

// costs returns the unit cost of each of the charger's options, in the given buffer.
func (c *charger) costs(buffer, prices []float64) []float64 {
	return withDelay(buffer, prices[c.from:c.from+c.options], c.delay)
}

// costs does the same for a cycle, from the mean price at each start of each shape.
func (c *cycle) costs(buffer, bills []float64) []float64 {
	return withDelay(buffer, bills[c.at:c.at+c.options], c.delay)
}

func withDelay(buffer, prices []float64, delay float64) []float64 {
	buffer = buffer[:len(prices)]
	for o, price := range prices {
		buffer[o] = price + delay*float64(o)
	}
	return buffer
}

// cheapest returns the earliest option that no later one beats by more than tie.
func cheapest(costs []float64, tie float64) (best int) {
	for o, cost := range costs {
		if cost < costs[best]-tie {
			best = o
		}
	}
	return best
}
