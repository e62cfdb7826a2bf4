// Package counter turns cumulative counters into energy and readings.
//
// Real counters are reset, replaced and rolled back, and blip to zero or to nonsense.
// A value that the last good one cannot have led to is therefore doubted, and what
// follows it decides. Exported fields are what must outlast a restart.
package counter

import "time"

const (
	// mostKW is more than a household's connection carries.
	mostKW = 100
	// coarsestKWh is the largest step of a counter's last digit.
	coarsestKWh = 1
	// wobbleKWh is how far a counter may fall back and still be the same count, as
	// when a true value follows estimates.
	wobbleKWh = 0.5
)

// Sample is a count at a time.
type Sample struct {
	At  time.Time `json:"at"`
	KWh float64   `json:"kwh"`
}

func (s Sample) leadsTo(next Sample) bool {
	rise := next.KWh - s.KWh
	return 0 <= rise && rise <= coarsestKWh+mostKW*max(0, next.At.Sub(s.At).Hours())
}

// Register follows one counter.
type Register struct {
	// Last is the last good sample, and Doubt the latest since then.
	Last  Sample `json:"last,omitzero"`
	Doubt Sample `json:"doubt,omitzero"`
}

// Doubted reports whether the latest sample is yet to be believed.
func (r *Register) Doubted() bool { return !r.Doubt.At.IsZero() }

// Add returns the energy since the last good sample. If the counter has gone on from
// somewhere else, that is unknown, and lost is true.
func (r *Register) Add(s Sample) (kWh float64, lost bool) {
	fall := r.Last.KWh - s.KWh
	switch {
	case r.Last.At.IsZero():
	case r.Last.leadsTo(s):
		kWh = -fall
	case 0 < fall && fall <= wobbleKWh && s.KWh > r.Last.KWh/2:
		s.KWh = r.Last.KWh
	case !r.Doubted() || !r.Doubt.leadsTo(s) || s.KWh == r.Doubt.KWh:
		r.Doubt = s // only a counter that counts on is believed
		return 0, false
	case r.Doubt.KWh < r.Last.KWh/2 && (Sample{At: r.Last.At}).leadsTo(r.Doubt):
		kWh = s.KWh // it was reset
	default:
		lost = true
	}
	*r = Register{Last: s}
	return kWh, lost
}
