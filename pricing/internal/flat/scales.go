package flat

import "slices"

// Scales are the natural sizes of a problem. All of the search's settings are multiples
// of them, so that it behaves alike in any currency and at any slot length.
type Scales struct {
	// Options counts those of all units.
	Options int64
	// TypicalKW and TypicalKWh describe the average unit; MeanKW is all units' mean load.
	TypicalKW, TypicalKWh, MeanKW float64
	// TypicalDelay is a patient unit's delay cost per option, and TypicalSpan is the
	// discount that would move a typical unit across its window.
	TypicalDelay, TypicalSpan float64
	// Stake is the money that moving a typical unit wins or loses.
	Stake float64
	// SharedDelay says that many units have the very same delay cost.
	SharedDelay bool
}

func measureScales(m *Model) (s Scales) {
	units := float64(m.Units())
	var delays, spans []float64
	add := func(topKW, sumKW, delay float64, options int) {
		s.Options += int64(options)
		s.TypicalKW += topKW / units
		s.TypicalKWh += sumKW * m.Hours / units
		s.MeanKW += sumKW / float64(m.Slots)
		delays, spans = append(delays, delay), append(spans, delay*float64(options))
	}
	for _, c := range m.NonPreemptive {
		add(slices.Max(c.KW), c.SumKW, c.Delay, c.Options)
	}
	for _, c := range m.Preemptive {
		add(min(c.MaxKW, c.SumKW), c.SumKW, c.Delay, c.Options)
	}
	for _, c := range m.Stores {
		add(c.MaxKW, c.Count*c.SumKW(), c.Holding, c.To-c.From)
	}
	slices.Sort(delays)
	slices.Sort(spans)
	for i, delay := range delays[len(delays)/10:] {
		s.SharedDelay = s.SharedDelay || delay == delays[i]
	}
	s.TypicalDelay = min(max(delays[len(delays)/4], 1e-4*m.PriceScale), m.PriceScale)
	s.TypicalSpan = min(max(spans[len(spans)/4], 0.01*m.PriceScale), m.PriceScale)
	// Where many slots share the peak, one kW in one of them matters less.
	peakStake := m.PeakCost * s.TypicalKW * min(1, 24/float64(m.Slots))
	s.Stake = max(peakStake, (slices.Max(m.Spot)-slices.Min(m.Spot))*s.TypicalKWh/4)
	return s
}
