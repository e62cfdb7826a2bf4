package cycle

import (
	"fmt"
	"time"

	"offpeak/internal/clock"
)

// Date is a local calendar day, written 2026-03-29. Dates order as strings do.
type Date string

// ordinaryDay is one on which no zone changes its clocks.
const ordinaryDay = "2026-01-14"

// ParseDate checks that text is a date.
func ParseDate(text string) (Date, error) {
	if _, err := time.Parse(time.DateOnly, text); err != nil {
		return "", fmt.Errorf("%q is not a date such as 2026-03-29", text)
	}
	return Date(text), nil
}

// DateOf returns the day on which t falls in zone.
func DateOf(t time.Time, zone *time.Location) Date {
	return Date(t.In(zone).Format(time.DateOnly))
}

// AddDays returns the date n days later.
func (d Date) AddDays(n int) Date { return DateOf(d.utc().AddDate(0, 0, n), time.UTC) }

// Weekday returns the day of the week.
func (d Date) Weekday() time.Weekday { return d.utc().Weekday() }

func weekend(day time.Weekday) bool { return day == time.Saturday || day == time.Sunday }

// Start returns the day's first instant in zone.
func (d Date) Start(zone *time.Location) time.Time { return d.At(0, zone) }

// At returns the first instant at which the clocks of zone show the given
// time of day or a later one. So a time that occurs twice is its first
// occurrence, and a skipped one is the moment of the clock change; time.Date
// promises neither. 24 hours and more run on into the following days.
func (d Date) At(clock time.Duration, zone *time.Location) time.Time {
	const longerThanAnyOffset = 24 * time.Hour
	wall := d.utc().Add(clock)
	before := wall.Add(-longerThanAnyOffset).In(zone)
	_, change := before.ZoneBounds()
	t := wall.Add(-offset(before))
	if change.IsZero() || t.Before(change) {
		return t.In(zone)
	}
	return later(wall.Add(-offset(change)), change).In(zone)
}

func (d Date) utc() time.Time {
	t, _ := time.Parse(time.DateOnly, string(d)) // ParseDate guards what comes from outside
	return t
}

// timeOfDay is what the clocks of t's zone show at t.
func timeOfDay(t time.Time) time.Duration {
	hour, minute, second := t.Clock()
	return time.Duration(hour*3600+minute*60+second) * time.Second
}

func offset(t time.Time) time.Duration {
	_, seconds := t.Zone()
	return time.Duration(seconds) * time.Second
}

func minutes(n int) time.Duration { return time.Duration(n) * time.Minute }

var earlier, later = clock.Earlier, clock.Later
