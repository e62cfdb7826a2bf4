package neighbourhood

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/test/testenv"
)

// A sample is what one source says: a figure for each row of a table.
type sample struct {
	name    string
	figures []float64
}

// A figure names a row, and says how far the generator may be from the file that it was drawn from.
type figure struct {
	name      string
	tolerance float64
}

// compare prints a table for docs/methods/neighbourhood.md. The first sample is the generator's, and the second its source.
func compare(t *testing.T, figures []figure, samples ...sample) {
	t.Helper()
	var table strings.Builder
	table.WriteString("\n| |")
	for _, s := range samples {
		fmt.Fprintf(&table, " %s |", s.name)
	}
	table.WriteString("\n|---|" + strings.Repeat("--:|", len(samples)))
	for i, f := range figures {
		fmt.Fprintf(&table, "\n| %s |", f.name)
		for _, s := range samples {
			fmt.Fprintf(&table, " %.1f |", s.figures[i])
		}
		if got, want := samples[0].figures[i], samples[1].figures[i]; !(math.Abs(got-want) <= f.tolerance) {
			t.Errorf("%s: %.2f is further than %g from the %.2f of %s", f.name, got, f.tolerance, want, samples[1].name)
		}
	}
	if testing.Verbose() {
		fmt.Println(table.String())
	}
}

// aYear returns 200 homes that have everything, and the noons of 2025.
func aYear(t *testing.T) (*Neighbourhood, []time.Time) {
	n := generate(t, func(c *Config) { c.Cars, c.HeatPumps, c.Dishwashers, c.Washers = 1, 1, 1, 1 })
	var days []time.Time
	for day := date(t, "Europe/Berlin", 2025, time.January, 1); day.Year() == 2025; day = day.AddDate(0, 0, 1) {
		days = append(days, day)
	}
	return n, days
}

func needsOf(n *Neighbourhood, days []time.Time, device string) (needs []cycle.Request) {
	for _, home := range n.Homes {
		for _, day := range days {
			needs = append(needs, slices.DeleteFunc(home.Needs(day), func(need cycle.Request) bool { return !strings.HasPrefix(need.ID, device) })...)
		}
	}
	return needs
}

// partsOfDay names the parts of the day into which the tables divide it.
func partsOfDay(format string, tolerance float64) (figures []figure) {
	for hour := 0; hour < 24; hour += 3 {
		figures = append(figures, figure{fmt.Sprintf(format, hour, hour+3), tolerance})
	}
	return figures
}

func TestResemblesChargingLogs(t *testing.T) {
	describe := func(name string, sessions []cycle.Request) sample {
		figures := make([]float64, 8)
		var energies, stays []float64
		var total float64
		for _, s := range sessions {
			figures[s.Earliest.Hour()/3] += 100 / float64(len(sessions))
			energies, stays = append(energies, s.EnergyKWh), append(stays, s.Deadline.Sub(s.Earliest).Hours())
			total += s.EnergyKWh
		}
		figures = append(figures, total/float64(len(sessions)))
		for _, values := range [][]float64{energies, stays} {
			slices.Sort(values)
			figures = append(figures, values[len(values)/10], values[len(values)/2], values[len(values)*9/10])
		}
		return sample{name, figures}
	}
	logged := func(name, file, zone string) sample {
		list, err := importer.ReadRequests(testenv.Shared(t, "data/charging/"+file), importer.Options{TimeZone: zone})
		if err != nil {
			t.Fatal(err)
		}
		var sessions []cycle.Request
		for _, r := range list.Requests {
			if r.Problem == "" {
				sessions = append(sessions, cycle.Request{Earliest: r.Earliest.In(list.Zone), Deadline: r.Deadline, EnergyKWh: r.EnergyKWh})
			}
		}
		return describe(name, sessions)
	}
	trondheim := logged("Trondheim", "norway-trondheim-apartments-2018-2020.csv", "Europe/Oslo")
	britain := logged("UK, not fitted", "uk-dft-domestic-2017-sample.csv", "Europe/London")
	n, days := aYear(t)
	compare(t, append(partsOfDay("Plug-ins %02d–%02d h, %%", 1),
		figure{"Energy, mean, kWh", 1}, figure{"Energy, 10th percentile", 1.5}, figure{"Energy, median", 1.5}, figure{"Energy, 90th percentile", 3},
		figure{"Stay, 10th percentile, h", 0.5}, figure{"Stay, median", 1.5}, figure{"Stay, 90th percentile", 3},
	), describe("Generated", needsOf(n, days, "car")), trondheim, britain)
}

func measured(t *testing.T, file string, options importer.Options) []importer.Interval {
	t.Helper()
	series, err := importer.ReadLoad(testenv.Shared(t, "data/baseload/"+file), options)
	if err != nil {
		t.Fatal(err)
	}
	for i := range series.Intervals {
		series.Intervals[i].Start = series.Intervals[i].Start.In(series.Zone)
	}
	return series.Intervals
}

// meanKW returns the mean of the intervals that begin at a picked time.
func meanKW(intervals []importer.Interval, pick func(time.Time) bool) float64 {
	var kwh, hours float64
	for _, in := range intervals {
		if length := in.End.Sub(in.Start).Hours(); pick(in.Start) {
			kwh, hours = kwh+in.Value*length, hours+length
		}
	}
	return kwh / hours
}

func always(time.Time) bool { return true }

func sampled(days []time.Time, kw func(time.Time) float64) (intervals []importer.Interval) {
	for t := wallClock(days[0], 0); t.Before(wallClock(days[len(days)-1], 24)); t = t.Add(Step) {
		intervals = append(intervals, importer.Interval{Start: t, End: t.Add(Step), Value: kw(t)})
	}
	return intervals
}

func TestResemblesHouseholdLoad(t *testing.T) {
	describe := func(name string, load []importer.Interval) sample {
		s, mean := sample{name: name}, meanKW(load, always)
		for part := range 8 {
			s.figures = append(s.figures, 100/8.0*meanKW(load, func(t time.Time) bool { return t.Hour()/3 == part })/mean)
		}
		weekend := func(t time.Time) bool { return t.Weekday() == time.Saturday || t.Weekday() == time.Sunday }
		january := func(t time.Time) bool { return t.Month() == time.January }
		s.figures = append(s.figures, 100*meanKW(load, weekend)/mean, 100*meanKW(load, january)/mean, 24*mean)
		return s
	}
	standard := describe("BDEW H25", measured(t, "bdew-h25-standard-profile.csv", importer.Options{Year: 2025, Scale: Default().BaseKWhPerYear / 1e6}))
	austria := describe("A home in Austria, January to April, not fitted", measured(t, "netz-noe-smart-meter-2023-15min.csv", importer.Options{}))
	sydney := describe("A home in Sydney, not fitted", measured(t, "ausgrid-customer12-2011-2012-reshaped.csv",
		importer.Options{Column: "GC", Unit: "kW", TimeZone: "Australia/Sydney"}))
	n, days := aYear(t)
	generated := sampled(days, func(t time.Time) (kw float64) {
		for i := range n.Homes {
			kw += n.Homes[i].BaseKW(t) / float64(len(n.Homes))
		}
		return kw
	})
	compare(t, append(partsOfDay("Energy %02d–%02d h, %%", 0.5),
		figure{"Weekends, % of the mean", 3}, figure{"January, % of the mean", 3}, figure{"A day, kWh", 0.5},
	), describe("Generated", generated), standard, austria, sydney)
}

func TestResemblesSubMeters(t *testing.T) {
	in := func(month time.Month) func(time.Time) bool {
		return func(t time.Time) bool { return t.Month() == month }
	}
	subMeter := func(name string) []importer.Interval {
		return measured(t, "opsd-konstanz-residential4-2016-hourly-cumulative.csv", importer.Options{Column: "DE_KN_residential4_" + name, TimeZone: "Europe/Berlin"})
	}
	heat, sun := subMeter("heat_pump"), subMeter("pv")
	var panelsKW float64
	for _, hour := range sun {
		panelsKW = max(panelsKW, hour.Value)
	}
	house := sample{"Konstanz", []float64{
		24 * meanKW(heat, in(time.January)), 24 * meanKW(heat, in(time.April)), 24 * meanKW(heat, in(time.July)),
		24 * 7 * meanKW(subMeter("dishwasher"), always), 24 * 7 * meanKW(subMeter("washing_machine"), always),
		24 * meanKW(sun, in(time.January)) / panelsKW, 24 * meanKW(sun, in(time.July)) / panelsKW,
	}}

	n, days := aYear(t)
	dailyKWh := func(device string, pick func(time.Time) bool) (kwh float64) {
		picked := slices.DeleteFunc(slices.Clone(days), func(t time.Time) bool { return !pick(t) })
		for _, need := range needsOf(n, picked, device) {
			kwh += need.EnergyKWh
			for _, kw := range need.ProfileKW {
				kwh += kw * Step.Hours()
			}
		}
		return kwh / float64(len(picked)*len(n.Homes))
	}
	sun, panelsKW = sampled(days, n.SolarKW), 0
	for _, home := range n.Homes {
		panelsKW += home.solarKW
	}
	compare(t, []figure{
		{"Heat pump in January, kWh a day", 2}, {"in April", 1.5}, {"in July", 0.1},
		{"Dishwasher, kWh a week", 0.3}, {"Washer, kWh a week", 0.3},
		{"Solar in January, kWh a day per kW", 0.3}, {"in July", 0.7},
	}, sample{"Generated", []float64{
		dailyKWh("heat", in(time.January)), dailyKWh("heat", in(time.April)), dailyKWh("heat", in(time.July)),
		7 * dailyKWh("dishwasher", always), 7 * dailyKWh("washer", always),
		24 * meanKW(sun, in(time.January)) / panelsKW, 24 * meanKW(sun, in(time.July)) / panelsKW,
	}}, house)
}
