package device

import (
	"slices"
	"time"

	"offpeak/internal/clock"
	"offpeak/meters"
)

// Span is a stretch of time at one power.
type Span struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	KW    float64   `json:"kw"`
}

// Spans returns when a run draws power. A slot below the run's least power is that
// power for its share of the slot, next to the slot before it or else the one after.
func Spans(run meters.Run) []Span {
	var spans []Span
	slot := time.Duration(run.SlotMinutes) * time.Minute
	runs := func(i int) bool { return 0 <= i && i < len(run.PowerKW) && run.PowerKW[i] > 0 }
	for i, kW := range run.PowerKW {
		if !runs(i) {
			continue
		}
		start := run.Start.Add(time.Duration(i) * slot)
		s := Span{start, start.Add(slot), max(kW, run.MinKW)}
		length := timeFor(kW*slot.Hours(), s.KW)
		if !runs(i-1) && runs(i+1) {
			s.Start = s.End.Add(-length)
		} else {
			s.End = s.Start.Add(length)
		}
		spans = append(spans, s)
	}
	return spans
}

// Burst returns the unbroken stretch that is under way, or else the next. Its KW
// is the power now.
func Burst(spans []Span, now time.Time) (burst Span, ok bool) {
	for _, s := range slices.SortedFunc(slices.Values(spans), func(a, b Span) int { return a.Start.Compare(b.Start) }) {
		if s.Start.After(burst.End) {
			if burst.End.After(now) {
				break
			}
			burst = Span{Start: s.Start}
		}
		burst.End = clock.Later(burst.End, s.End)
		if !s.Start.After(now) && s.End.After(now) {
			burst.KW = max(burst.KW, s.KW)
		}
	}
	return burst, burst.End.After(now)
}

// Plan returns when the device is to run.
func (d *Device) Plan(now time.Time) []Span {
	spans := d.thermostatSpans(now)
	for _, j := range d.memory.Others {
		spans = append(spans, j.Spans...)
	}
	for _, j := range d.memory.Jobs {
		switch {
		case j.ended() || j.done():
		case !j.Rushing.IsZero():
			end := clock.Later(d.countedAt(now).Add(timeFor(j.leftKWh(), j.rushKW())), now).Truncate(time.Minute).Add(time.Minute)
			spans = append(spans, Span{j.Rushing.Truncate(time.Second), end, j.rushKW()})
		default:
			spans = append(spans, j.Spans...)
		}
	}
	return spans
}
