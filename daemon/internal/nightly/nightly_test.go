package nightly

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"
)

func timetable(t *testing.T, line, zone string) Timetable {
	t.Helper()
	location, err := time.LoadLocation(zone)
	if err != nil {
		t.Fatal(err)
	}
	tt, err := Parse(line, location)
	if err != nil {
		t.Fatal(err)
	}
	return tt
}

func TestRunsAcrossClockChanges(t *testing.T) {
	for _, c := range []struct{ line, zone, from, want string }{
		{"30 2 * * *", "Europe/Berlin", "2026-03-28T12:00:00Z", "2026-03-29T03:00:00+02:00 2026-03-30T02:30:00+02:00"},
		{"30 2 * * *", "Europe/Berlin", "2026-10-24T12:00:00Z", "2026-10-25T02:30:00+02:00 2026-10-26T02:30:00+01:00"},
		{"0 0 * * *", "America/Santiago", "2026-09-05T12:00:00Z", "2026-09-06T01:00:00-03:00 2026-09-07T00:00:00-03:00"},
		{"0 14,22 * * *", "UTC", "2026-01-05T12:00:00Z", "2026-01-05T14:00:00Z 2026-01-06T14:00:00Z"},
		{"0 22 * * 1-5", "Asia/Kolkata", "2026-01-09T12:00:00Z", "2026-01-09T22:00:00+05:30 2026-01-12T22:00:00+05:30"},
	} {
		tt := timetable(t, c.line, c.zone)
		from, _ := time.Parse(time.RFC3339, c.from)
		first := tt.Next(from)
		if got := first.Format(time.RFC3339) + " " + tt.Next(first).Format(time.RFC3339); got != c.want {
			t.Errorf("%s in %s: got %s, want %s", c.line, c.zone, got, c.want)
		}
	}
}

func TestADayThatTheLineSkipsHasNoRun(t *testing.T) {
	saturday := time.Date(2026, 1, 10, 12, 0, 0, 0, time.UTC)
	if run, ok := timetable(t, "0 22 * * 1-5", "UTC").On(saturday); ok {
		t.Errorf("runs at %v", run)
	}
}

func TestRefusedLines(t *testing.T) {
	for _, line := range []string{"", "CRON_TZ=UTC", "TZ=UTC 0 22 * * *", "0 0 30 2 *", "22:00", "@every 1h", "0 25 * * *"} {
		if _, err := Parse(line, time.UTC); err == nil {
			t.Errorf("%q was accepted", line)
		}
	}
}

func TestRandomLinesAreRefusedOrRunLater(t *testing.T) {
	words := []string{"*", "*", "*", "0", "2", "29", "31", "*/7", "1-5", "5-1", "?", ",", "-", "/", "*/0", "@daily", "TZ", "feb", "\t"}
	random := rand.New(rand.NewPCG(1, 2))
	now := time.Date(2026, 3, 28, 12, 0, 0, 0, time.UTC)
	for range 5000 {
		fields := make([]string, 4+random.IntN(3))
		for i := range fields {
			fields[i] = words[random.IntN(len(words))]
		}
		line := strings.Join(fields, " ")
		if tt, err := Parse(line, time.UTC); err == nil && !tt.Next(now).After(now) {
			t.Fatalf("%q runs next at %v", line, tt.Next(now))
		}
	}
}
