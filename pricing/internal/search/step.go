package search

import "math"

// stop is a place on a ray where a step may end.
type stop struct {
	score    float64
	distance float64
	// passed crossings have been made, and of the next, if the stop is on it, kw.
	passed int
	onTie  bool
	kw     float64
}

// step moves the prices along line k, past a few crossings at most, and stops on a tie
// or a price limit, drawn by its soft value. Staying put is one of the choices.
func (w *walker) step(k, crossings int) {
	r := &w.ray
	limitSlot := w.aim(k)
	if limitSlot < 0 {
		return
	}
	limit := r.reach
	r.ahead, r.passed, r.room = r.ahead[:0], r.passed[:0], crossings
	w.scan()
	best := stop{score: w.luck()}
	consider := func(s stop, gain float64) {
		if s.score = gain + s.distance*r.slope + w.luck(); s.score > best.score {
			best = s
		}
	}
	for len(r.ahead) > 0 && len(r.passed) < crossings {
		x := r.ahead[len(r.ahead)-1]
		r.ahead = r.ahead[:len(r.ahead)-1]
		here := stop{distance: x.distance, passed: len(r.passed), onTie: true}
		if x.unit < 0 {
			var gain float64
			x.kw, here.kw, gain = w.bestShare(&x)
			consider(here, r.gain+gain)
			w.cross(&x)
			w.scanCharger(^x.unit, x.distance)
		} else {
			consider(here, r.gain)
			w.cross(&x)
			here.kw = 1
			consider(here, r.gain)
			w.scanCycle(x.unit, x.distance)
		}
		r.passed = append(r.passed, x)
	}
	onLimit := false
	if len(r.ahead) == 0 && r.reach == limit {
		score := best.score
		consider(stop{distance: limit, passed: len(r.passed)}, r.gain)
		onLimit = best.score > score
	}
	w.rewind(best)
	switch {
	case best.onTie:
		w.lines.keep(k, w.tieAt(&r.passed[best.passed]))
	case onLimit:
		r.tie = append(r.tie[:0], term{limitSlot, 1})
		w.lines.keep(k, r.tie)
	default:
		return
	}
	w.advance(best.distance)
}

// aim points the ray along line k, forwards or backwards, and returns the slot whose
// price limit ends it, or -1 if there is no way to go.
func (w *walker) aim(k int) (limitSlot int) {
	r, sign := &w.ray, float64(w.intN(2)*2-1)
	for range 2 {
		limitSlot = -1
		r.first, r.end, r.reach, r.gain, r.slope = w.slots, 0, math.Inf(1), 0, 0
		for t, step := range w.lines.line(k) {
			step *= sign
			r.line[t] = step
			if math.Abs(step) <= flat {
				continue
			}
			r.first, r.end = min(r.first, t), t+1
			r.slope += w.hours * step * (w.peak.LoadKW[t] - w.otherKW[t])
			room := w.high[t] - w.now.prices[t]
			if step < 0 {
				room = w.now.prices[t] - w.low[t]
			}
			if room < r.reach*math.Abs(step) {
				r.reach, limitSlot = room/math.Abs(step), t
			}
		}
		w.work += int64(4 * w.slots)
		if r.reach > w.tie {
			break
		}
		sign = -sign
	}
	return limitSlot
}

// bestShare returns all the kW that a charger must move to pass a crossing, the kW best
// moved by a step that stops on it, and what those gain.
func (w *walker) bestShare(x *crossing) (all, best, gain float64) {
	c := &w.chargers[^x.unit]
	from, to := c.from+x.from, c.from+x.to
	all = min(w.now.power[c.at+x.from], c.maxKW-w.now.power[c.at+x.to])
	profit := w.profit(to) - w.profit(from) + w.hours*x.distance*(w.ray.line[to]-w.ray.line[from])
	best = w.peak.BestTransfer(from, to, profit, all)
	return all, best, best*profit - w.peak.Change(from, -best) - w.peak.Change(to, best)
}

// cross moves a unit from one option of a crossing to the other.
func (w *walker) cross(x *crossing) {
	if x.unit < 0 {
		first := w.chargers[^x.unit].from
		w.shift(^x.unit, x.from, x.to, x.kw)
		w.draw(first+x.from, -x.kw)
		w.draw(first+x.to, x.kw)
		w.work += 60
		return
	}
	c := &w.cycles[x.unit]
	w.now.start[x.unit] = x.to
	for k, kw := range c.kw {
		w.draw(c.from+x.from+k, -kw)
		w.draw(c.from+x.to+k, kw)
	}
	w.work += int64(10*len(c.kw) + 20)
}

func (w *walker) draw(t int, kw float64) {
	w.ray.gain += kw*w.profit(t) - w.peak.Add(t, kw)
	w.ray.slope += kw * w.hours * w.ray.line[t]
}

// rewind takes back the crossings that lie beyond a stop.
func (w *walker) rewind(s stop) {
	for i := len(w.ray.passed) - 1; i >= s.passed; i-- {
		x, kept := &w.ray.passed[i], 0.0
		if i == s.passed {
			kept = s.kw
		}
		if x.unit < 0 {
			first, kw := w.chargers[^x.unit].from, x.kw-kept
			w.shift(^x.unit, x.to, x.from, kw)
			w.peak.LoadKW[first+x.to] -= kw
			w.peak.LoadKW[first+x.from] += kw
		} else if kept == 0 {
			c := &w.cycles[x.unit]
			w.now.start[x.unit] = x.from
			for k, kw := range c.kw {
				w.peak.LoadKW[c.from+x.to+k] -= kw
				w.peak.LoadKW[c.from+x.from+k] += kw
			}
		}
	}
}

func (w *walker) advance(distance float64) {
	r := &w.ray
	for t := r.first; t < r.end; t++ {
		price := w.now.prices[t] + distance*r.line[t]
		if price > w.high[t] {
			price = w.high[t]
		} else if price < w.low[t] {
			price = w.low[t]
		}
		w.now.prices[t] = price
	}
	for s, rate := range r.rates {
		w.bills[s] += distance * rate
	}
	w.peak.Fit()
	w.record()
	w.work += int64(w.starts + w.slots*(10+w.slots/2))
}
