package cycle_test

import (
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
)

func TestHorizonsAcrossClockChanges(t *testing.T) {
	for _, c := range []struct {
		zone      string
		date      cycle.Date
		day, all  int
		startsUTC string
	}{
		{"Europe/Berlin", "2026-01-14", 96, 144, "2026-01-13 23:00"},
		{"Europe/Berlin", "2026-03-28", 96, 140, "2026-03-27 23:00"},
		{"Europe/Berlin", "2026-03-29", 92, 140, "2026-03-28 23:00"},
		{"Europe/Berlin", "2026-10-25", 100, 148, "2026-10-24 22:00"},
		{"America/Santiago", "2026-09-06", 92, 140, "2026-09-06 04:00"}, // no 00:00 that day
		{"America/Havana", "2026-11-01", 100, 148, "2026-11-01 04:00"},  // 00:00 twice
		{"Australia/Lord_Howe", "2026-10-04", 94, 142, "2026-10-03 13:30"},
		{"Asia/Kathmandu", "2026-01-14", 96, 144, "2026-01-13 18:15"},
	} {
		site := berlin()
		site.TimeZone = c.zone
		h := site.Horizon(c.date)
		if start := h.Start.UTC().Format("2006-01-02 15:04"); h.DaySlots() != c.day || h.Slots() != c.all || start != c.startsUTC {
			t.Errorf("%s %s: %d of %d slots from %s UTC, want %+v", c.zone, c.date, h.DaySlots(), h.Slots(), start, c)
		}
	}
}

func TestSlotsFollowTheLocalHour(t *testing.T) {
	site := berlin()
	site.TimeZone, site.SlotMinutes = "Asia/Kathmandu", 60
	now := time.Date(2026, 1, 14, 10, 0, 0, 0, time.UTC) // 15:45 there
	if floor, ceil := site.Floor(now).Format("15:04"), site.Ceil(now).Format("15:04"); floor != "15:00" || ceil != "16:00" {
		t.Errorf("floor %s, ceiling %s", floor, ceil)
	}
}

func TestCronFiresOnceOnADayOfClockChange(t *testing.T) {
	site := berlin()
	site.Cron = "30 2 * * *"
	for date, want := range map[cycle.Date]string{"2026-03-30": "2026-03-29T03:00:00+02:00", "2026-10-26": "2026-10-25T02:30:00+02:00"} {
		if got, fires := site.PlanTime(date); !fires || got.Format(time.RFC3339) != want {
			t.Errorf("%s is planned at %s (%t), want %s", date, got, fires, want)
		}
	}
	site.Cron = "0 22 * * MON"
	if _, fires := site.PlanTime("2026-01-15"); fires {
		t.Error("a line for Mondays fires on a Wednesday")
	}
}

func TestLocalTimeOnTheLongDay(t *testing.T) {
	if got := cycle.Date("2026-10-25").At(18*time.Hour, berlin().Location()).UTC().Format("15:04"); got != "17:00" {
		t.Errorf("18:00 is %s UTC", got)
	}
}

func TestSiteValidationNamesTheKey(t *testing.T) {
	for want, change := range map[string]func(*cycle.Site){
		"id: must be":                 func(s *cycle.Site) { s.ID = "elm/1" },
		`time_zone: must be an IANA`:  func(s *cycle.Site) { s.TimeZone = "" },
		`got "Local"`:                 func(s *cycle.Site) { s.TimeZone = "Local" },
		"slot_minutes: must divide a": func(s *cycle.Site) { s.SlotMinutes = 45 },
		"by which clocks change":      func(s *cycle.Site) { s.TimeZone, s.SlotMinutes = "Australia/Lord_Howe", 60 },
		"cron: runs in the site's":    func(s *cycle.Site) { s.Cron = "CRON_TZ=UTC" },
		"cron: never fires":           func(s *cycle.Site) { s.Cron = "0 0 30 2 *" },
		"cron: must be a line":        func(s *cycle.Site) { s.Cron = "nightly" },
		"price_max: is required":      func(s *cycle.Site) { s.PriceMax = 0 },
		"price_min: must be at most":  func(s *cycle.Site) { s.PriceMin = 0.31 },
		"peak_cost: must be 0 or":     func(s *cycle.Site) { s.PeakCost = -1 },
		"currency:":                   func(s *cycle.Site) { s.Currency = "€" },
		"time_limit:":                 func(s *cycle.Site) { s.TimeLimit = 0 },
		"limits.window_hours:":        func(s *cycle.Site) { s.Limits.WindowHours = 10_000 },
	} {
		site := berlin()
		change(&site)
		if err := site.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
