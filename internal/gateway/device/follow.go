package device

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"offpeak/internal/clock"
	"offpeak/meters"
)

// suffix is what a job or a standing request's occurrence adds to a device's id.
var suffix = regexp.MustCompile(`(-\d{4}-\d{6}|_\d{4}-\d\d-\d\d)$`)

// NameOf returns the device that a run is for.
func NameOf(run meters.Run) string { return suffix.ReplaceAllString(run.ID, "") }

// Follow takes the meter's latest schedule.
func (d *Device) Follow(schedule meters.Schedule, now time.Time) {
	var others []*job
	for _, run := range schedule.Devices {
		if isJob := strings.HasPrefix(run.ID, d.ID+"-"); NameOf(run) == d.ID && !isJob && !d.isCharger() {
			others = append(others, d.other(run, now))
		}
	}
	d.memory.Others = others
	for _, j := range d.memory.Jobs {
		at := slices.IndexFunc(schedule.Devices, func(run meters.Run) bool { return run.ID == j.ID })
		if at >= 0 {
			j.adoptChargeNow(schedule.Devices[at])
			j.follow(schedule.Devices[at], now)
		} else if j.Listed && j.Run.End.After(now) && !j.done() && !j.ended() {
			j.Told.Doubted = true
		}
		j.Listed = at >= 0
	}
}

// other returns the job that counts what is drawn for a request made elsewhere.
func (d *Device) other(run meters.Run, now time.Time) *job {
	j := &job{ID: run.ID, Earliest: run.Start}
	if isStore(&run) { // it reports its level instead
		j.Run, j.Spans = &run, storeSpans(run, d.PowerKW)
		return j
	}
	at := slices.IndexFunc(d.memory.Others, func(old *job) bool { return old.ID == run.ID && old.Earliest.Equal(run.Start) })
	if at >= 0 {
		j = d.memory.Others[at]
	} else if run.ShortKWh == 0 && now.Sub(run.Start) < time.Minute { // progress is a total, so it must be counted from the start
		j.Told = told{From: run.Start, At: run.Start, Deadline: run.End}
	}
	j.follow(run, now)
	j.EnergyKWh = j.scheduledKWh(run.Start, run.End) - run.ShortKWh
	return j
}

// adoptChargeNow keeps a "Charge now" from the household's page, which the job's next revision would undo.
func (j *job) adoptChargeNow(run meters.Run) {
	isNews := run.ChargeNow && (j.Run == nil || !j.Run.ChargeNow)
	if isNews && j.Told.Revision == j.Revision && !j.Told.ChargeNow {
		j.ChargeNow, j.Earliest, j.Told.From = true, clock.Earlier(j.Earliest, run.Start), clock.Earlier(j.Told.From, run.Start)
	}
}

// follow takes a run. Where a slot below the least power is drawn depends on the slot
// after it, which may still change; once it has begun it stays, or it would be drawn
// twice or not at all.
func (j *job) follow(run meters.Run, now time.Time) {
	spans := Spans(run)
	slots := Slots{run.Start, time.Duration(run.SlotMinutes) * time.Minute}
	for i, s := range spans {
		slot := slots.floor(s.Start)
		at := slices.IndexFunc(j.Spans, func(old Span) bool {
			return slots.floor(old.Start).Equal(slot) && !old.End.After(slot.Add(slots.Length)) && old.KW == s.KW && old.End.Sub(old.Start) == s.End.Sub(s.Start)
		})
		if at >= 0 && !slot.After(now) {
			spans[i] = j.Spans[at]
		}
	}
	j.Run, j.Spans = &run, spans
}

func (j *job) dropRun() { j.Run, j.Spans, j.Listed = nil, nil, false }
