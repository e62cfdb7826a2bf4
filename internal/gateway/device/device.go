// Package device runs a home's relays and chargers by Offpeak's schedules.
//
// A device's need for energy is a job: a relay has one for each day, and a charger one
// for each plug-in. A job is told to Offpeak as a request, and follows the run that it
// gets. Where no run will meet the need, it rushes: it runs at once, at full power.
//
// The package has neither clock nor network, and a Device is not safe for concurrent
// use. Times passed in must be in the home's zone.
package device

import (
	"log/slog"
	"maps"
	"slices"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/gateway/counter"
	"offpeak/internal/gateway/mapping"
)

// Settings are what the household changes from day to day.
type Settings struct {
	EnergyKWh float64   `json:"energy_kwh"`
	ReadyBy   TimeOfDay `json:"ready_by"`
}

// Memory is what a device keeps through a restart.
type Memory struct {
	Settings Settings `json:"settings"`
	// Configured is what the file last said, so that an edit there overrules Settings.
	Configured Settings `json:"configured"`
	Jobs       []*job   `json:"jobs"`
	// Others are requests that the household made elsewhere under a relay's id.
	Others   []*job           `json:"others,omitempty"`
	Revision int64            `json:"revision"`
	Counter  counter.Register `json:"counter,omitzero"`
	Plug     plug             `json:"plug,omitzero"`
	// Borrowed is how a charger was set before the gateway took it over.
	Borrowed *chargerSetting `json:"borrowed,omitempty"`
}

// Device is a Config at work.
type Device struct {
	Config
	memory *Memory
	log    *slog.Logger

	heard    map[string]mapping.Value // by name
	online   bool
	stopping bool
	changed  bool
	lastStep time.Time
	// idleSince is when a charger last drew energy, or was last not asked to.
	idleSince time.Time
	sent      sentOrder
	sensed    sensed
	// willDue is when the broker may last have sent a will though the gateway lives.
	willDue time.Time
}

// New takes a resolved Config, and the Memory that the device is to keep up to date.
func New(config Config, memory *Memory, log *slog.Logger, now time.Time) *Device {
	d := &Device{Config: config, memory: memory, log: log.With("device", config.ID), heard: map[string]mapping.Value{}}
	if config.EnergyKWh != memory.Configured.EnergyKWh {
		d.SetEnergy(config.EnergyKWh, now)
	}
	if config.ReadyBy != memory.Configured.ReadyBy {
		d.SetReadyBy(config.ReadyBy, now)
	}
	memory.Configured = Settings{config.EnergyKWh, config.ReadyBy}
	for _, j := range memory.Jobs {
		j.Asked = clock.Later(j.Asked, now) // give Offpeak time to answer again
	}
	return d
}

// Removed returns a device that has left the file, whose messages withdraw its
// requests, or nil if there are none.
func Removed(id string, memory *Memory, log *slog.Logger, now time.Time) *Device {
	d := &Device{Config: Config{ID: id}, memory: memory, log: log.With("device", id)}
	memory.Others, memory.Plug = nil, plug{}
	for j := d.next(); j != nil; j = d.next() {
		d.end(j, now, "its device has left the file")
	}
	d.forget(now)
	if len(memory.Jobs) == 0 {
		return nil
	}
	return d
}

// Hear takes a value from the device.
func (d *Device) Hear(v mapping.Value, now time.Time) {
	_, listening := d.heard[v.Name()]
	d.heard[v.Name()] = v
	switch {
	case v.As == mapping.Online && v.Off():
		d.Unreachable()
	case v.As == mapping.Energy && v.Text != "" && !d.Unmetered:
		if d.isCharger() && !listening {
			d.noteMissedUnplug(v.Number, now)
		}
		d.count(counter.Sample{At: now, KWh: v.Number})
	case v.As == mapping.State && v.Text == "": // it is restarting, so its next state is nobody's choice
		d.sent.confirmed = false
	case v.As == mapping.Level && v.Text != "":
		d.sensed.level, d.sensed.at = v.Number, now
	case v.As == mapping.Connected && v.Off():
		d.unplug(now)
	}
}

// value returns the first of a quantity's sources that is set.
func (d *Device) value(q mapping.Quantity) (mapping.Value, bool) {
	for _, s := range d.Read {
		if v := d.heard[mapping.Value{As: s.As, Part: s.Part}.Name()]; s.As == q && v.Text != "" {
			return v, true
		}
	}
	return mapping.Value{}, false
}

// Unreachable says that the device's state is unknown until it is heard again, so that
// its silence is taken neither for a relay that is on nor for a car that is full, and
// the state in which it returns is not taken for the household's choice.
func (d *Device) Unreachable() {
	maps.DeleteFunc(d.heard, func(_ string, v mapping.Value) bool { return v.As == mapping.State || v.As == mapping.Energy })
	d.sent.confirmed = false
}

// Resend says that the link to the home's broker has changed, so a command may have
// been lost, or a will sent.
func (d *Device) Resend() { d.sent = sentOrder{} }

// ExpectWills says that the broker may send the device's wills at any moment, since
// a connection that holds one has failed.
func (d *Device) ExpectWills(now time.Time) { d.willDue = now }

func (d *Device) metered() bool {
	return !d.memory.Counter.Last.At.IsZero() && !d.Unmetered && d.Reads(mapping.Energy)
}

func (d *Device) count(s counter.Sample) {
	register := &d.memory.Counter
	if d.isCharger() && s.KWh == 0 { // its counter starts with each session
		*register = counter.Register{}
	}
	since := register.Last.At
	kWh, _ := register.Add(s)
	if kWh > 0 {
		d.idleSince = s.At
	}
	for _, j := range d.underWay(s.At) {
		// What was drawn up to a job's first sample belongs to the time before it.
		if d.isCharger() || !since.Before(j.Earliest.Add(-counterLag)) {
			j.DrawnKWh += kWh
		}
	}
}

// underWay returns the jobs that what the device draws now counts for.
func (d *Device) underWay(now time.Time) []*job {
	jobs := slices.DeleteFunc(slices.Clone(d.memory.Others), func(j *job) bool {
		return j.Earliest.After(now) || now.Sub(j.Run.End) > counterLag
	})
	if j := d.current(now); j != nil {
		jobs = append(jobs, j)
	}
	return jobs
}

// Step brings the device up to now, and returns the commands that are due. Online
// says whether Offpeak can be reached.
func (d *Device) Step(now time.Time, online bool) []mapping.Message {
	d.online = online
	if d.isCharger() {
		d.stepCharger(now)
	} else {
		d.stepRelay(now)
	}
	d.lastStep = now
	if j := d.current(now); j != nil {
		j.doubtIfUnscheduled(now)
		d.considerRush(j, now)
	}
	d.forget(now)
	return d.command(now)
}

func (d *Device) forget(now time.Time) {
	d.memory.Jobs = slices.DeleteFunc(d.memory.Jobs, func(j *job) bool { return j.forgettable(now) })
}

// Changed reports whether, since the last call, Memory has changed in a way that must
// be on disk before any command or request goes out.
func (d *Device) Changed() bool {
	changed := d.changed
	d.changed = false
	return changed
}

// Stop makes the next steps hand a charger back. A relay is left to its timer,
// unless it has a release command.
func (d *Device) Stop() { d.stopping = true }

// HandedBack reports whether the device is as the household had set it.
func (d *Device) HandedBack() bool { return d.memory.Borrowed == nil }

// next returns the first job that has not ended.
func (d *Device) next() *job {
	for _, j := range d.memory.Jobs {
		if !j.ended() {
			return j
		}
	}
	return nil
}

// current returns the job whose window is open. If the household has started tomorrow's
// early there are two, and it is the first that needs energy.
func (d *Device) current(now time.Time) (current *job) {
	for _, j := range d.memory.Jobs {
		if !j.ended() && !j.Earliest.After(now) && (current == nil || current.done()) {
			current = j
		}
	}
	return current
}

// add makes a job. Its id follows from when its window opens, so that a gateway that
// has lost its memory replaces a day's request and does not ask twice.
func (d *Device) add(j *job, now time.Time) {
	j.ID = d.ID + j.Earliest.UTC().Format("-0102-150405")
	d.memory.Jobs = append(d.memory.Jobs, j)
	d.revise(j, now)
}

// revise marks a job as to be told again. Revisions follow the clock, so they grow
// even if the memory was lost.
func (d *Device) revise(j *job, now time.Time) {
	d.memory.Revision = max(d.memory.Revision+1, now.Unix())
	j.Revision, j.Asked, j.RetryAt, d.changed = d.memory.Revision, now, time.Time{}, true
}

func (d *Device) end(j *job, now time.Time, why string) {
	d.log.Info("the request has ended", "id", j.ID, "why", why, "drawn_kwh", rounded(j.DrawnKWh))
	d.revise(j, now)
	j.Ended = now
}
