// Package nightly says when, on a given local day, a cron line has a site plan the next.
//
// A cron library answers in instants, and so fires never on the day that 02:30 is
// skipped and twice on the day that it is repeated. Here the line is read against
// the wall clock, and a day has at most one run: the first that the line names.
package nightly

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/robfig/cron/v3"
)

// Timetable is a cron line in a time zone.
type Timetable struct {
	line cron.Schedule
	zone *time.Location
}

// Parse reads a five-field cron line.
func Parse(line string, zone *time.Location) (Timetable, error) {
	line = strings.TrimSpace(line)
	if strings.Contains(line, "TZ=") {
		return Timetable{}, errors.New("must not name a zone: time_zone does that")
	}
	if strings.HasPrefix(line, "@every") {
		return Timetable{}, errors.New(`must name a time of day, such as "0 22 * * *"`)
	}
	parsed, err := cron.ParseStandard("CRON_TZ=UTC " + line)
	if err != nil {
		return Timetable{}, fmt.Errorf(`must be a cron line such as "0 22 * * *": %w`, err)
	}
	if parsed.Next(time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero() {
		return Timetable{}, errors.New("names a date that never comes")
	}
	return Timetable{parsed, zone}, nil
}

// On returns the time of the run on the local day of t, if the line names that day.
func (tt Timetable) On(t time.Time) (run time.Time, ok bool) {
	midnight := tt.wallMidnight(t)
	wall := tt.line.Next(midnight.Add(-time.Second))
	if wall.IsZero() || !wall.Before(midnight.AddDate(0, 0, 1)) {
		return time.Time{}, false
	}
	return tt.instant(wall), true
}

// Next returns the first run after t.
func (tt Timetable) Next(t time.Time) time.Time {
	if run, ok := tt.On(t); ok && run.After(t) {
		return run
	}
	return tt.instant(tt.line.Next(tt.wallMidnight(t).AddDate(0, 0, 1).Add(-time.Second)))
}

// wallMidnight writes the start of t's local day as if it were UTC, which has no gaps.
func (tt Timetable) wallMidnight(t time.Time) time.Time {
	year, month, day := t.In(tt.zone).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

// instant returns the first moment at which local clocks read wall or later.
func (tt Timetable) instant(wall time.Time) time.Time {
	for t := wall.Add(-24 * time.Hour).In(tt.zone); ; {
		_, offset := t.Zone()
		_, end := t.ZoneBounds()
		reached := wall.Add(-time.Duration(offset) * time.Second).In(tt.zone)
		switch {
		case reached.Before(t):
			return t // the clocks jumped over it
		case end.IsZero() || reached.Before(end):
			return reached
		}
		t = end
	}
}
