package cycle

import (
	"math"
	"time"
)

// Metered sums up what a site's meters reported over some time.
type Metered struct {
	PeakKW float64   `json:"peak_kw" doc:"The highest slot of the readings' sum. It lacks the meters that did not report, and the site's other load"`
	PeakAt time.Time `json:"peak_at"`
	Meters int       `json:"meters" doc:"How many meters reported that slot. Chargers add load, but count as no meter"`
	KWh    float64   `json:"kwh"`
	Hours  float64   `json:"hours" doc:"The length of the slots that have any reading"`
}

// unread is a sum that is only the rounding left by corrections.
const unread = 1e-6

// Read reports whether a slot has any reading.
func (t ReadingTotals) Read(slot int) bool {
	return t.Meters[slot] > unread || math.Abs(t.LoadKW.Values[slot]) > unread
}

// Metered returns nil if no slot has a reading.
func (t ReadingTotals) Metered() *Metered {
	var m Metered
	hours := minutes(t.LoadKW.SlotMinutes).Hours()
	for slot, kw := range t.LoadKW.Values {
		if !t.Read(slot) {
			continue
		}
		if m.Hours == 0 || kw > m.PeakKW+unread {
			m.PeakKW, m.PeakAt, m.Meters = kw, t.LoadKW.Time(slot), int(math.Round(t.Meters[slot]))
		}
		m.KWh, m.Hours = m.KWh+kw*hours, m.Hours+hours
	}
	if m.Hours == 0 {
		return nil
	}
	return &m
}

// JoinTotals returns the totals of days as one, in n slots from start on.
func JoinTotals(days []ReadingTotals, start time.Time, slotMinutes, n int) ReadingTotals {
	joined := ReadingTotals{LoadKW: Curve{start, slotMinutes, make([]float64, n)}, Meters: make([]float64, n)}
	for _, day := range days {
		joined.LoadKW.Add(day.LoadKW)
		Curve{start, slotMinutes, joined.Meters}.Add(Curve{day.LoadKW.Start, day.LoadKW.SlotMinutes, day.Meters})
	}
	return joined
}
