package search

import (
	"math"

	"offpeak/pricing/internal/flat"
)

// settle lets every tied unit choose again, at the present prices.
func (w *tieWalk) settle() {
	for i := range w.NonPreemptive {
		w.settleNonPreemptive(i)
		w.refit()
	}
	drop := steepestDrop(w.now.Prices) + w.tie
	for i := range w.Preemptive {
		if !w.early(i, drop) {
			w.settlePreemptive(i)
			w.refit()
		}
	}
	w.peak.Fit()
	w.unfitted = 0
	w.record()
	w.work += int64(len(w.Preemptive) + 8*w.Slots)
}

// storeWork is what a store's exact response takes for each slot of its window.
const storeWork = 40

// tiedStores returns the indices of the stores that have more than one cheapest run.
func (w *tieWalk) tiedStores() (tied []int) {
	for i := range w.Stores {
		if w.Loner(&w.Stores[i], w.now.Prices).Tied() {
			tied = append(tied, i)
		}
		w.work += int64(3 * storeWork * (w.Stores[i].To - w.Stores[i].From))
	}
	return tied
}

func (w *tieWalk) settleStores(tied []int) {
	profit := make([]float64, w.Slots)
	for t := range profit {
		profit[t] = w.profit(t)
	}
	for _, i := range tied {
		if w.Loner(&w.Stores[i], w.now.Prices).Ease(&w.now.Runs[i], profit, w.peak) {
			w.peak.Fit()
		}
		w.work += int64(2 * storeWork * (w.Stores[i].To - w.Stores[i].From))
	}
}

// refit lets the level of the peak follow once many units have moved.
func (w *tieWalk) refit() {
	if w.unfitted > w.Slots/2 {
		w.peak.Fit()
		w.unfitted = 0
		w.work += int64(4 * w.Slots)
	}
}

func (w *tieWalk) settleNonPreemptive(i int) {
	c, was := &w.NonPreemptive[i], w.now.Start[i]
	bills := w.bills[c.At : c.At+c.Options]
	limit := bills[was] + c.Delay*float64(was) + w.tie
	lifted, best := false, 0.0
	for o, bill := range bills {
		if bill <= limit && o != was {
			if !lifted {
				for k, kw := range c.KW {
					w.peak.LoadKW[c.From+was+k] -= kw
				}
				lifted, best = true, w.worth(c, was)
			}
			if worth := w.worth(c, o); worth > best {
				best, w.now.Start[i] = worth, o
			}
		}
		limit -= c.Delay
	}
	w.work += int64(c.Options)
	if lifted {
		for k, kw := range c.KW {
			w.peak.LoadKW[c.From+w.now.Start[i]+k] += kw
		}
		if w.now.Start[i] != was {
			w.unfitted++
			if walkable(w.Model) {
				w.record()
			}
		}
	}
}

// worth is what a unit that is off the feeder would earn at an option, noise included.
func (w *tieWalk) worth(c *flat.NonPreemptive, option int) float64 {
	sum := w.noise()
	for k, kw := range c.KW {
		t := c.From + option + k
		sum += kw*w.profit(t) - w.peak.Change(t, kw)
	}
	w.work += int64(4*len(c.KW) + 8)
	return sum
}

// settlePreemptive moves power among the slots that tie with the dearest one in use.
func (w *tieWalk) settlePreemptive(i int) {
	c := &w.Preemptive[i]
	power, prices := w.now.Power[c.At:c.At+c.Options], w.now.Prices[c.From:c.From+c.Options]
	none, full := flat.Negligible*min(c.MaxKW, c.SumKW), (1-flat.Negligible)*c.MaxKW
	dearest, delay := math.Inf(-1), 0.0
	for o, kw := range power {
		if cost := prices[o] + delay; kw > none && cost > dearest {
			dearest = cost
		}
		delay += c.Delay
	}
	w.work += int64(c.Options)
	for range 1 + c.Options/8 {
		from, to, worst, best := 0, 0, math.Inf(1), math.Inf(-1)
		tied := dearest
		for o, kw := range power {
			if math.Abs(prices[o]-tied) <= w.tie {
				worth := w.profit(c.From+o) - w.peak.Marginal(c.From+o)
				if kw > none && worth < worst {
					from, worst = o, worth
				}
				if kw < full && worth > best {
					to, best = o, worth
				}
			}
			tied -= c.Delay
		}
		w.work += int64(3*c.Options + 10)
		if best <= worst {
			return
		}
		kw := w.peak.BestTransfer(c.From+from, c.From+to, w.profit(c.From+to)-w.profit(c.From+from), min(power[from], c.MaxKW-power[to]))
		w.shift(i, from, to, kw)
		w.unfitted++
		w.peak.LoadKW[c.From+from] -= kw
		w.peak.LoadKW[c.From+to] += kw
	}
}
