package search

import "math"

// settle lets every tied unit choose again, at the present prices.
func (w *walker) settle() {
	for i := range w.cycles {
		w.settleCycle(i)
		w.refit()
	}
	drop := steepestDrop(w.now.prices) + w.tie
	for i := range w.chargers {
		if !w.early(i, drop) {
			w.settleCharger(i)
			w.refit()
		}
	}
	w.peak.Fit()
	w.unfitted = 0
	w.record()
	w.work += int64(len(w.chargers) + 8*w.slots)
}

// refit lets the level of the peak follow once many units have moved.
func (w *walker) refit() {
	if w.unfitted > w.slots/2 {
		w.peak.Fit()
		w.unfitted = 0
		w.work += int64(4 * w.slots)
	}
}

func (w *walker) settleCycle(i int) {
	c, was := &w.cycles[i], w.now.start[i]
	bills := w.bills[c.at : c.at+c.options]
	limit := bills[was] + c.delay*float64(was) + w.tie
	lifted, best := false, 0.0
	for o, bill := range bills {
		if bill <= limit && o != was {
			if !lifted {
				for k, kw := range c.kw {
					w.peak.LoadKW[c.from+was+k] -= kw
				}
				lifted, best = true, w.worth(c, was)
			}
			if worth := w.worth(c, o); worth > best {
				best, w.now.start[i] = worth, o
			}
		}
		limit -= c.delay
	}
	w.work += int64(c.options)
	if lifted {
		for k, kw := range c.kw {
			w.peak.LoadKW[c.from+w.now.start[i]+k] += kw
		}
		if w.now.start[i] != was {
			if w.unfitted++; w.walkable() {
				w.record()
			}
		}
	}
}

// worth is what a cycle that is off the feeder would earn at an option, luck included.
func (w *walker) worth(c *cycle, option int) float64 {
	sum := w.luck()
	for k, kw := range c.kw {
		t := c.from + option + k
		sum += kw*w.profit(t) - w.peak.Change(t, kw)
	}
	w.work += int64(4*len(c.kw) + 8)
	return sum
}

// settleCharger moves power among the slots that tie with the dearest one in use.
func (w *walker) settleCharger(i int) {
	c := &w.chargers[i]
	power, prices := w.now.power[c.at:c.at+c.options], w.now.prices[c.from:c.from+c.options]
	none, full := dust*min(c.maxKW, c.sumKW), (1-dust)*c.maxKW
	dearest, delay := math.Inf(-1), 0.0
	for o, kw := range power {
		if cost := prices[o] + delay; kw > none && cost > dearest {
			dearest = cost
		}
		delay += c.delay
	}
	w.work += int64(c.options)
	for range 1 + c.options/8 {
		from, to, worst, best := 0, 0, math.Inf(1), math.Inf(-1)
		tied := dearest
		for o, kw := range power {
			if math.Abs(prices[o]-tied) <= w.tie {
				worth := w.profit(c.from+o) - w.peak.Marginal(c.from+o)
				if kw > none && worth < worst {
					from, worst = o, worth
				}
				if kw < full && worth > best {
					to, best = o, worth
				}
			}
			tied -= c.delay
		}
		w.work += int64(3*c.options + 10)
		if best <= worst {
			return
		}
		kw := w.peak.BestTransfer(c.from+from, c.from+to, w.profit(c.from+to)-w.profit(c.from+from), min(power[from], c.maxKW-power[to]))
		w.shift(i, from, to, kw)
		w.unfitted++
		w.peak.LoadKW[c.from+from] -= kw
		w.peak.LoadKW[c.from+to] += kw
	}
}
