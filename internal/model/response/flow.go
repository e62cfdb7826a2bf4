package response

import (
	"cmp"
	"math"
	"slices"

	"offpeak/internal/model/device"
)

// source is a divisible job in the flow. Its slices are by slot.
type source struct {
	*job
	slotCosts, limitsKW, powerKW []float64
	order                        []int // its window, cheapest slot first
	roundingKW                   float64

	// One more kW costs it marginal, and goes to slot. If that is full, source number
	// yields gives way there; otherwise yields is negative.
	marginal     float64
	slot, yields int
	fresh        bool // other sources have yet to see its marginal
}

// flow shares room among divisible jobs at least cost, by successive shortest paths.
type flow struct {
	sources []source
	leftKW  []float64
	// duals is the least that the sources lose per kW of room taken from each slot.
	duals []float64
}

func zeros(buffer []float64, n int) []float64 {
	buffer = slices.Grow(buffer[:0], n)[:n]
	clear(buffer)
	return buffer
}

func (f *flow) reset(jobs []*job, slots int, dearest float64) {
	// Costs on a binary grid add up exactly, so rounding cannot make a negative cycle.
	_, exponent := math.Frexp(dearest)
	grain := math.Ldexp(1, exponent-44)
	f.sources, f.duals = f.sources[:0], zeros(f.duals, slots)
	for _, j := range jobs {
		if !j.Divisible {
			continue
		}
		f.sources = slices.Grow(f.sources, 1)[:len(f.sources)+1]
		a := &f.sources[len(f.sources)-1]
		a.job, a.roundingKW = j, device.FitTolerance/1000*min(j.PeakKW, j.DemandKW)
		a.slotCosts, a.limitsKW = zeros(a.slotCosts, slots), zeros(a.limitsKW, slots)
		a.powerKW, a.order = zeros(a.powerKW, slots), a.order[:0]
		for t := j.From; t < j.To; t++ {
			a.slotCosts[t] = math.Round(j.costs[t-j.From]/grain) * grain
			a.limitsKW[t], a.order = j.PeakKW, append(a.order, t)
		}
		copy(a.limitsKW[j.From:], j.capsKW)
		slices.SortFunc(a.order, func(t, u int) int { return cmp.Or(cmp.Compare(a.slotCosts[t], a.slotCosts[u]), t-u) })
	}
}

// solve returns the least cost of serving all sources within roomKW, if they fit.
func (f *flow) solve(roomKW []float64, work *int) (cost float64, ok bool) {
	if len(f.sources) == 0 {
		return 0, true
	}
	f.leftKW = append(f.leftKW[:0], roomKW...)
	for i := range f.sources {
		a := &f.sources[i]
		*work += 4 * len(a.order)
		for needKW := f.pour(a, roomKW); needKW > 2*device.FitTolerance*a.DemandKW; needKW -= f.push(i, needKW) {
			f.route(f.sources[:i+1], work)
			if math.IsInf(a.marginal, 1) {
				return 0, false
			}
		}
	}
	f.route(f.sources, work)
	clear(f.duals)
	for i := range f.sources {
		a := &f.sources[i]
		for t := a.From; t < a.To; t++ {
			cost += a.powerKW[t] * a.costs[t-a.From]
			if dual := a.marginal - a.slotCosts[t]; dual > f.duals[t] && a.wants(t) {
				f.duals[t] = dual
			}
		}
	}
	return cost, true
}

func (a *source) wants(t int) bool { return a.powerKW[t] < a.limitsKW[t]-a.roundingKW }

// pour fills a source's cheapest slots until another source is in its way, and returns what it still needs.
func (f *flow) pour(a *source, roomKW []float64) float64 {
	clear(a.powerKW[a.From:a.To])
	needKW := a.DemandKW
	for _, t := range a.order {
		kw := min(needKW, a.limitsKW[t], max(roomKW[t], 0))
		if needKW <= a.roundingKW || kw > f.leftKW[t] && f.leftKW[t] < roomKW[t] {
			break
		}
		a.powerKW[t] = kw
		f.leftKW[t] -= kw
		needKW -= kw
	}
	return needKW
}

// route finds each source's cheapest way to one more kW (Bellman and Ford).
func (f *flow) route(sources []source, work *int) {
	for i := range sources {
		a := &sources[i]
		a.marginal, a.yields = math.Inf(1), -1
		for _, t := range a.order {
			if f.leftKW[t] > a.roundingKW && a.wants(t) {
				a.slot, a.marginal = t, a.slotCosts[t]
				break
			}
		}
		a.fresh = !math.IsInf(a.marginal, 1)
		*work += len(a.order)
	}
	for round, again := 1, true; again && round < len(sources); round++ {
		again = false
		for k := range sources {
			b := &sources[k]
			if !b.fresh {
				continue
			}
			b.fresh = false
			for i := range sources {
				if a := &sources[i]; i != k && a.displace(b, k, work) {
					a.fresh, again = true, true
				}
			}
		}
	}
}

// displace reroutes a source through a slot that another, number k, gives up, if that is cheaper.
func (a *source) displace(b *source, k int, work *int) (cheaper bool) {
	from, to := max(a.From, b.From), min(a.To, b.To)
	*work += 2 + max(to-from, 0)
	for t := from; t < to; t++ {
		if b.powerKW[t] <= b.roundingKW {
			continue
		}
		if cost := a.slotCosts[t] - b.slotCosts[t] + b.marginal; cost < a.marginal && a.wants(t) {
			a.marginal, a.slot, a.yields, cheaper = cost, t, k, true
		}
	}
	return cheaper
}

// push sends at most kw along the route of a source, and returns how much it sent.
func (f *flow) push(first int, kw float64) float64 {
	for i := first; i >= 0; i = f.sources[i].yields {
		a := &f.sources[i]
		spareKW := f.leftKW[a.slot]
		if a.yields >= 0 {
			spareKW = f.sources[a.yields].powerKW[a.slot]
		}
		kw = min(kw, spareKW, a.limitsKW[a.slot]-a.powerKW[a.slot])
	}
	for i := first; i >= 0; i = f.sources[i].yields {
		a := &f.sources[i]
		a.powerKW[a.slot] += kw
		if a.yields >= 0 {
			f.sources[a.yields].powerKW[a.slot] -= kw
		} else {
			f.leftKW[a.slot] -= kw
		}
	}
	return kw
}

// displaced returns the least that the sources lose if a cycle takes its room.
func (f *flow) displaced(start int, profileKW []float64) float64 {
	if len(f.sources) == 0 {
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
	for i := range f.sources {
		a := &f.sources[i]
		copy(a.windowKW, a.powerKW[a.From:a.To])
	}
}
