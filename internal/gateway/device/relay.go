package device

import (
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/gateway/mapping"
)

// jobsAhead has tomorrow's request in before its plan is made, and its run at hand for an outage.
const jobsAhead = 2

func (d *Device) stepRelay(now time.Time) {
	d.countTime(now)
	open, last := 0, time.Time{}
	for _, j := range d.memory.Jobs {
		if !j.ended() && !j.Deadline.After(now) {
			d.end(j, now, "its deadline has come")
		}
		if j.ended() {
			continue
		}
		if j.MaxKW != d.PowerKW { // the file was edited
			j.MinKW, j.MaxKW = d.PowerKW, d.PowerKW
			d.revise(j, now)
		}
		open, last = open+1, clock.Later(last, j.Deadline)
	}
	for ; open < jobsAhead && d.memory.Settings.EnergyKWh > 0; open++ {
		from, deadline := d.window(d.memory.Settings.ReadyBy, clock.Later(last, now).In(now.Location()))
		j := &job{Earliest: clock.Later(from, last), Deadline: deadline, MinKW: d.PowerKW, MaxKW: d.PowerKW}
		d.add(j, now)
		d.resize(j, d.memory.Settings.EnergyKWh, now)
		last = deadline
	}
}

// countTime credits a relay that has no counter with its power for the time that it was on.
func (d *Device) countTime(now time.Time) {
	if d.metered() || d.lastStep.IsZero() {
		return
	}
	var on time.Duration
	switch state, _ := d.value(mapping.State); {
	case d.sent.action == mapping.On && (state.On() || !d.Reads(mapping.State)):
		on = clock.Earlier(now, d.sent.until).Sub(d.lastStep)
	case d.onByHand():
		on = now.Sub(d.lastStep)
	}
	for _, j := range d.underWay(now) {
		j.DrawnKWh += d.PowerKW * max(0, on.Hours())
	}
}

// onByHand reports whether a relay that was off has been switched on by the household.
func (d *Device) onByHand() bool {
	state, _ := d.value(mapping.State)
	return !d.isCharger() && d.sent.action == mapping.Off && d.sent.confirmed && state.On()
}
