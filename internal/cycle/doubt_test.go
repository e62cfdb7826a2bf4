package cycle_test

import (
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
)

func TestWhichReadingsAreTooLarge(t *testing.T) {
	small, large := cycle.Usage{Hours: 240, DrawnKW: 0.8}, cycle.Usage{Hours: 240, DrawnKW: 80, ExportedKW: 60}
	for name, c := range map[string]struct {
		contractKW float64
		usage      cycle.Usage
		hours, kw  float64
		want       string
	}{
		"a new home at the limit":        {0, cycle.Usage{}, 1, 100, ""},
		"a new home beyond it":           {0, cycle.Usage{}, 1, 101, "no history"},
		"two new chargers":               {0, small, 4, 44, ""},
		"the same for a day":             {0, small, 24, 44, "highest load of 0.8 kW"},
		"a quiet hour in Wh":             {0, small, 1, 60, "highest load"},
		"a counter's step in 5 seconds":  {0, small, 5.0 / 3600, 72, ""},
		"10 seconds in Wh":               {0, small, 10.0 / 3600, 500, "highest load"},
		"a fast charger that was asked":  {0, cycle.Usage{Hours: 240, DrawnKW: 0.8, ScheduledKWh: 150}, 1, 151, ""},
		"a workshop that grows":          {0, large, 1, 150, ""},
		"growth has an end":              {0, cycle.Usage{Hours: 240, DrawnKW: 200}, 1, 210, "highest load"},
		"new panels":                     {0, small, 6, -19, ""},
		"a summer month":                 {0, small, 720, -1.5, ""},
		"a larger one, as in the spring": {0, cycle.Usage{Hours: 720, ExportedKW: 8}, 720, -4, ""},
		"a small correction to export":   {0, cycle.Usage{Hours: 6, CorrectedHours: 6}, 6, -1, ""},
		"a large one":                    {25, cycle.Usage{Hours: 6, CorrectedHours: 6}, 6, -10, "highest export"},
		"the same under a known roof":    {0, cycle.Usage{Hours: 6, CorrectedHours: 6, ExportedKW: 8}, 6, -10, ""},
		"a month without nights":         {0, small, 720, -4, "highest export"},
		"a barn roof as before":          {0, large, 1, -60, ""},
		"export cannot double for ever":  {0, large, 1, -70, "highest export"},
		"one sunny slot is no month":     {0, cycle.Usage{Hours: 6, ExportedKW: 20}, 720, -9, "taken to export"},
		"nor is a contract":              {17, cycle.Usage{}, 720, -9, "taken to export"},
		"over the contract":              {4.6, small, 1, 12, ""},
		"far over it":                    {10, cycle.Usage{}, 1, 30, "contracted power of 10 kW"},
		"far over it, in export":         {10, large, 1, -30, "contracted power"},
		"within a large contract":        {200, small, 1, 190, ""},
		"as the operator has accepted":   {10, cycle.Usage{AcceptedDrawnKW: 30}, 1, 35, ""},
		"which says nothing of export":   {10, cycle.Usage{AcceptedDrawnKW: 30}, 1, -35, "contracted power"},
	} {
		site, start := berlin(), at("14 00:00")
		if c.contractKW > 0 {
			site.ContractedKW = cycle.Daily{"07:00": c.contractKW, "22:00": 1}
		}
		r := cycle.Reading{Start: start, End: start.Add(time.Duration(c.hours * float64(time.Hour))), KWh: c.kw * c.hours}
		got, err := site.DoubtSize("h1", r, func() (cycle.Usage, error) { return c.usage, nil })
		if err != nil || (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want)
		}
	}
}

func TestShortReadingsAreAddedUpBeforeAShortfallIsSeen(t *testing.T) {
	for wantShortKWh, kwhOf := range map[float64]func(i int) float64{
		0:   func(i int) float64 { return 0.1 * float64(i%5/4) }, // 7.2 kW, on a counter with steps of 0.1 kWh
		3.5: func(int) float64 { return 0 },
	} {
		n := newNight(t, berlin(), "14 18:00")
		n.accept("h1", car("ev", "14 18:00", "14 23:00", 14))
		for i := range 180 {
			start := at("14 18:00").Add(time.Duration(i) * 10 * time.Second)
			for range 1 + i%7/6 { // some come twice
				n.Observe("h1", cycle.Reading{Start: start, End: start.Add(10 * time.Second), KWh: kwhOf(i)}, start.Add(10*time.Second))
			}
		}
		near(t, "shortfall", n.Household("h1").Requests[0].ShortKWh, wantShortKWh)
	}
}
