package cycle

import "time"

// Horizon is the time that one plan covers: a local day of 23, 24 or 25
// hours, whose prices are firm, and then the look-ahead.
type Horizon struct {
	Date        Date      `json:"date"`
	Start       time.Time `json:"start"`
	FirmUntil   time.Time `json:"firm_until"`
	End         time.Time `json:"end"`
	SlotMinutes int       `json:"slot_minutes"`
}

// Horizon returns the horizon of the plan for date.
func (s Site) Horizon(date Date) Horizon {
	zone, next := s.Location(), date.AddDays(1)
	return Horizon{
		Date:        date,
		Start:       date.Start(zone),
		FirmUntil:   next.Start(zone),
		End:         next.At(time.Duration(s.LookAheadHours)*time.Hour, zone),
		SlotMinutes: s.SlotMinutes,
	}
}

// Slots is the number of slots in the day and the look-ahead together.
func (h Horizon) Slots() int { return h.SlotAt(h.End) }

// DaySlots is the number of slots in the day.
func (h Horizon) DaySlots() int { return h.SlotAt(h.FirmUntil) }

// SlotAt returns the slot that holds t, which must not be before Start.
func (h Horizon) SlotAt(t time.Time) int { return int(t.Sub(h.Start) / minutes(h.SlotMinutes)) }

// Time returns the start of a slot.
func (h Horizon) Time(slot int) time.Time { return h.Start.Add(minutes(slot * h.SlotMinutes)) }

// Curve gives times to one value per slot.
func (h Horizon) Curve(values []float64) Curve {
	return Curve{Start: h.Start, SlotMinutes: h.SlotMinutes, Values: values}
}

// Floor returns the start of the slot that holds t, in the site's zone.
func (s Site) Floor(t time.Time) time.Time {
	t = t.In(s.Location())
	return t.Add(offset(t)).Truncate(s.Slot()).Add(-offset(t))
}

// Ceil returns the first slot boundary at or after t, in the site's zone.
func (s Site) Ceil(t time.Time) time.Time { return s.Floor(t.Add(s.Slot() - 1)) }

// slots counts the slots between two slot boundaries, or none if from is the later.
func (s Site) slots(from, to time.Time) int { return max(0, int(to.Sub(from)/s.Slot())) }
