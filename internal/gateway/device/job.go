package device

import (
	"math"
	"time"

	"offpeak/internal/clock"
	"offpeak/meters"
)

const (
	// enoughKWh is a shortfall that is left undrawn.
	enoughKWh = 0.02
	// counterLag is how old a counter's value may be and still be its latest: Tasmota sends one every 5 minutes.
	counterLag = 10 * time.Minute
	// answerPatience is how long a job waits for its first run.
	answerPatience = 2 * time.Minute
	// rushMargin and rushHeadStart allow for a device that is slower than it says.
	rushMargin    = 1.1
	rushHeadStart = 5 * time.Minute
	// runOn is how long a device goes on after its run to finish a small rest.
	runOn = 5 * time.Minute
	// endKept is how long the end of a job is worth telling.
	endKept = 24 * time.Hour
)

// job is one need for energy.
type job struct {
	ID        string    `json:"id"`
	Earliest  time.Time `json:"earliest"`
	Deadline  time.Time `json:"deadline"`
	EnergyKWh float64   `json:"energy_kwh"`
	MinKW     float64   `json:"min_kw"`
	MaxKW     float64   `json:"max_kw"`
	// ChargeNow is the household's wish. Rushing is since when the job runs regardless of its run.
	ChargeNow bool      `json:"charge_now,omitempty"`
	Rushing   time.Time `json:"rushing,omitzero"`
	DrawnKWh  float64   `json:"drawn_kwh"`
	Ended     time.Time `json:"ended,omitzero"`

	// Revision is the job's latest change, made at Asked.
	Revision int64     `json:"revision"`
	Asked    time.Time `json:"asked"`
	Told     told      `json:"told,omitzero"`
	// RetryAt is set while the latest revision stands rejected.
	RetryAt time.Time `json:"retry_at,omitzero"`
	// Crowded is a revision for which a contracted power had no room before the deadline.
	Crowded int64 `json:"crowded,omitempty"`
	// Run is the last that the job had, Spans when that draws, and Listed whether the schedule still has it.
	Run    *meters.Run `json:"run,omitempty"`
	Spans  []Span      `json:"spans,omitempty"`
	Listed bool        `json:"listed,omitempty"`
}

func (j *job) ended() bool { return !j.Ended.IsZero() }

func (j *job) leftKWh() float64 { return max(0, j.EnergyKWh-j.DrawnKWh) }

func (j *job) done() bool { return j.leftKWh() < enoughKWh }

func (j *job) forgettable(now time.Time) bool {
	return j.ended() && (j.Told.From.IsZero() || j.Told.Revision == j.Revision || now.Sub(j.Ended) > endKept)
}

// countedAt returns the time up to which DrawnKWh is known.
func (d *Device) countedAt(now time.Time) time.Time {
	if !d.metered() {
		return now
	}
	return clock.Earlier(now, clock.Later(d.memory.Counter.Last.At, now.Add(-counterLag)))
}

// doubtIfUnscheduled asks once after a request that is accepted and has no run, before
// it rushes. It may have been cancelled while it waited for its day.
func (j *job) doubtIfUnscheduled(now time.Time) {
	if j.Run == nil && j.Told.Revision == j.Revision && !j.Told.AskedAfter && now.Sub(clock.Later(j.Asked, j.Earliest)) >= answerPatience/2 {
		j.Told.Doubted, j.Told.AskedAfter = true, true
	}
}

// considerRush decides whether the current job must run regardless of its run.
func (d *Device) considerRush(j *job, now time.Time) {
	why := d.whyRush(j, now)
	switch {
	case why == "":
		j.Rushing = time.Time{}
	case j.Rushing.IsZero():
		d.log.Info("running at full power", "id", j.ID, "why", why)
		j.Rushing = now
	}
}

func (d *Device) whyRush(j *job, now time.Time) string {
	_, ahead := Burst(j.Spans, now)
	planned := ahead && d.online && j.Listed && j.RetryAt.IsZero()
	switch {
	case j.done():
		return ""
	case planned && (!j.ChargeNow || j.Told.Revision == j.Revision):
		return "" // Offpeak makes up a shortfall, and knows of any contracted power
	case j.ChargeNow:
		return "the household asked for it"
	case j.Run == nil && (!j.Rushing.IsZero() || now.Sub(clock.Later(j.Asked, j.Earliest)) >= answerPatience):
		return "Offpeak has given it no schedule"
	case j.Run == nil:
		return ""
	}
	shortKWh := j.leftKWh() - j.scheduledKWh(d.countedAt(now), clock.Later(j.Deadline, now))
	if !ahead && shortKWh >= enoughKWh && timeFor(shortKWh, j.rushKW()) <= runOn {
		return "what its run left is not worth another start"
	}
	lastMoment := j.Deadline.Add(-timeFor(rushMargin*j.leftKWh(), j.rushKW()) - rushHeadStart)
	if !j.Rushing.IsZero() || shortKWh >= enoughKWh && !now.Before(lastMoment) {
		return "the last schedule would not finish by the deadline"
	}
	return ""
}

// rushKW is full power, or under a contracted power the most that Offpeak has given the job.
func (j *job) rushKW() float64 {
	if j.Run == nil || !j.Run.Shared {
		return j.MaxKW
	}
	kW := j.MinKW
	for _, s := range j.Spans {
		kW = max(kW, s.KW)
	}
	return min(kW, j.MaxKW)
}

func (j *job) scheduledKWh(from, to time.Time) (kWh float64) {
	for _, s := range j.Spans {
		kWh += s.KW * max(0, clock.Earlier(s.End, to).Sub(clock.Later(s.Start, from)).Hours())
	}
	return kWh
}

// rounded keeps watt-hours.
func rounded(kWh float64) float64 { return math.Round(kWh*1e3) / 1e3 }
