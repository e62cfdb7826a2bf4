package search

import "slices"

// scales are the natural sizes of a problem. All of the search's settings are multiples
// of them, so that it behaves alike in any currency and at any slot length.
type scales struct {
	options int64
	// typicalKW and typicalKWh describe the average unit; meanKW is all units' mean load.
	typicalKW, typicalKWh, meanKW float64
	// typicalDelay is a patient unit's delay cost per option, and typicalSpan is the
	// discount that would move a typical unit across its window.
	typicalDelay, typicalSpan float64
	// stake is the money that moving a typical unit wins or loses.
	stake float64
	// sharedDelay says that many units have the very same delay cost.
	sharedDelay bool
}

func measureScales(m *Model) (s scales) {
	units := float64(m.Units())
	var delays, spans []float64
	add := func(topKW, sumKW, delay float64, options int) {
		s.options += int64(options)
		s.typicalKW += topKW / units
		s.typicalKWh += sumKW * m.hours / units
		s.meanKW += sumKW / float64(m.slots)
		delays, spans = append(delays, delay), append(spans, delay*float64(options))
	}
	for _, c := range m.cycles {
		add(slices.Max(c.kw), c.sumKW, c.delay, c.options)
	}
	for _, c := range m.chargers {
		add(min(c.maxKW, c.sumKW), c.sumKW, c.delay, c.options)
	}
	slices.Sort(delays)
	slices.Sort(spans)
	for i, delay := range delays[len(delays)/10:] {
		s.sharedDelay = s.sharedDelay || delay == delays[i]
	}
	s.typicalDelay = min(max(delays[len(delays)/4], 10*finestBlur*m.priceScale), m.priceScale)
	s.typicalSpan = min(max(spans[len(spans)/4], 0.01*m.priceScale), m.priceScale)
	// Where many slots share the peak, one kW in one of them matters less.
	peakStake := m.peakCost * s.typicalKW * min(1, 24/float64(m.slots))
	s.stake = max(peakStake, (slices.Max(m.spot)-slices.Min(m.spot))*s.typicalKWh/4)
	return s
}

// walkable reports whether annealing can cross the whole range of prices in a child's time.
func (m *Model) walkable() bool { return m.options*int64(m.slots) <= 60_000 }

// PriceStep returns the size of a price change that begins to move devices.
func (m *Model) PriceStep() float64 { return m.typicalDelay }
