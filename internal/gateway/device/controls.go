package device

import (
	"errors"
	"time"

	"offpeak/internal/clock"
)

// Settings returns the energy and the time that the device asks for.
func (d *Device) Settings() Settings { return d.memory.Settings }

// SetEnergy changes the energy of the jobs that are open, and of those to come.
func (d *Device) SetEnergy(kWh float64, now time.Time) {
	d.memory.Settings.EnergyKWh, d.memory.Plug.EnergyGiven, d.changed = kWh, true, true
	for _, j := range d.memory.Jobs {
		if !j.ended() {
			d.resize(j, kWh, now)
		}
	}
}

func (d *Device) resize(j *job, kWh float64, now time.Time) {
	if !d.isCharger() { // a relay's job ends at its deadline
		kWh = min(kWh, j.DrawnKWh+j.MaxKW*max(0, j.Deadline.Sub(clock.Later(j.Earliest, now)).Hours()))
	}
	if kWh != j.EnergyKWh {
		j.ChargeNow = j.ChargeNow && !j.done()
		j.EnergyKWh = kWh
		d.revise(j, now)
	}
}

// SetReadyBy moves the deadline of the job under way, and the windows after it.
func (d *Device) SetReadyBy(readyBy TimeOfDay, now time.Time) {
	if readyBy == d.memory.Settings.ReadyBy && !d.isCharger() {
		return
	}
	d.memory.Settings.ReadyBy, d.changed = readyBy, true
	current, deadline := d.current(now), readyBy.after(now)
	if current != nil && !d.isCharger() && readyBy.on(current.Deadline.In(now.Location()), 0).Before(deadline) {
		current = nil // the new time is another day's, which needs energy of its own
	}
	for _, j := range d.memory.Jobs {
		if j != current && !j.ended() {
			d.end(j, now, "its window has moved")
		}
	}
	if current != nil {
		d.moveDeadline(current, deadline, now)
	}
}

func (d *Device) moveDeadline(j *job, deadline, now time.Time) {
	if !deadline.Equal(j.Deadline) {
		j.Deadline = deadline
		if !j.done() {
			j.Rushing = time.Time{}
			d.revise(j, now)
		}
	}
}

// ChargeNow runs the next job at once. One that has had its energy gets as much again.
func (d *Device) ChargeNow(now time.Time) error {
	if d.isCharger() && d.next() == nil {
		d.memory.Plug = plug{}
		d.stepCharger(now)
	}
	j := d.next()
	switch {
	case j == nil && d.isCharger():
		return errors.New("no car is plugged in")
	case j == nil || j.done() && d.memory.Settings.EnergyKWh == 0:
		return errors.New("its energy is set to 0")
	case j.done():
		j.EnergyKWh, d.memory.Plug.EnergyGiven = j.DrawnKWh+d.memory.Settings.EnergyKWh, true
	}
	if j.Earliest.After(now) {
		j.Earliest, j.Told.Deadline = now, time.Time{}
	}
	j.ChargeNow, j.Deadline = true, clock.Later(j.Deadline, now.Add(timeFor(j.leftKWh(), j.MaxKW)))
	d.revise(j, now)
	return nil
}
