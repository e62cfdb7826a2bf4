package search

import (
	"math"

	"offpeak/pricing/internal/flat"
)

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
func (w *tieWalk) step(k, crossings int) {
	r := &w.ray
	limitSlot := w.aim(k)
	if limitSlot < 0 {
		return
	}
	limit := r.reach
	r.ahead, r.passed, r.room = r.ahead[:0], r.passed[:0], crossings
	w.scan()
	best := stop{score: w.noise()}
	consider := func(s stop, gain float64) {
		s.score = gain + s.distance*r.slope + w.noise()
		if s.score > best.score {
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
			w.scanPreemptive(^x.unit, x.distance)
		} else {
			consider(here, r.gain)
			w.cross(&x)
			here.kw = 1
			consider(here, r.gain)
			w.scanNonPreemptive(x.unit, x.distance)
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
		r.tie = append(r.tie[:0], flat.Term{Slot: limitSlot, Weight: 1})
		w.lines.keep(k, r.tie)
	default:
		return
	}
	w.advance(best.distance)
}

// aim points the ray along line k, forwards or backwards, and returns the slot whose
// price limit ends it, or -1 if there is no way to go.
func (w *tieWalk) aim(k int) (limitSlot int) {
	r, sign := &w.ray, float64(w.intN(2)*2-1)
	for range 2 {
		limitSlot = -1
		r.first, r.end, r.reach, r.gain, r.slope = w.Slots, 0, math.Inf(1), 0, 0
		for t, step := range w.lines.line(k) {
			step *= sign
			r.line[t] = step
			if math.Abs(step) <= zeroRate {
				continue
			}
			r.first, r.end = min(r.first, t), t+1
			r.slope += w.Hours * step * (w.peak.LoadKW[t] - w.OtherKW[t])
			room := w.High[t] - w.now.Prices[t]
			if step < 0 {
				room = w.now.Prices[t] - w.Low[t]
			}
			if room < r.reach*math.Abs(step) {
				r.reach, limitSlot = room/math.Abs(step), t
			}
		}
		w.work += int64(4 * w.Slots)
		if r.reach > w.tie {
			break
		}
		sign = -sign
	}
	return limitSlot
}

// bestShare returns all the kW that a preemptive unit must move to pass a crossing, the kW best
// moved by a step that stops on it, and what those gain.
func (w *tieWalk) bestShare(x *crossing) (all, best, gain float64) {
	c := &w.Preemptive[^x.unit]
	from, to := c.From+x.from, c.From+x.to
	all = min(w.now.Power[c.At+x.from], c.MaxKW-w.now.Power[c.At+x.to])
	profit := w.profit(to) - w.profit(from) + w.Hours*x.distance*(w.ray.line[to]-w.ray.line[from])
	best = w.peak.BestTransfer(from, to, profit, all)
	return all, best, best*profit - w.peak.Change(from, -best) - w.peak.Change(to, best)
}

// cross moves a unit from one option of a crossing to the other.
func (w *tieWalk) cross(x *crossing) {
	if x.unit < 0 {
		first := w.Preemptive[^x.unit].From
		w.shift(^x.unit, x.from, x.to, x.kw)
		w.draw(first+x.from, -x.kw)
		w.draw(first+x.to, x.kw)
		w.work += 60
		return
	}
	c := &w.NonPreemptive[x.unit]
	w.now.Start[x.unit] = x.to
	for k, kw := range c.KW {
		w.draw(c.From+x.from+k, -kw)
		w.draw(c.From+x.to+k, kw)
	}
	w.work += int64(10*len(c.KW) + 20)
}

func (w *tieWalk) draw(t int, kw float64) {
	w.ray.gain += kw*w.profit(t) - w.peak.Add(t, kw)
	w.ray.slope += kw * w.Hours * w.ray.line[t]
}

// rewind takes back the crossings that lie beyond a stop.
func (w *tieWalk) rewind(s stop) {
	for i := len(w.ray.passed) - 1; i >= s.passed; i-- {
		x, kept := &w.ray.passed[i], 0.0
		if i == s.passed {
			kept = s.kw
		}
		if x.unit < 0 {
			first, kw := w.Preemptive[^x.unit].From, x.kw-kept
			w.shift(^x.unit, x.to, x.from, kw)
			w.peak.LoadKW[first+x.to] -= kw
			w.peak.LoadKW[first+x.from] += kw
		} else if kept == 0 {
			c := &w.NonPreemptive[x.unit]
			w.now.Start[x.unit] = x.from
			for k, kw := range c.KW {
				w.peak.LoadKW[c.From+x.to+k] -= kw
				w.peak.LoadKW[c.From+x.from+k] += kw
			}
		}
	}
}

func (w *tieWalk) advance(distance float64) {
	r := &w.ray
	for t := r.first; t < r.end; t++ {
		price := w.now.Prices[t] + distance*r.line[t]
		if price > w.High[t] {
			price = w.High[t]
		} else if price < w.Low[t] {
			price = w.Low[t]
		}
		w.now.Prices[t] = price
	}
	for s, rate := range r.rates {
		w.bills[s] += distance * rate
	}
	w.peak.Fit()
	w.record()
	w.work += int64(w.Starts + w.Slots*(10+w.Slots/2))
}
