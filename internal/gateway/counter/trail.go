package counter

import (
	"slices"
	"time"
)

const (
	// trailSilence is the longest that a power is taken to hold.
	trailSilence = 2 * time.Minute
	// trailLength spans an hourly counter that misses two values.
	trailLength = 4 * time.Hour
)

// trail is the integral of a meter's power over the last hours, without a break.
type trail struct {
	samples []Sample
	kW      float64
}

func (t *trail) empty() bool { return len(t.samples) == 0 }

func (t *trail) add(at time.Time, kW float64) {
	next := Sample{At: at}
	if !t.empty() {
		last := t.samples[len(t.samples)-1]
		held := at.Sub(last.At)
		next.KWh = last.KWh + t.kW*held.Hours()
		if held < 0 || held > trailSilence {
			t.samples = nil
		}
	}
	t.samples, t.kW = append(t.samples, next), kW
	for at.Sub(t.samples[0].At) > trailLength {
		t.samples = t.samples[1:]
	}
}

func (t *trail) covers(from, to time.Time) bool {
	return !t.empty() && t.samples[0].At.Sub(from) <= trailSilence && to.Sub(t.samples[len(t.samples)-1].At) <= trailSilence
}

func (t *trail) between(from, to time.Time) float64 { return t.until(to) - t.until(from) }

func (t *trail) until(at time.Time) float64 {
	if t.empty() {
		return 0
	}
	i, _ := slices.BinarySearchFunc(t.samples, at, func(s Sample, at time.Time) int { return s.At.Compare(at) })
	if i == 0 || i == len(t.samples) {
		return t.samples[max(0, i-1)].KWh
	}
	before, after := t.samples[i-1], t.samples[i]
	return before.KWh + (after.KWh-before.KWh)*at.Sub(before.At).Hours()/after.At.Sub(before.At).Hours()
}
