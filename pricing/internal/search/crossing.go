package search

import (
	"math"

	"offpeak/pricing/internal/flat"
)

// crossing is the distance along a ray at which a unit becomes indifferent between an
// option that it uses and another.
type crossing struct {
	distance float64
	unit     int // a non-preemptive unit, or the bitwise complement of a preemptive one
	from, to int
	kw       float64 // moved by a preemptive unit
}

// ray is a direction in which prices move, with the nearest crossings on it.
type ray struct {
	line  []float64
	rates []float64 // of the mean price at each start of each shape
	// Only slots first to end-1 change.
	first, end int
	// reach is how far all crossings are known.
	reach float64
	// ahead holds at most `room` crossings, the farthest first.
	ahead, passed []crossing
	room          int
	// gain is the change in soft value made by the crossings passed, at distance zero, and
	// slope is the change in revenue per unit of distance.
	gain, slope float64
	tie         []flat.Term
}

func (r *ray) insert(c crossing) {
	if len(r.ahead) == r.room {
		r.ahead = r.ahead[:copy(r.ahead, r.ahead[1:])]
	}
	i := len(r.ahead)
	r.ahead = append(r.ahead, c)
	for ; i > 0 && r.ahead[i-1].distance < c.distance; i-- {
		r.ahead[i] = r.ahead[i-1]
	}
	r.ahead[i] = c
	if len(r.ahead) == r.room {
		r.reach = r.ahead[0].distance
	}
}

// scan finds the nearest crossings of all units.
func (w *tieWalk) scan() {
	r := &w.ray
	w.Average(r.rates, r.line)
	for i := range w.NonPreemptive {
		if c := &w.NonPreemptive[i]; c.From < r.end && c.From+c.Options+len(c.KW) > r.first {
			w.scanNonPreemptive(i, 0)
		}
	}
	drop, reach := 0.0, math.Inf(1)
	for i := range w.Preemptive {
		if r.reach < reach/2 {
			drop, reach = w.steepestDropWithin(), r.reach
		}
		if c := &w.Preemptive[i]; c.From < r.end && c.From+c.Options > r.first && !w.early(i, drop) {
			w.scanPreemptive(i, 0)
		}
	}
	w.work += w.ShapeWork + int64(w.Starts+w.Units())
}

// steepestDrop returns the most that prices fall from one slot to the next. A preemptive
// unit whose delay cost is higher runs as early as it can.
func steepestDrop(prices []float64) float64 {
	drop := 0.0
	for t := 1; t < len(prices); t++ {
		if d := prices[t-1] - prices[t]; d > drop {
			drop = d
		}
	}
	return drop
}

// steepestDropWithin is steepestDrop over the whole reach of the ray.
func (w *tieWalk) steepestDropWithin() float64 {
	drop, prices, line := 0.0, w.now.Prices, w.ray.line
	for t := 1; t < len(prices); t++ {
		d := prices[t-1] - prices[t]
		if steeper := line[t-1] - line[t]; steeper > 0 {
			d += steeper * w.ray.reach
		}
		if d > drop {
			drop = d
		}
	}
	w.work += int64(len(prices))
	return drop + w.tie
}

// scanNonPreemptive finds a unit's next crossing from the distance `since` on.
func (w *tieWalk) scanNonPreemptive(i int, since float64) {
	c, r, now := &w.NonPreemptive[i], &w.ray, w.now.Start[i]
	bills := w.bills[c.At : c.At+c.Options]
	rates := r.rates[c.At : c.At+c.Options][:len(bills)]
	distance, to := r.reach, -1
	level, nowRate := bills[now]+c.Delay*float64(now), rates[now]
	for o, bill := range bills {
		closing := nowRate - rates[o]
		if gap := bill - level; gap+w.tie < distance*closing && closing > zeroRate {
			distance, to = gap/closing, o
		}
		level -= c.Delay
	}
	w.work += int64(c.Options + 4)
	if to >= 0 && r.reach > since {
		r.insert(crossing{distance: max(distance, since), unit: i, from: now, to: to})
	}
}

// scanPreemptive does the same for a preemptive unit: it looks at the end of the reach for the
// dearest slot in use and the cheapest with room, steps back to where they cross, and
// looks again.
func (w *tieWalk) scanPreemptive(i int, since float64) {
	c, r := &w.Preemptive[i], &w.ray
	power := w.now.Power[c.At : c.At+c.Options]
	prices, line := w.now.Prices[c.From:][:len(power)], r.line[c.From:][:len(power)]
	none, full := flat.Negligible*min(c.MaxKW, c.SumKW), (1-flat.Negligible)*c.MaxKW
	found := crossing{distance: r.reach, unit: ^i}
	for found.distance > since {
		from, to, dearest, cheapest, delay := 0, 0, math.Inf(-1), math.Inf(1), 0.0
		for o, kw := range power {
			cost := prices[o] + delay + found.distance*line[o]
			if kw > none && cost > dearest {
				from, dearest = o, cost
			}
			if kw < full && cost < cheapest {
				to, cheapest = o, cost
			}
			delay += c.Delay
		}
		w.work += int64(2*c.Options + 8)
		closing := line[from] - line[to]
		if dearest-cheapest <= w.tie || closing <= zeroRate {
			break
		}
		found.from, found.to = from, to
		found.distance = max(found.distance-(dearest-cheapest)/closing, since)
	}
	if found.from != found.to {
		r.insert(found)
	}
}

// tieAt returns the difference in unit cost that is zero at a crossing.
func (w *tieWalk) tieAt(x *crossing) []flat.Term {
	var shape, first int
	if x.unit < 0 {
		shape, first = flat.NoShape, w.Preemptive[^x.unit].From
	} else {
		shape, first = w.NonPreemptive[x.unit].Shape, w.NonPreemptive[x.unit].From
	}
	w.ray.tie = w.Difference(w.ray.tie[:0], shape, first+x.from, first+x.to)
	return w.ray.tie
}
