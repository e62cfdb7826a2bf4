package device

import (
	"time"

	"offpeak/meters"
)

// A tank, a heated home or a battery is described at Offpeak, under the device's id. The gateway
// switches its relay by the schedule, and reports its level.

// shortestHeat spares a relay the few seconds in every slot that would make up for a tank's losses.
const shortestHeat = 5 * time.Minute

// sensed is a store's latest level, and when one was last reported.
type sensed struct {
	level    float64
	at, told time.Time
}

func isStore(run *meters.Run) bool { return run.LevelUnit != "" }

// storeSpans returns when a relay of kW is on, so that it is never behind a store's run.
func storeSpans(run meters.Run, kW float64) (spans []Span) {
	slot, aheadKWh := time.Duration(run.SlotMinutes)*time.Minute, 0.0
	for i, plannedKW := range run.PowerKW {
		aheadKWh -= max(plannedKW, 0) * slot.Hours()
		if aheadKWh > -enoughKWh {
			continue
		}
		start, length := run.Start.Add(time.Duration(i)*slot), min(max(timeFor(-aheadKWh, kW), shortestHeat), slot)
		spans, aheadKWh = append(spans, Span{start, start.Add(length), kW}), max(aheadKWh+kW*length.Hours(), 0)
	}
	return spans
}

// thermostatSpans leaves a heater on, and so to its own thermostat, once an outage has outlasted its schedule.
func (d *Device) thermostatSpans(now time.Time) []Span {
	others := d.memory.Others
	if d.online || len(others) == 0 {
		return nil
	}
	last := others[len(others)-1].Run // by id, and so by date
	if last.LevelUnit != "celsius" || now.Before(last.End) {
		return nil
	}
	return []Span{{last.End, now.Truncate(longestTimer).Add(2 * longestTimer), d.PowerKW}}
}

// tellLevel reports a level that is new. It repeats none, since its sensor may have died.
func (d *Device) tellLevel(now time.Time) (Message, bool) {
	s := d.sensed
	if !s.at.After(s.told) || now.Sub(s.told) < progressEvery {
		return Message{}, false
	}
	for _, j := range d.memory.Others {
		if !isStore(j.Run) || !j.Run.End.After(now) {
			continue
		}
		report := &progress{At: s.at}
		switch j.Run.LevelUnit {
		case "celsius":
			report.Celsius = &s.level
		case "percent":
			report.Percent = &s.level
		default:
			report.LevelKWh = &s.level
		}
		return message(request{ID: j.ID, Progress: report}, func(receipt meters.Receipt, _ time.Time) {
			if receipt.Status == meters.Rejected {
				d.log.Warn("the level was rejected", "id", j.ID, "reason", receipt.Reason)
			}
			d.sensed.told = now
		}), true
	}
	return Message{}, false
}
