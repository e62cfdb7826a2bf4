package cycle_test

import (
	"math"
	"strings"
	"testing"

	"offpeak/internal/cycle"
)

func reading(start, end string, kWh float64) cycle.Reading {
	return cycle.Reading{Start: at(start), End: at(end), KWh: kWh}
}

func TestSettlement(t *testing.T) {
	n := newNight(t, berlin(), "14 22:00")
	n.accept("h1", car("ev", "15 00:00", "15 07:00", 14))
	plan := n.adopt(n.prepare("2026-01-15")) // the car is to run from 02:00 to 04:00
	since := berlin()
	since.PriceMax = 0.99
	s := since.Settler("2026-01-15", []cycle.Plan{plan}).Settle(n.Changes().Days[0], []cycle.Reading{
		reading("14 23:00", "15 01:00", 2),  // half of it is in the day, at 0.30
		reading("15 02:00", "15 03:00", 8),  // the car and 1 kWh more, at 0.10
		reading("15 03:00", "15 04:00", 0),  // the car did not run
		reading("15 04:00", "15 06:00", 10), // half at each price
	})
	near(t, "hours", s.HoursRead, 5)
	near(t, "kWh", s.KWh, 19)
	near(t, "bill", s.Bill, 0.30+0.80+2.00)
	near(t, "flat bill", s.FlatBill, 19*0.30)
	followed, _ := s.Followed()
	near(t, "followed", followed, (14.0-10)/14) // 10 kWh came at the wrong time
	near(t, "two such days", s.Add(s).Bill, 6.20)
	if _, scheduled := (cycle.Settlement{}).Followed(); scheduled {
		t.Error("a household without schedules has followed some")
	}
}

func TestBadReadings(t *testing.T) {
	for want, r := range map[string]cycle.Reading{
		"start: is required": {End: at("14 12:00")},
		"end: must be":       reading("14 12:00", "14 11:00", 1),
		"in the future":      reading("24 11:00", "24 12:00", 1),
		"the meter's total":  reading("14 11:00", "14 11:15", 53124),
		"kwh: NaN":           reading("14 11:00", "14 11:15", math.NaN()),
	} {
		if err := berlin().CheckReading(r, at("14 12:00")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if err := berlin().CheckReading(reading("14 11:00", "14 11:15", -0.8), at("14 12:00")); err != nil {
		t.Errorf("export is refused: %v", err)
	}
}
