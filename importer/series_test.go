package importer

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

// spell gives a series as "start-end value" on the clock of each interval.
func spell(s *Series) string {
	var parts []string
	for _, in := range s.Intervals {
		parts = append(parts, fmt.Sprintf("%s-%s %v", in.Start.Format("01-02 15:04"), in.End.Format("15:04"), in.Value))
	}
	return strings.Join(parts, ", ")
}

// TestAmbiguityNamesItsFlag checks that each doubt is either refused or stated,
// and that the flag which the message names settles it.
func TestAmbiguityNamesItsFlag(t *testing.T) {
	for _, c := range []struct {
		flag    string
		subject subject
		text    string
		refused bool
		settled Options
		want    string
	}{
		{"--date-order", prices, "start (UTC),EUR/kWh\n01/02/2026 00:00,1\n01/02/2026 01:00,2", true, Options{DateOrder: "mdy"}, "01-02 00:00-01:00 1, 01-02 01:00-02:00 2"},
		{"--date-order", prices, "start (UTC),EUR/kWh\n01/02/2026 23:00,1\n02/02/2026 00:00,2", false, Options{DateOrder: "dmy"}, "02-01 23:00-00:00 1, 02-02 00:00-01:00 2"},
		{"--date-order", prices, "start (UTC),EUR/kWh\n13/02/2026 00:00,1\n13/02/2026 01:00,2\n02/14/2026 00:00,3", true, Options{DateOrder: "dmy"}, "02-13 00:00-01:00 1, 02-13 01:00-02:00 2"},
		{"--time-zone", prices, "start,EUR/kWh\n2026-01-01 00:00,1\n2026-01-01 01:00,2", true, inBerlin, "01-01 00:00-01:00 1, 01-01 01:00-02:00 2"},
		{"--unit", prices, "start,price\n2026-01-01T00:00Z,80\n2026-01-01T01:00Z,90", true, Options{Unit: "ct/kWh"}, "01-01 00:00-01:00 0.8, 01-01 01:00-02:00 0.9"},
		{"--unit", load, "start,value\n2026-01-01T00:00Z,1\n2026-01-01T00:15Z,0.5", true, Options{Unit: "kWh"}, "01-01 00:00-00:15 4, 01-01 00:15-00:30 2"},
		{"--stamp", load, "time,kW\n2026-01-01T08:00Z,2\n2026-01-01T08:15Z,1", false, Options{Stamp: "end"}, "01-01 07:45-08:00 2, 01-01 08:00-08:15 1"},
		{"--column", prices, "start,NO1 EUR/kWh,NO2 EUR/kWh\n2026-01-01T00:00Z,1,2\n2026-01-01T01:00Z,3,4", true, Options{Column: "no2"}, "01-01 00:00-01:00 2, 01-01 01:00-02:00 4"},
		{"--where", prices, "start,area,EUR/kWh\n2026-01-01T00:00Z,A,1\n2026-01-01T00:00Z,B,2\n2026-01-01T01:00Z,B,3", true, Options{Where: []string{"area=b"}}, "01-01 00:00-01:00 2, 01-01 01:00-02:00 3"},
		{"--decimal", load, "start;W\n2026-01-01T00:00Z;1.200\n2026-01-01T01:00Z;900", false, Options{Decimal: "comma"}, "01-01 00:00-01:00 1.2, 01-01 01:00-02:00 0.9"},
		{"--step-minutes", prices, "start,EUR/kWh\n2026-01-01T00:00Z,1", true, Options{StepMinutes: 30}, "01-01 00:00-00:30 1"},
		{"--readings", load, "time,meter reading (kWh)\n2026-01-01T00:00Z,7000.1\n2026-01-01T00:30Z,7000.3", false, Options{Readings: "cumulative"}, "01-01 00:00-00:30 0.4"},
		{"--encoding", prices, "start,Plze\xf2 EUR/kWh\n2026-01-01T00:00Z,1\n2026-01-01T01:00Z,2", false, Options{Encoding: "windows-1250", Column: "Plzeň"}, "01-01 00:00-01:00 1, 01-01 01:00-02:00 2"},
		{"--file-time-zone", prices, "start (CET),EUR/kWh\n2026-03-29 01:00,1\n2026-03-29 02:00,2\n2026-03-29 03:00,3", false, Options{FileTimeZone: "UTC+1"}, "03-29 01:00-02:00 1, 03-29 02:00-03:00 2, 03-29 03:00-04:00 3"},
	} {
		t.Run(c.flag, func(t *testing.T) {
			s, err := readText(c.subject, c.text, Options{})
			if (err != nil) != c.refused {
				t.Fatalf("error %v, want refused = %v", err, c.refused)
			}
			if said := saidOf(s, err); !strings.Contains(said, c.flag) {
				t.Errorf("the flag is not named in:\n%s", said)
			}
			s, err = readText(c.subject, c.text, c.settled)
			check(t, err)
			if got := spell(s); got != c.want || strings.Contains(strings.Join(s.Report.Warnings, " "), c.flag) {
				t.Errorf("got %s, want %s and no more doubt\n%s", got, c.want, s.Report)
			}
		})
	}
}

func saidOf(s *Series, err error) string {
	if err != nil {
		return err.Error()
	}
	return s.Report.String()
}

func TestOddRows(t *testing.T) {
	const own, starts = "start,end,price_per_kwh\n", "start,price_per_kwh\n"
	hours := func(header string, rows ...string) string {
		return header + "2026-01-01T" + strings.ReplaceAll(strings.Join(rows, "\n2026-01-01T"), "~", "Z,2026-01-01T")
	}
	for name, c := range map[string]struct {
		text, want string
		said       []string
	}{
		"overlap":           {hours(own, "00:00~01:00Z,1", "00:15~01:15Z,2"), "", []string{"line 2 (2026-01-01T00:00:00Z", "line 3 (2026-01-01T00:15:00Z", "overlap"}},
		"two values":        {hours(own, "00:00~01:00Z,1", "01:00~02:00Z,1", "00:00~01:00Z,2"), "", []string{"line 2", "line 4"}},
		"zero and negative": {hours(own, "00:00~01:00Z,0", "01:00~02:00Z,-0.40"), "01-01 00:00-01:00 0, 01-01 01:00-02:00 -0.4", []string{"2 used, 0 skipped"}},
		"empty and garbled": {hours(starts, "00:00Z,1", "01:00Z,", "02:00Z,about 5", "03:00Z,Inf", "04:00Z,2"), "01-01 00:00-01:00 1, 01-01 04:00-05:00 2",
			[]string{"no value (line 3)", "not a number (lines 4, 5)", "gap         2026-01-01T01:00:00Z to 2026-01-01T04:00:00Z"}},
		"missing rows": {hours(starts, "00:00Z,1", "01:00Z,2", "03:00Z,3", "04:00Z,4"), "01-01 00:00-01:00 1, 01-01 01:00-02:00 2, 01-01 03:00-04:00 3, 01-01 04:00-05:00 4", []string{"gap"}},
		"hours, then quarters": {hours(starts, "00:00Z,1", "01:00Z,2", "02:00Z,3", "03:00Z,4", "03:15Z,5", "03:30Z,6", "03:45Z,7"),
			"01-01 00:00-01:00 1, 01-01 01:00-02:00 2, 01-01 02:00-03:00 3, 01-01 03:00-03:15 4, 01-01 03:15-03:30 5, 01-01 03:30-03:45 6, 01-01 03:45-04:00 7", []string{"15 and 60 min"}},
		"wrong offset":           {hours(starts, "02:00+01:00,1", "03:00+00:00,2", "04:00+01:00,3"), "01-01 02:00-03:00 1, 01-01 03:00-04:00 2, 01-01 04:00-05:00 3", []string{"lines 3 to 3"}},
		"ends before it starts":  {hours(own, "00:00~01:00Z,1", "03:00~02:00Z,1"), "01-01 00:00-01:00 1", []string{"does not end after it starts (line 3)"}},
		"unquoted decimal comma": {hours(starts, "00:00Z,0,25", "01:00Z,0,30"), "", []string{"decimal comma"}},
		"stray quote":            {hours(own, "00:00~01:00Z,\"1x", "01:00~02:00Z,2"), "01-01 01:00-02:00 2", []string{"line 2"}},
		"no such day":            {own + "2026-02-30T00:00Z,2026-02-30T01:00Z,1\n2026-01-01T00:00Z,2026-01-01T01:00Z,2", "01-01 00:00-01:00 2", []string{"no date and time that can be read (line 2)"}},
		"load for prices":        {hours("start,load (kW)\n", "00:00Z,1", "01:00Z,2"), "", []string{"not a unit of prices"}},
		"header only":            {own, "", []string{"no rows"}},
		"empty":                  {"", "", []string{"empty"}},
		"error page":             {"<html><body>Not found</body></html>", "", []string{"web page"}},
		"cut JSON":               {"{\"data\": [\n{\"start\": 1", "", []string{"line 2", "JSON"}},
		"old workbook":           {"\xd0\xcf\x11\xe0\xa1\xb1", "", []string{".xlsx"}},
	} {
		t.Run(name, func(t *testing.T) {
			s, err := readText(prices, c.text, Options{})
			if (err != nil) != (c.want == "") || err == nil && spell(s) != c.want {
				t.Errorf("got %v, %v; want %q", s, err, c.want)
			}
			for _, words := range c.said {
				if said := saidOf(s, err); !strings.Contains(said, words) {
					t.Errorf("%q is not in:\n%s", words, said)
				}
			}
		})
	}
}

func TestOtherShapesOfLoad(t *testing.T) {
	halfHours, clocks := strings.Repeat(",0.5", 48), ""
	for i := 1; i <= 48; i++ {
		clocks += fmt.Sprintf(",%d:%02d", i/2%24, i%2*30)
	}
	for name, c := range map[string]struct {
		text, begins string
		intervals    int
	}{
		"a meter that is reset or silent": {"time,counter kWh\n" + strings.ReplaceAll("@00:00Z,10\n@01:00Z,12\n@02:00Z,0\n@03:00Z,\n@04:00Z,5\n@05:00Z,8", "@", "2026-01-01T"),
			"01-01 00:00-01:00 2, 01-01 04:00-05:00 3", 2},
		"readings at odd times": {"time,counter kWh\n" + strings.ReplaceAll("@00:00Z,10\n@00:06Z,11\n@00:26Z,12\n@00:41Z,13\n@01:31Z,14", "@", "2026-01-01T"),
			"01-01 00:00-00:06 10, 01-01 00:06-00:26 3, 01-01 00:26-00:41 4, 01-01 00:41-01:31 1.2", 4},
		"end times across": {"Customer,Consumption Category,date" + clocks + "\n1,GC,13/07/2012" + halfHours + "\n1,GG,13/07/2012" + halfHours, "07-13 00:00-00:30 1", 48},
		"days across":      {"Load in kW (UTC)\nHours,2026-01-02,2026-01-01\n00 - 01,3,1\n01 - 02,4,2", "01-01 00:00-01:00 1, 01-01 01:00-02:00 2, 01-02 00:00-01:00 3", 4},
		"NEM12":            {"100,NEM12,202601020000\n200,41000,E1,1,E1,,M1,kWh,30\n300,20260101" + halfHours + ",A\n900", "01-01 00:00-00:30 1", 48},
		"unit in a note": {"MPRN,Read Value,Read Type,Read Date and End Time\n10000000000,2,Active Import Interval (kW),2026-01-01T01:00Z\n" +
			"10000000000,1,Active Import Interval (kW),2026-01-01T00:30Z", "01-01 00:00-00:30 1, 01-01 00:30-01:00 2", 2},
		"Green Button": {`<feed><entry><content><ReadingType><uom>72</uom><powerOfTenMultiplier>-3</powerOfTenMultiplier></ReadingType></content></entry>
			<entry><content><LocalTimeParameters><tzOffset>-28800</tzOffset><dstOffset>3600</dstOffset></LocalTimeParameters></content></entry>
			<entry><content><IntervalBlock><IntervalReading><timePeriod><duration>900</duration><start>1782889200</start></timePeriod>
			<value>250000</value></IntervalReading></IntervalBlock></content></entry></feed>`, "07-01 00:00-00:15 1", 1},
	} {
		t.Run(name, func(t *testing.T) {
			options := Options{}
			if strings.Contains(c.text, "counter") {
				options.Readings = "cumulative"
			}
			s, err := readText(load, c.text, options)
			check(t, err)
			if !strings.HasPrefix(spell(s), c.begins) || len(s.Intervals) != c.intervals {
				t.Errorf("got %s; want %d intervals from %s", spell(s), c.intervals, c.begins)
			}
		})
	}
}

func TestStandardProfileFollowsTheCalendar(t *testing.T) {
	text := "," + strings.Repeat("April,", 3) + "\n[kWh],SA,FT,WT\n"
	for t := (time.Time{}); t.Day() == 1; t = t.Add(15 * time.Minute) {
		text += t.Format("15:04-") + t.Add(15*time.Minute).Format("15:04") + ",1.5,2.5,3.5\n"
	}
	s, err := readText(load, text, Options{Year: 2026, Static: true, Scale: 0.1})
	check(t, err)
	// From Maundy Thursday to the Tuesday after Easter.
	got, gaps := s.Slots(time.Date(2026, 4, 2, 0, 0, 0, 0, berlin), day, 6)
	if want := []float64{1.4, 1, 0.6, 1, 1, 1.4}; !slices.Equal(got, want) || gaps != nil {
		t.Errorf("got %v with gaps %v, want %v", got, gaps, want)
	}
	s, err = readText(load, text, Options{Year: 2026})
	check(t, err)
	// On day 100: -0.0392 + 0.32 - 0.702 + 0.21 + 1.24.
	got, _ = s.Slots(time.Date(2026, 4, 10, 0, 0, 0, 0, berlin), day, 1)
	if !near(got[0], 14*1.0288) {
		t.Errorf("with the seasonal factor: %v, want %v", got[0], 14*1.0288)
	}
}

func TestSlots(t *testing.T) {
	start := time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	at := func(minutes int) time.Time { return start.Add(time.Duration(minutes) * time.Minute) }
	s := &Series{Intervals: []Interval{
		{at(0), at(60), -0.4},
		{at(60), at(75), 1}, {at(75), at(90), 2}, {at(90), at(105), 3}, {at(105), at(120), 0},
		{at(135), at(180), 5},
	}}
	nan := math.NaN()
	for _, c := range []struct {
		from, minutes int
		want          []float64
		gaps          []Gap
	}{
		{0, 15, []float64{-0.4, -0.4, -0.4, -0.4, 1, 2, 3, 0, nan, 5}, []Gap{{at(120), at(135)}}},
		{-60, 60, []float64{nan, -0.4, 1.5, nan, nan}, []Gap{{at(-60), at(0)}, {at(120), at(240)}}},
		{50, 20, []float64{0.3, 1.75}, nil},
	} {
		got, gaps := s.Slots(at(c.from), time.Duration(c.minutes)*time.Minute, len(c.want))
		if slices.Compare(got, c.want) != 0 || !slices.Equal(gaps, c.gaps) {
			t.Errorf("%d-minute slots: %v with gaps %v; want %v with %v", c.minutes, got, gaps, c.want, c.gaps)
		}
	}
}
