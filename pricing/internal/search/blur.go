package search

import (
	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

// setUpWork is what it takes to draw a unit for a sample and to make a cohort of it.
const setUpWork = 600

// blurred is the model with households that cannot tell apart unit costs closer than
// the blur, and share their demand among them:
//
//	share(option) = clamp((level − cost(option)) / blur, 0, 1)
//
// at the level where the shares meet the demand. Load then moves continuously with the
// prices, and net revenue has a gradient. A change of some prices takes only the work of
// the cohorts whose shares it changes.
type blurred struct {
	*flat.Model
	cohorts    []cohort
	reservoirs []reservoir
	blur       float64
	prices     []float64
	peak       *softpeak.Penalty
	work       int64

	// scaled has the price of each start of each shape, and then of each slot, in parts of the blur.
	scaled []int64
	// last is the latest change, for undo.
	last  change
	curve levelCurve
}

// change is what a blurred model was before the prices of slots from to end-1 changed.
type change struct {
	from, end      int
	prices, loadKW []float64
	cohorts        []*cohort
	reservoirs     []*reservoir
}

// newBlurred returns a model that keeps its load in peak. Call reset before all else.
func newBlurred(m *flat.Model, peak *softpeak.Penalty) *blurred {
	vector := func() []float64 { return make([]float64, m.Slots) }
	return &blurred{
		Model: m, cohorts: newCohorts(m), reservoirs: newReservoirs(m), prices: vector(), peak: peak, blur: m.PriceScale, work: setUpWork * int64(m.Units()),
		scaled: make([]int64, m.Starts+m.Slots), last: change{prices: vector(), loadKW: vector()},
	}
}

// reset works out the response to some prices afresh, at a blur.
func (b *blurred) reset(prices []float64, blur float64) {
	growth := b.blur / blur
	b.blur = blur
	copy(b.prices, prices)
	b.scale(0, b.Slots)
	copy(b.peak.LoadKW, b.SteadyKW)
	for i := range b.cohorts {
		c := &b.cohorts[i]
		c.step, c.level = int64(c.delay/blur*whole), int64(float64(c.level)*growth)
		clear(c.shares)
		b.respond(c, 0, 0)
	}
	for i := range b.reservoirs {
		clear(b.reservoirs[i].stocking)
		b.work += b.reservoirs[i].respond(b, 0, b.Slots)
	}
	b.peak.Fit()
}

func (b *blurred) scale(from, end int) {
	perSlot := b.scaled[b.Starts:]
	for t := from; t < end; t++ {
		perSlot[t] = int64(b.prices[t] * (whole / b.blur))
	}
	b.Reaverage(b.scaled, perSlot, from, end)
	b.work += 4 * b.ShapeWork * int64(end-from+4) / int64(b.Slots)
}

func (b *blurred) optionPrices(c *cohort) []int64 { return b.scaled[c.at : c.at+len(c.shares)] }

func (b *blurred) respond(c *cohort, short, partial int64) {
	passes := c.respond(b.optionPrices(c), short, partial)
	c.shift(b.peak.LoadKW[c.from:])
	b.work += int64((passes+1)*(len(c.shares)+20) + 6*len(c.runKW))
}

// value returns the soft net revenue.
func (b *blurred) value() float64 { return b.Revenue(b.prices, b.peak.LoadKW) - b.peak.Value() }

// try changes the prices, and returns the new value.
func (b *blurred) try(prices []float64) float64 {
	from, end := 0, b.Slots
	for from < end && prices[from] == b.prices[from] {
		from++
	}
	for from < end && prices[end-1] == b.prices[end-1] {
		end--
	}
	b.last.from, b.last.end, b.last.cohorts, b.last.reservoirs = from, end, b.last.cohorts[:0], b.last.reservoirs[:0]
	copy(b.last.loadKW, b.peak.LoadKW)
	copy(b.last.prices, b.prices)
	copy(b.prices, prices)
	b.scale(from, end)
	for i := range b.cohorts {
		c := &b.cohorts[i]
		if c.end <= from || c.from >= end {
			continue
		}
		first, last := max(0, from-c.from-len(c.runKW)+1), min(len(c.shares), end-c.from)
		b.work += int64(last - first + 8)
		if more, partial, changed := c.drift(b.optionPrices(c), first, last); changed {
			b.respond(c, -more, c.partial+partial)
			b.last.cohorts = append(b.last.cohorts, c)
		}
	}
	for i := range b.reservoirs {
		if r := &b.reservoirs[i]; r.feels(b.prices, from, end, b.blur) {
			b.work += r.respond(b, from, end)
			b.last.reservoirs = append(b.last.reservoirs, r)
		}
	}
	b.peak.Fit()
	b.work += int64(len(b.cohorts) + len(b.reservoirs)*(end-from) + 12*b.Slots)
	return b.value()
}

// undo takes back the last try. It leaves the peak's level to be fitted again.
func (b *blurred) undo() {
	for _, c := range b.last.cohorts {
		c.division, c.before = c.before, c.division
	}
	for _, r := range b.last.reservoirs {
		r.stocking, r.before = r.before, r.stocking
	}
	copy(b.peak.LoadKW, b.last.loadKW)
	copy(b.prices, b.last.prices)
	b.scale(b.last.from, b.last.end)
}
