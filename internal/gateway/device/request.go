package device

import (
	"encoding/json"
	"math"
	"strings"
	"time"

	"offpeak/internal/clock"
	"offpeak/meters"
)

const (
	progressEvery = 5 * time.Minute
	// retryAfter is when a rejected request is sent again, since the reason may pass.
	retryAfter = 15 * time.Minute
	// cutShare is how much less a request asks for each time that a contracted power has no room for it.
	cutShare = 0.1
)

// told is what Offpeak knows of a job.
type told struct {
	// Revision is the last that was accepted, and Deadline and ChargeNow are its own.
	Revision  int64     `json:"revision"`
	Deadline  time.Time `json:"deadline"`
	ChargeNow bool      `json:"charge_now,omitempty"`
	// From is the request's earliest. BaseKWh was drawn before it, and is no part of the request.
	From    time.Time `json:"from"`
	BaseKWh float64   `json:"base_kwh"`
	// DrawnKWh at At is the last progress.
	DrawnKWh float64   `json:"drawn_kwh"`
	At       time.Time `json:"at"`
	// Doubted says that Offpeak no longer seems to have the request. The answer to a
	// repeat shows whether the household cancelled it or Offpeak lost it.
	Doubted bool `json:"doubted,omitempty"`
	// AskedAfter says that it has been doubted for having no run.
	AskedAfter bool `json:"asked_after,omitempty"`
}

// request is a payload of the request topic.
type request struct {
	ID        string    `json:"id"`
	Revision  int64     `json:"revision,omitempty"`
	Cancel    bool      `json:"cancel,omitempty"`
	Kind      string    `json:"kind,omitempty"`
	Earliest  time.Time `json:"earliest,omitzero"`
	Deadline  time.Time `json:"deadline,omitzero"`
	EnergyKWh float64   `json:"energy_kwh,omitempty"`
	MinKW     float64   `json:"min_kw,omitempty"`
	MaxKW     float64   `json:"max_kw,omitempty"`
	MaxStarts int       `json:"max_starts,omitempty"`
	ChargeNow bool      `json:"charge_now,omitempty"`
	Progress  *progress `json:"progress,omitempty"`
}

type progress struct {
	At       time.Time `json:"at"`
	DrawnKWh *float64  `json:"drawn_kwh,omitempty"`
	Ended    bool      `json:"ended,omitempty"`
	LevelKWh *float64  `json:"level_kwh,omitempty"`
	Percent  *float64  `json:"percent,omitempty"`
	Celsius  *float64  `json:"celsius,omitempty"`
}

// Message is one for the request topic.
type Message struct {
	Payload []byte
	// Answered takes its receipt.
	Answered func(receipt meters.Receipt, now time.Time)
}

// Slots are a site's: Start is the start of any one of them.
type Slots struct {
	Start  time.Time
	Length time.Duration
}

func (s Slots) floor(t time.Time) time.Time {
	return s.Start.Add(time.Duration(math.Floor(float64(t.Sub(s.Start))/float64(s.Length))) * s.Length)
}

func (s Slots) ceil(t time.Time) time.Time { return s.floor(t.Add(s.Length - time.Second)) }

// NextMessage returns the first thing that Offpeak has yet to hear. It is worded only
// now, so that what waited through an outage asks for no more than is left.
func (d *Device) NextMessage(now time.Time, slots Slots) (Message, bool) {
	for _, j := range d.memory.Jobs {
		untold := j.Told.Revision != j.Revision
		switch {
		case now.Before(j.RetryAt):
		case (j.ended() || j.done()) && untold && !j.Told.From.IsZero():
			return d.tellEnd(j, now), true
		case j.ended():
		case (untold || j.Told.Doubted) && !j.done():
			return d.tellRequest(j, now, slots), true
		case d.progressDue(j, now):
			return d.tellProgress(j, now), true
		}
	}
	for _, j := range d.memory.Others {
		if d.progressDue(j, now) {
			return d.tellProgress(j, now), true
		}
	}
	return d.tellLevel(now)
}

func message(r request, answered func(meters.Receipt, time.Time)) Message {
	payload, _ := json.Marshal(r) // its numbers are finite and its times ordinary
	return Message{payload, answered}
}

func (d *Device) tellRequest(j *job, now time.Time, slots Slots) Message {
	if !j.Told.Deadline.After(now) { // to Offpeak it is a new request
		j.Told = told{From: clock.Later(j.Earliest, now).Truncate(time.Second), BaseKWh: j.DrawnKWh, DrawnKWh: j.DrawnKWh}
		d.changed = true
	}
	r := request{
		ID: j.ID, Revision: j.Revision, Kind: "preemptive", Earliest: j.Told.From, Deadline: j.Deadline,
		MinKW: j.MinKW, MaxKW: j.MaxKW, MaxStarts: d.MaxStarts, ChargeNow: j.ChargeNow || j.Crowded == j.Revision,
	}
	fitsKWh := j.MaxKW * max(0, slots.floor(j.Deadline).Sub(slots.ceil(clock.Later(j.Earliest, now))).Hours())
	if j.leftKWh() > fitsKWh && j.Earliest.After(now) && fitsKWh > 0 {
		j.EnergyKWh = math.Floor(fitsKWh*1e3) / 1e3
	} else if j.leftKWh() > fitsKWh && !j.Earliest.After(now) {
		r.ChargeNow = true
	}
	r.EnergyKWh = rounded(j.EnergyKWh - j.Told.BaseKWh)
	if r.ChargeNow { // with time to spare, since a contracted power may leave less than MaxKW
		r.Deadline = clock.Later(r.Deadline, slots.ceil(now.Add(min(timeFor(j.leftKWh(), j.MinKW), longestStay))).Add(slots.Length))
	}
	repeat := j.Told.Revision == j.Revision
	return message(r, func(receipt meters.Receipt, now time.Time) {
		j.Told.Doubted, d.changed = false, true
		noRoom := strings.HasPrefix(receipt.Reason, "contracted_kw:")
		switch {
		case receipt.Status == meters.Accepted:
			d.log.Info("the request was accepted", "id", r.ID, "energy_kwh", r.EnergyKWh, "deadline", r.Deadline)
			j.Told.Revision, j.Told.Deadline, j.Told.ChargeNow, j.RetryAt = r.Revision, r.Deadline, r.ChargeNow, time.Time{}
		case repeat && strings.HasPrefix(receipt.Reason, "revision:"):
			d.cancelledElsewhere(j, now)
		case r.Revision != j.Revision: // it has changed since
		case noRoom && d.isCharger() && !r.ChargeNow: // a car may finish late
			j.Crowded, j.Told.Doubted = j.Revision, repeat
		case noRoom:
			d.askForLess(j, receipt.Reason, now)
		default:
			d.log.Warn("the request was rejected", "id", r.ID, "reason", receipt.Reason)
			j.RetryAt, j.Told.Doubted = now.Add(retryAfter), repeat
		}
	})
}

// askForLess looks for the most that fits under a contracted power, which a rush would exceed.
func (d *Device) askForLess(j *job, reason string, now time.Time) {
	cutKWh := max(cutShare*j.leftKWh(), j.MinKW*runOn.Hours())
	j.EnergyKWh = max(j.DrawnKWh, j.EnergyKWh-cutKWh)
	d.log.Warn("the request does not fit; asking for less", "id", j.ID, "energy_kwh", rounded(j.EnergyKWh), "reason", reason)
	d.memory.Plug.EnergyGiven = true
	d.revise(j, now)
}

// cancelledElsewhere leaves a job with nothing to do, so that its day is not asked for again.
func (d *Device) cancelledElsewhere(j *job, now time.Time) {
	d.log.Info("the request was cancelled at Offpeak", "id", j.ID)
	j.EnergyKWh, j.Told = j.DrawnKWh, told{}
	j.dropRun()
	d.memory.Plug.EnergyGiven = true
	d.revise(j, now)
}

// tellEnd frees what is left of a job's request.
func (d *Device) tellEnd(j *job, now time.Time) Message {
	revision, at := j.Revision, now
	if j.ended() {
		at = j.Ended
	}
	r := request{ID: j.ID, Revision: revision, Cancel: true}
	if j.Told.Revision != 0 && j.Run != nil && j.Run.Start.Before(at) {
		r = request{ID: j.ID, Progress: &progress{At: at, DrawnKWh: new(rounded(j.DrawnKWh - j.Told.BaseKWh)), Ended: true}}
	}
	return message(r, func(meters.Receipt, time.Time) {
		j.Told = told{Revision: revision}
		j.dropRun()
	})
}

// progressDue is false for a device that tells nothing, which is taken to follow its schedule.
func (d *Device) progressDue(j *job, now time.Time) bool {
	if len(d.Read) == 0 || j.Told.Deadline.IsZero() {
		return false
	}
	at, drew := d.countedAt(now), j.DrawnKWh-j.Told.DrawnKWh >= enoughKWh
	if !at.After(j.Told.From) {
		return false
	}
	if j.done() {
		return drew
	}
	return at.Sub(j.Told.At) >= progressEvery && !j.inShortSlot(at) && (drew || j.scheduledKWh(j.Told.At, at) >= enoughKWh)
}

// inShortSlot marks the times at which a report would mislead: Offpeak takes a slot's
// energy as drawn evenly, and in a slot below the least power it is not.
func (j *job) inShortSlot(at time.Time) bool {
	if j.Run == nil || j.Run.SlotMinutes <= 0 || at.Before(j.Run.Start) {
		return false
	}
	slot := int(at.Sub(j.Run.Start).Minutes()) / j.Run.SlotMinutes
	return slot < len(j.Run.PowerKW) && 0 < j.Run.PowerKW[slot] && j.Run.PowerKW[slot] < j.Run.MinKW
}

func (d *Device) tellProgress(j *job, now time.Time) Message {
	at, drawn := d.countedAt(now), j.DrawnKWh
	r := request{ID: j.ID, Progress: &progress{At: at, DrawnKWh: new(rounded(drawn - j.Told.BaseKWh))}}
	return message(r, func(receipt meters.Receipt, _ time.Time) {
		if receipt.Status == meters.Rejected {
			d.log.Warn("progress was rejected", "id", j.ID, "reason", receipt.Reason)
			j.Told.Doubted = strings.HasPrefix(receipt.Reason, "id:")
		}
		j.Told.At, j.Told.DrawnKWh = at, drawn
	})
}
