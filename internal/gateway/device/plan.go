package device

import (
	"regexp"
	"slices"
	"strings"
	"time"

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
		burst.End = later(burst.End, s.End)
		if !s.Start.After(now) && s.End.After(now) {
			burst.KW = max(burst.KW, s.KW)
		}
	}
	return burst, burst.End.After(now)
}

// Plan returns when the device is to run.
func (d *Device) Plan(now time.Time) []Span {
	spans := slices.Clone(d.memory.Others)
	for _, j := range d.memory.Jobs {
		switch {
		case j.ended() || j.done():
		case !j.Rushing.IsZero():
			end := later(d.countedAt(now).Add(timeFor(j.leftKWh(), j.MaxKW)), now).Truncate(time.Minute).Add(time.Minute)
			spans = append(spans, Span{j.Rushing.Truncate(time.Second), end, j.MaxKW})
		default:
			spans = append(spans, j.spans()...)
		}
	}
	return spans
}

// suffix is what a job or a standing request's occurrence adds to a device's id.
var suffix = regexp.MustCompile(`(-\d{4}-\d{6}|_\d{4}-\d\d-\d\d)$`)

// NameOf returns the device that a run is for.
func NameOf(run meters.Run) string { return suffix.ReplaceAllString(run.ID, "") }

// Follow takes the meter's latest schedule.
func (d *Device) Follow(schedule meters.Schedule, now time.Time) {
	d.memory.Others = nil
	for _, run := range schedule.Devices {
		if isJob := strings.HasPrefix(run.ID, d.ID+"-"); NameOf(run) == d.ID && !isJob && !d.isCharger() {
			d.memory.Others = append(d.memory.Others, Spans(run)...)
		}
	}
	for _, j := range d.memory.Jobs {
		at := slices.IndexFunc(schedule.Devices, func(run meters.Run) bool { return run.ID == j.ID })
		if at >= 0 {
			j.Run = &schedule.Devices[at]
		} else if j.Listed && j.Run.End.After(now) && !j.done() && !j.ended() {
			j.Told.Doubted = true
		}
		j.Listed = at >= 0
	}
	if j := d.next(); j != nil && j.Listed { // the household's page can start it before its window
		j.Earliest = earlier(j.Earliest, j.Run.Start)
	}
}
