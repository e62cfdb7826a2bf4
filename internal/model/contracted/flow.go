package contracted

import (
	"cmp"
	"math"
	"slices"
)

// tap is a preemptive job in the flow. Its slices are by slot.
type tap struct {
	*Job
	costs, powerKW []float64
	order          []int // its window, cheapest slot first
	dustKW         float64

	// One more kW costs it marginal, and goes to slot. If that is full, tap number
	// yields gives way there; otherwise yields is negative.
	marginal     float64
	slot, yields int
	fresh        bool // other taps have yet to see its marginal
}

// flow shares room among preemptive jobs at least cost, by successive shortest paths.
type flow struct {
	taps   []tap
	leftKW []float64
	// duals is the least that the taps lose per kW of room taken from each slot.
	duals []float64
}

func zeros(buffer []float64, n int) []float64 {
	buffer = slices.Grow(buffer[:0], n)[:n]
	clear(buffer)
	return buffer
}

func (f *flow) reset(jobs []*Job, slots int, dearest float64) {
	// Costs on a binary grid add up exactly, so rounding cannot make a negative cycle.
	_, exponent := math.Frexp(dearest)
	grain := math.Ldexp(1, exponent-44)
	f.taps, f.duals = f.taps[:0], zeros(f.duals, slots)
	for _, j := range jobs {
		if j.WindowKW == nil {
			continue
		}
		f.taps = slices.Grow(f.taps, 1)[:len(f.taps)+1]
		a := &f.taps[len(f.taps)-1]
		a.Job, a.dustKW = j, Slack/1000*min(j.MaxKW, j.DemandKW)
		a.costs, a.powerKW, a.order = zeros(a.costs, slots), zeros(a.powerKW, slots), a.order[:0]
		for t := j.From; t < j.To; t++ {
			a.costs[t] = math.Round(j.Costs[t-j.From]/grain) * grain
			a.order = append(a.order, t)
		}
		slices.SortFunc(a.order, func(t, u int) int { return cmp.Or(cmp.Compare(a.costs[t], a.costs[u]), t-u) })
	}
}

// solve returns the least cost of serving all taps within roomKW, if they fit.
func (f *flow) solve(roomKW []float64, work *int) (cost float64, ok bool) {
	if len(f.taps) == 0 {
		return 0, true
	}
	f.leftKW = append(f.leftKW[:0], roomKW...)
	for i := range f.taps {
		a := &f.taps[i]
		*work += 4 * len(a.order)
		for needKW := f.pour(a, roomKW); needKW > 2*Slack*a.DemandKW; needKW -= f.push(i, needKW) {
			if f.route(f.taps[:i+1], work); math.IsInf(a.marginal, 1) {
				return 0, false
			}
		}
	}
	f.route(f.taps, work)
	clear(f.duals)
	for i := range f.taps {
		a := &f.taps[i]
		for t := a.From; t < a.To; t++ {
			cost += a.powerKW[t] * a.Costs[t-a.From]
			if dual := a.marginal - a.costs[t]; dual > f.duals[t] && a.wants(t) {
				f.duals[t] = dual
			}
		}
	}
	return cost, true
}

func (a *tap) wants(t int) bool { return a.powerKW[t] < a.MaxKW-a.dustKW }

// pour fills a tap's cheapest slots until another tap is in its way, and returns what it still needs.
func (f *flow) pour(a *tap, roomKW []float64) float64 {
	clear(a.powerKW[a.From:a.To])
	needKW := a.DemandKW
	for _, t := range a.order {
		kw := min(needKW, a.MaxKW, max(roomKW[t], 0))
		if needKW <= a.dustKW || kw > f.leftKW[t] && f.leftKW[t] < roomKW[t] {
			break
		}
		a.powerKW[t] = kw
		f.leftKW[t] -= kw
		needKW -= kw
	}
	return needKW
}

// route finds each tap's cheapest way to one more kW (Bellman and Ford).
func (f *flow) route(taps []tap, work *int) {
	for i := range taps {
		a := &taps[i]
		a.marginal, a.yields = math.Inf(1), -1
		for _, t := range a.order {
			if f.leftKW[t] > a.dustKW && a.wants(t) {
				a.slot, a.marginal = t, a.costs[t]
				break
			}
		}
		a.fresh = !math.IsInf(a.marginal, 1)
		*work += len(a.order)
	}
	for round, again := 1, true; again && round < len(taps); round++ {
		again = false
		for k := range taps {
			b := &taps[k]
			if !b.fresh {
				continue
			}
			b.fresh = false
			for i := range taps {
				if a := &taps[i]; i != k && a.displace(b, k, work) {
					a.fresh, again = true, true
				}
			}
		}
	}
}

// displace reroutes a tap through a slot that another, number k, gives up, if that is cheaper.
func (a *tap) displace(b *tap, k int, work *int) (cheaper bool) {
	from, to := max(a.From, b.From), min(a.To, b.To)
	*work += 2 + max(to-from, 0)
	for t := from; t < to; t++ {
		if b.powerKW[t] <= b.dustKW {
			continue
		}
		if cost := a.costs[t] - b.costs[t] + b.marginal; cost < a.marginal && a.wants(t) {
			a.marginal, a.slot, a.yields, cheaper = cost, t, k, true
		}
	}
	return cheaper
}

// push sends at most kw along the route of a tap, and returns how much it sent.
func (f *flow) push(first int, kw float64) float64 {
	for i := first; i >= 0; i = f.taps[i].yields {
		a := &f.taps[i]
		spareKW := f.leftKW[a.slot]
		if a.yields >= 0 {
			spareKW = f.taps[a.yields].powerKW[a.slot]
		}
		kw = min(kw, spareKW, a.MaxKW-a.powerKW[a.slot])
	}
	for i := first; i >= 0; i = f.taps[i].yields {
		a := &f.taps[i]
		a.powerKW[a.slot] += kw
		if a.yields >= 0 {
			f.taps[a.yields].powerKW[a.slot] -= kw
		} else {
			f.leftKW[a.slot] -= kw
		}
	}
	return kw
}

// displaced returns the least that the taps lose if a cycle takes its room.
func (f *flow) displaced(start int, profileKW []float64) float64 {
	if len(f.taps) == 0 {
		return 0
	}
	cost := 0.0
	for i, kw := range profileKW {
		if kw > 0 {
			cost += kw * f.duals[start+i]
		}
	}
	return cost
}

// keep makes the last solution the jobs' choice.
func (f *flow) keep() {
	for i := range f.taps {
		a := &f.taps[i]
		copy(a.WindowKW, a.powerKW[a.From:a.To])
	}
}
