package device

import (
	"math"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/gateway/counter"
	"offpeak/internal/gateway/mapping"
)

const (
	volts = 230
	// leastAmps is the least that a car can be offered.
	leastAmps = 6
	// fullAfter is how long a car that is offered power may draw none before it counts as full.
	fullAfter = 20 * time.Minute
	// longestStay keeps a far-off plan within the window that a site takes.
	longestStay = 7 * 24 * time.Hour
	// estimateSlackKWh is how far the estimate of a battery's need may drift before it is told again.
	estimateSlackKWh = 1
)

// plug is what is known of the car that is plugged in.
type plug struct {
	// Served says that the plug-in has had its job.
	Served bool `json:"served"`
	// Full says that the car drew nothing. It may only be asleep, so the charger stays on.
	Full bool `json:"full"`
	// The charger's own plan and estimate as last seen: a change overrules the settings.
	PlanKWh    float64   `json:"plan_kwh"`
	PlanTime   time.Time `json:"plan_time"`
	MissingKWh float64   `json:"missing_kwh"`
	// EnergyGiven says that the household has named the energy, so no estimate replaces it.
	EnergyGiven bool `json:"energy_given"`
}

type chargerSetting struct {
	State string  `json:"state"`
	Amps  float64 `json:"amps"`
}

func (d *Device) unplug(now time.Time) {
	if j := d.next(); j != nil {
		d.end(j, now, "the car was unplugged")
	}
	d.memory.Plug = plug{}
}

// noteMissedUnplug takes the first count after a time in which the charger was not heard.
// If that has started afresh and the last plug-in is past, the car has been away.
func (d *Device) noteMissedUnplug(sessionKWh float64, now time.Time) {
	j := d.next()
	if sessionKWh < d.memory.Counter.Last.KWh-enoughKWh && (j == nil || !j.Deadline.After(now)) {
		d.unplug(now)
		d.memory.Counter = counter.Register{}
	}
}

// setting returns how the charger is set, if it has said so.
func (d *Device) setting() (chargerSetting, bool) {
	state, hasState := d.value(mapping.State)
	amps, _ := d.value(mapping.MaxCurrent)
	return chargerSetting{state.Text, amps.Number}, hasState && amps.Number > 0
}

func (d *Device) stepCharger(now time.Time) {
	connected, _ := d.value(mapping.Connected)
	setting, known := d.setting()
	if !connected.On() || !known {
		d.idleSince, d.sent.confirmed = now, false
		return
	}
	if !d.memory.Plug.Served {
		d.memory.Plug = plug{Served: true}
		d.add(&job{Earliest: now, Deadline: d.memory.Settings.ReadyBy.after(now), EnergyKWh: d.memory.Settings.EnergyKWh}, now)
	}
	if d.sent.action != mapping.On {
		d.idleSince = now
	}
	if now.Sub(d.willDue).Abs() < resendAfter { // a will is not the household's choice
		d.sent.confirmed = false
	}
	j := d.next()
	if d.overruled() && d.memory.Borrowed != nil {
		d.memory.Borrowed.State, d.memory.Plug.Full, d.sent.confirmed, d.changed = setting.State, false, false, true
		if j != nil {
			d.end(j, now, "the household set the charger to "+setting.State)
		}
		return
	}
	if j == nil {
		return
	}
	if now.Sub(d.idleSince) >= fullAfter {
		d.memory.Plug.Full = true
		d.end(j, now, "the car draws nothing")
		return
	}
	d.followPlan(j, now)
	d.fitPower(j, setting, now)
}

// followPlan takes the energy and the time from the charger, where it has them.
func (d *Device) followPlan(j *job, now time.Time) {
	seen := &d.memory.Plug
	switch planTime, _ := d.value(mapping.PlanTime); {
	case planTime.Time.Equal(seen.PlanTime):
	case planTime.Time.After(now):
		seen.PlanTime = planTime.Time
		if j.Deadline.After(now) || j.done() { // a repeating plan moves on at its time, but a car that is late still waits for its energy
			d.moveDeadline(j, clock.Earlier(planTime.Time, now.Add(longestStay)), now)
		}
	case planTime.Time.IsZero() && seen.PlanTime.After(now): // the plan was deleted
		seen.PlanTime = time.Time{}
		d.moveDeadline(j, clock.Earlier(j.Deadline, d.memory.Settings.ReadyBy.after(now)), now)
	}
	plan, hasPlan := d.value(mapping.PlanEnergy)
	if hasPlan && plan.Number != seen.PlanKWh {
		seen.PlanKWh = plan.Number
		if plan.Number > 0 {
			seen.EnergyGiven = true
			d.resize(j, j.DrawnKWh+min(plan.Number, MostKWh), now)
		}
	}
	missing, _ := d.value(mapping.MissingEnergy)
	if missing.Number == seen.MissingKWh {
		return
	}
	seen.MissingKWh = missing.Number
	if !seen.EnergyGiven && missing.Number > 0 && math.Abs(missing.Number-j.leftKWh()) >= estimateSlackKWh {
		d.resize(j, j.DrawnKWh+min(missing.Number, MostKWh), now)
	}
}

// fitPower follows the phases, which a charger knows for sure only once the car draws.
func (d *Device) fitPower(j *job, setting chargerSetting, now time.Time) {
	if d.memory.Borrowed != nil {
		setting = *d.memory.Borrowed
	}
	least, most := d.ampsRange(setting)
	if minKW, maxKW := rounded(least*d.kWPerAmp()), rounded(most*d.kWPerAmp()); minKW != j.MinKW || maxKW != j.MaxKW {
		j.MinKW, j.MaxKW = minKW, maxKW
		if !j.done() {
			d.revise(j, now)
		}
	}
}

func (d *Device) kWPerAmp() float64 {
	phases, _ := d.value(mapping.Phases)
	if phases.Number != 1 && phases.Number != 2 {
		phases.Number = 3
	}
	return phases.Number * volts / 1000
}

// ampsRange never goes above what the household had set, which may be what its wiring takes.
func (d *Device) ampsRange(own chargerSetting) (least, most float64) {
	least, most = leastAmps, own.Amps
	if v, _ := d.value(mapping.MinCurrent); v.Number > 0 {
		least = v.Number
	}
	least = min(least, most)
	if d.PowerKW > 0 {
		most = max(least, min(most, d.PowerKW/d.kWPerAmp()))
	}
	return least, most
}

// chargerOrder takes the charger over while a job needs it, and gives it back afterwards.
func (d *Device) chargerOrder(kW float64) order {
	j := d.next()
	needed := !d.stopping && (d.memory.Plug.Full || j != nil && !j.done())
	if setting, known := d.setting(); needed && known && d.memory.Borrowed == nil {
		d.memory.Borrowed, d.changed = &setting, true
	}
	own := d.memory.Borrowed
	switch {
	case own == nil:
		return order{}
	case !needed:
		return order{action: mapping.Release, setting: *own}
	case d.memory.Plug.Full:
		return order{action: mapping.On, setting: chargerSetting{Amps: own.Amps}}
	case kW == 0:
		return order{action: mapping.Off}
	}
	least, most := d.ampsRange(*own)
	amps := math.Round(10*min(kW/d.kWPerAmp(), most)) / 10
	return order{action: mapping.On, setting: chargerSetting{Amps: min(max(amps, least), own.Amps)}}
}
