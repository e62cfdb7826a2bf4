package response

import (
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

const (
	// flatness is the slope of the cost of load below the level, as a share of that above
	// it. It sends a device that is otherwise indifferent to the emptiest slot.
	flatness = 1e-4
	// wholeRise is the share of a competitor's rise that counts as all of it.
	wholeRise = 1 - 1e-8
	// supplierTie is how close the suppliers' prices are when they count as the same,
	// relative to the price scale.
	supplierTie = device.TieTolerance / 20
)

// supplier says who sells a slot's pool.
type supplier int8

const (
	provider supplier = iota
	either
	competitor
)

// feeder is the provider's view of the load. Its stand-in for the cost of the peak is
// that of package softpeak, but taken after shedding.
//
// A cycle is bought from one supplier. Divisible load is pooled in each slot, and where both
// suppliers ask the same, the feeder sheds as much of the pool as suits the provider.
type feeder struct {
	problem *grid.Problem
	otherKW []float64
	// sameTie is supplierTie in money.
	sameTie            float64
	widthKW, stiffness float64
	work               int
	// loyal keeps load with the provider wherever the suppliers tie.
	loyal bool

	prices []float64
	// quotes is the competitor's price that households reckon with; nil without one.
	quotes    []float64
	suppliers []supplier
	profits   []float64 // per kW
	// firmKW is base load, other load and the provider's cycles; awayKW is the
	// competitor's cycles; poolKW is all divisible load.
	firmKW, awayKW, poolKW []float64
	levelKW                float64
	// guard is the households' exposure to a rise in the last of the slots that they
	// guard against, as a share of the most that the prices allow.
	guard float64

	// lowKW and highKW are how far shedding can take each slot's load.
	lowKW, highKW, sorted, knots []float64
}

// reset makes it the feeder of a problem, with no devices yet. It reuses the buffers.
func (f *feeder) reset(p *grid.Problem) {
	n := p.Slots
	*f = feeder{
		problem: p, sameTie: supplierTie * p.PriceScale(), prices: zeros(f.prices, n), profits: zeros(f.profits, n),
		suppliers: make([]supplier, n), awayKW: zeros(f.awayKW, n), poolKW: zeros(f.poolKW, n),
		lowKW: zeros(f.lowKW, n), highKW: zeros(f.highKW, n), sorted: f.sorted, knots: f.knots,
	}
	f.firmKW, f.otherKW = p.FixedLoadKW()
	for t, kw := range f.otherKW {
		f.firmKW[t] += kw
	}
	if len(p.CompetitorPrice) > 0 {
		f.quotes = make([]float64, n)
	}
	f.soften(1)
}

// copyFrom copies what moves.
func (f *feeder) copyFrom(o *feeder) {
	f.prices, f.profits = append(f.prices[:0], o.prices...), append(f.profits[:0], o.profits...)
	f.quotes, f.suppliers = append(f.quotes[:0], o.quotes...), append(f.suppliers[:0], o.suppliers...)
	f.firmKW, f.awayKW = append(f.firmKW[:0], o.firmKW...), append(f.awayKW[:0], o.awayKW...)
	f.poolKW = append(f.poolKW[:0], o.poolKW...)
	f.levelKW, f.guard = o.levelKW, o.guard
}

func (f *feeder) soften(widthKW float64) {
	p := f.problem
	f.widthKW, f.stiffness = widthKW, max(p.PeakCost, 1e-6*p.PriceScale(), 1e-30)/widthKW
}

func (f *feeder) setPrices(prices []float64) {
	copy(f.prices, prices)
	f.work += 4 * len(prices)
	hours := f.problem.Hours()
	for t, price := range prices {
		f.profits[t], f.suppliers[t] = hours*(price-f.problem.Spot.At(t)), provider
		if f.quotes == nil {
			continue
		}
		f.quotes[t] = quoteAt(f.problem, t, price)
		if price > f.quotes[t]+f.sameTie {
			f.suppliers[t] = competitor
		} else if price >= f.quotes[t]-f.sameTie {
			f.suppliers[t] = either
		}
	}
}

// open reports whether any load may go to the competitor in a slot, whatever it has in others.
func (f *feeder) open(t int) bool {
	return f.problem.CompetitorRise.At(t) == 0 || f.problem.RiseTaken(t, f.prices[t]) >= wholeRise
}

// releases reports whether a cycle may go to the competitor.
func (f *feeder) releases(start int, profileKW []float64) bool {
	for i, kw := range profileKW {
		if kw > 0 && !f.open(start+i) {
			return false
		}
	}
	return true
}

func (f *feeder) allows(g *group) bool {
	return !slices.ContainsFunc(g.devices, func(d *member) bool { return d.away && !f.releases(d.start, d.ProfileKW) })
}

func (f *feeder) addGroup(g *group, factor float64) {
	for i := 0; g.placed && i < len(g.devices); i++ {
		f.add(g.devices[i], factor)
	}
}

func (f *feeder) add(d *member, factor float64) {
	f.work += len(d.windowKW) + len(d.ProfileKW)
	switch {
	case d.Divisible:
		d.addTo(f.poolKW, factor)
	case d.away:
		d.addTo(f.awayKW, factor)
	default:
		d.addTo(f.firmKW, factor)
	}
}

// keptKW returns a slot's load if nothing is shed by choice.
func (f *feeder) keptKW(t int) float64 {
	if f.suppliers[t] == competitor {
		return f.firmKW[t]
	}
	return f.firmKW[t] + f.poolKW[t]
}

// reach sets lowKW and highKW. Load that loses money is shed in any case.
//
// Under a rise, households are indifferent only if the slots whose rise our prices take
// up are their worst. So there is one exposure (rise times competitor's load) that those
// slots reach, and that only slots taken up in full exceed.
func (f *feeder) reach() {
	p, exposure := f.problem, f.guard*f.mostExposure()
	f.work += 4 * p.Slots
	for t := range p.Slots {
		high := f.keptKW(t)
		low := high
		if f.suppliers[t] == either {
			low = f.firmKW[t]
			if rise := p.CompetitorRise.At(t); rise > 0 {
				exposed := high - min(max(exposure/rise-f.awayKW[t], 0), f.poolKW[t])
				if !f.open(t) {
					low = exposed
				}
				if f.prices[t] > p.CompetitorPrice.At(t)+f.sameTie/100 {
					high = exposed
				}
			}
			if f.profits[t] <= 0 {
				high = low
			}
		}
		f.lowKW[t], f.highKW[t] = low, high
	}
}

// mostExposure is zero unless the prices take up every rise that there can be.
func (f *feeder) mostExposure() float64 {
	p := f.problem
	if f.guard == 0 || len(p.CompetitorRise) == 0 {
		return 0
	}
	most, taken := math.Inf(1), 0.0
	for t, price := range f.prices {
		if rise := p.CompetitorRise.At(t); rise > 0 && price > p.CompetitorPrice.At(t)+f.sameTie/100 {
			most, taken = min(most, rise*(f.poolKW[t]+f.awayKW[t])), taken+p.RiseTaken(t, price)
		}
	}
	if taken < wholeRise*float64(p.CompetitorRiseSlots) {
		return 0
	}
	return max(most, 0)
}

// tuneGuard finds the best guard by ternary search, since net revenue is concave in it.
func (f *feeder) tuneGuard() {
	if len(f.problem.CompetitorRise) == 0 {
		return
	}
	at := func(share float64) float64 {
		f.guard = share
		return f.netRevenue()
	}
	low, high := 0.0, 1.0
	for range 50 {
		if third := (high - low) / 3; at(low+third) < at(high-third) {
			low += third
		} else {
			high -= third
		}
	}
	f.guard = low
}

// softKW returns the load that is best kept in a slot, under the stand-in at a level.
func (f *feeder) softKW(t int, levelKW, lowKW, highKW float64) float64 {
	kw := levelKW + f.profits[t]/f.stiffness
	if kw > highKW {
		kw = highKW
	}
	if kw < lowKW {
		kw = lowKW
	}
	return kw
}

// fit moves the level to where the stand-in is least, by Newton's method in a bracket.
func (f *feeder) fit() {
	f.reach()
	low, high := max(slices.Max(f.lowKW)-f.widthKW, 0), max(slices.Max(f.highKW), 0)
	level := min(max(f.levelKW, low), high)
	for high-low > 1e-6*f.widthKW+1e-12*high {
		f.work += 2 * len(f.lowKW)
		surplus, slope := -f.widthKW, 0.0
		for t, highKW := range f.highKW {
			if highKW <= level {
				continue
			}
			kw := f.softKW(t, level, f.lowKW[t], highKW)
			surplus += kw - level
			if kw == highKW || kw == f.lowKW[t] {
				slope++
			}
		}
		if math.Abs(surplus) <= 1e-6*f.widthKW {
			break
		}
		if surplus > 0 {
			low = level
		} else {
			high = level
		}
		level += surplus / slope
		if !(level > low && level < high) {
			level = (low + high) / 2
		}
	}
	f.levelKW = level
}

func (f *feeder) penalty(kw float64) float64 {
	if over := kw - f.levelKW; over > 0 {
		return f.stiffness / 2 * over * over
	}
	return 0
}

// softValue returns the net revenue under the stand-in.
func (f *feeder) softValue() float64 {
	f.fit()
	value := -f.stiffness * f.widthKW * f.levelKW
	for t, profit := range f.profits {
		kw := f.softKW(t, f.levelKW, f.lowKW[t], f.highKW[t])
		value += profit*(kw-f.otherKW[t]) - f.penalty(kw)
	}
	return value
}

// bestPeakKW returns the peak beyond which the load that could be shed earns less than it costs.
func (f *feeder) bestPeakKW() float64 {
	f.reach()
	peak := max(slices.Max(f.lowKW), 0)
	f.sorted = append(f.sorted[:0], peak)
	for _, kw := range f.highKW {
		if kw > peak {
			f.sorted = append(f.sorted, kw)
		}
	}
	slices.Sort(f.sorted)
	i, _ := slices.BinarySearchFunc(f.sorted, f.problem.PeakCost, func(peak, cost float64) int {
		f.work += len(f.highKW)
		for t, kw := range f.highKW {
			if kw > peak {
				cost -= f.profits[t]
			}
		}
		return int(math.Copysign(1, cost))
	})
	return f.sorted[i]
}

func (f *feeder) netRevenue() float64 {
	peak := f.bestPeakKW()
	value := -f.problem.PeakCost * peak
	for t, profit := range f.profits {
		value += profit * (min(f.highKW[t], peak) - f.otherKW[t])
	}
	return value
}

// competitorShares returns the competitor's share of each slot's pool.
func (f *feeder) competitorShares(shed bool) []float64 {
	shares, peak := make([]float64, len(f.prices)), f.bestPeakKW()
	for t, pool := range f.poolKW {
		switch {
		case f.suppliers[t] == competitor:
			shares[t] = 1
		case f.suppliers[t] == either && shed && pool > 0:
			if share := (f.keptKW(t) - min(f.highKW[t], peak)) / pool; share > 1-rounding {
				shares[t] = 1
			} else if share > rounding {
				shares[t] = share
			}
		}
	}
	return shares
}
