package search

import "math"

// crossing is the distance along a ray at which a unit becomes indifferent between an
// option that it uses and another.
type crossing struct {
	distance float64
	unit     int // a cycle, or the complement of a charger
	from, to int
	kw       float64 // moved by a charger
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
	tie         []term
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
func (w *walker) scan() {
	r := &w.ray
	w.average(r.rates, r.line)
	for i := range w.cycles {
		if c := &w.cycles[i]; c.from < r.end && c.from+c.options+len(c.kw) > r.first {
			w.scanCycle(i, 0)
		}
	}
	drop, reach := 0.0, math.Inf(1)
	for i := range w.chargers {
		if r.reach < reach/2 {
			drop, reach = w.steepestDropWithin(), r.reach
		}
		if c := &w.chargers[i]; c.from < r.end && c.from+c.options > r.first && !w.early(i, drop) {
			w.scanCharger(i, 0)
		}
	}
	w.work += w.shapeWork + int64(w.starts+w.Units())
}

// steepestDropWithin is steepestDrop over the whole reach of the ray.
func (w *walker) steepestDropWithin() float64 {
	drop, prices, line := 0.0, w.now.prices, w.ray.line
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

// scanCycle finds a cycle's next crossing from the distance `since` on.
func (w *walker) scanCycle(i int, since float64) {
	c, r, now := &w.cycles[i], &w.ray, w.now.start[i]
	bills := w.bills[c.at : c.at+c.options]
	rates := r.rates[c.at : c.at+c.options][:len(bills)]
	distance, to := r.reach, -1
	level, nowRate := bills[now]+c.delay*float64(now), rates[now]
	for o, bill := range bills {
		closing := nowRate - rates[o]
		if gap := bill - level; gap+w.tie < distance*closing && closing > flat {
			distance, to = gap/closing, o
		}
		level -= c.delay
	}
	w.work += int64(c.options + 4)
	if to >= 0 && r.reach > since {
		r.insert(crossing{distance: max(distance, since), unit: i, from: now, to: to})
	}
}

// scanCharger does the same for a charger: it looks at the end of the reach for the
// dearest slot in use and the cheapest with room, steps back to where they cross, and
// looks again.
func (w *walker) scanCharger(i int, since float64) {
	c, r := &w.chargers[i], &w.ray
	power := w.now.power[c.at : c.at+c.options]
	prices, line := w.now.prices[c.from:][:len(power)], r.line[c.from:][:len(power)]
	none, full := dust*min(c.maxKW, c.sumKW), (1-dust)*c.maxKW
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
			delay += c.delay
		}
		w.work += int64(2*c.options + 8)
		closing := line[from] - line[to]
		if dearest-cheapest <= w.tie || closing <= flat {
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
func (w *walker) tieAt(x *crossing) []term {
	var shape, first int
	if x.unit < 0 {
		shape, first = -1, w.chargers[^x.unit].from
	} else {
		shape, first = w.cycles[x.unit].shape, w.cycles[x.unit].from
	}
	w.ray.tie = w.difference(w.ray.tie[:0], shape, first+x.from, first+x.to)
	return w.ray.tie
}
