package importer

import (
	"math"
	"testing"
	"time"
	_ "time/tzdata"

	"offpeak/test/testenv"
)

// A dayCheck is the number of values of a local day, and their sum in the file's unit.
type dayCheck struct {
	date   string
	values int
	sum    float64
}

// TestPublishedSeries reads files as their publishers serve them. The expected
// values were computed from those files by other means.
func TestPublishedSeries(t *testing.T) {
	price := func(perKWh float64) func(Interval) float64 {
		return func(in Interval) float64 { return in.Value * perKWh }
	}
	energy := func(perKWh float64) func(Interval) float64 {
		return func(in Interval) float64 { return in.Value * in.End.Sub(in.Start).Hours() * perKWh }
	}
	perMWh, inPence, inKW, inKWh, inWh := price(1000), price(100), price(1), energy(1), energy(1000)
	for _, c := range []struct {
		file, column     string
		inFileUnit       func(Interval) float64
		values, negative int
		least, most      float64
		days             []dayCheck
	}{
		{"prices/entsoe-old-fr-2022-hourly.csv", "", perMWh, 8760, 4, -1.44, 2987.78, []dayCheck{{"2022-03-27", 23, 4774.07}, {"2022-10-30", 25, 2915.56}}},
		{"prices/entsoe-old-de-lu-2024-hourly-unfinished-year.csv", "DE-LU", perMWh, 6647, 413, -135.45, 656.37, []dayCheck{{"2024-03-31", 23, 1275.24}, {"2024-05-12", 24, 42.75}}},
		{"prices/entsoe-new-fi-2025-mar-sep-oct-15min.csv", "FI", perMWh, 8832, 327, -10.01, 572.20, []dayCheck{{"2025-03-30", 92, 5326.52}, {"2025-10-26", 100, 684.24}}},
		{"prices/smard-2024-hourly.csv", "DE/LU", perMWh, 8784, 457, -135.45, 936.28, []dayCheck{{"2024-03-31", 23, 1275.24}, {"2024-05-12", 24, 42.75}, {"2024-10-27", 25, 2258.35}}},
		{"prices/smard-2024-dst-weekends-quarter-hour-rows.csv", "", perMWh, 144, 3, -0.01, 150.90, []dayCheck{{"2024-03-31", 23, 1275.24}, {"2024-10-27", 25, 2258.35}}},
		{"prices/nordpool-elspot-2019-hourly.csv", "Tr.heim", perMWh, 8760, 0, 1.38, 80.75, []dayCheck{{"2019-03-31", 23, 824.96}, {"2019-10-27", 25, 889.83}, {"2019-11-05", 24, 1022.72}}},
		{"prices/nordpool-api-se3-2024-11-05.json", "SE3", perMWh, 24, 0, 5.3, 215.86, []dayCheck{{"2024-11-05", 24, 1857.17}}},
		{"prices/energidataservice-dk2-2021-10-to-2022-10.csv", "", perMWh, 9216, 9, -1.97, 871, []dayCheck{{"2021-10-31", 25, 1052.880001}, {"2022-03-27", 23, 4198.54}}},
		{"prices/omie-marginalpdbc-20250915-hourly.1", "", perMWh, 24, 0, 2.5, 124, []dayCheck{{"2025-09-15", 24, 1605.13}}},
		{"prices/omie-marginalpdbc-20251026-15min-25h.1", "6", perMWh, 100, 0, 0.99, 105.43, []dayCheck{{"2025-10-26", 100, 5127.97}}},
		{"prices/omie-marginalpdbc-20260415-15min.1", "Spain", perMWh, 96, 23, -0.81, 152.24, []dayCheck{{"2026-04-15", 96, 5750.77}}},
		{"prices/omie-report-2020-03-29-23h.txt", "", perMWh, 23, 0, 14, 27.13, []dayCheck{{"2020-03-29", 23, 445.56}}},
		{"prices/awattar-at-2023-07-02-negative.json", "", perMWh, 24, 13, -500, 94.9, []dayCheck{{"2023-07-02", 24, -415.69}}},
		{"prices/awattar-at-2024-10-27-25h-last-hour-missing.json", "", perMWh, 24, 0, 39.99, 141.92, []dayCheck{{"2024-10-27", 24, 2166.90}}},
		{"prices/octopus-agile-2022-11-to-2023-12.csv", "Import", inPence, 19918, 170, -19.94, 82.14, []dayCheck{{"2023-03-26", 46, 1178.92}, {"2023-10-29", 48, 751.27}, {"2023-07-02", 48, 139.95}}},
		{"prices/energy-charts-de-lu-exaa-2023-15min.csv", "", perMWh, 35040, 2149, -149.99, 800, []dayCheck{{"2023-03-26", 92, 6626.02}, {"2023-10-29", 100, 2999.88}}},
		{"baseload/netz-noe-smart-meter-2023-15min.csv", "", inKWh, 9404, 0, 0, 2.48, []dayCheck{{"2023-01-15", 96, 57.064}, {"2023-03-26", 92, 13.974}}},
		{"baseload/uci-household-power-2006-12-1min.txt", "", inKW, 2203, 0, 0.202, 7.706, []dayCheck{{"2006-12-17", 1440, 3390.46}}},
		// Two of its 17,568 rows are zeros in the hour that the clocks skipped.
		{"baseload/ausgrid-customer12-2011-2012-reshaped.csv", "", inKW, 17566, 0, 0, 4.004, []dayCheck{{"2011-10-02", 46, 30.448}, {"2012-04-01", 48, 31.526}}},
		{"baseload/green-button-nist-sample-nine-days.xml", "", inWh, 216, 0, 273, 1365, []dayCheck{{"2014-01-01", 24, 21021}, {"2014-01-02", 24, 21021}}},
	} {
		t.Run(c.file, func(t *testing.T) {
			read := ReadPrices
			if c.file[0] == 'b' {
				read = ReadLoad
			}
			s, err := read(testenv.Shared(t, "data/"+c.file), Options{Column: c.column})
			if err != nil {
				t.Fatal(err)
			}
			negative, least, most := 0, math.Inf(1), math.Inf(-1)
			for _, in := range s.Intervals {
				least, most = min(least, c.inFileUnit(in)), max(most, c.inFileUnit(in))
				if in.Value < 0 {
					negative++
				}
			}
			if len(s.Intervals) != c.values || negative != c.negative || !near(least, c.least) || !near(most, c.most) {
				t.Errorf("%d values, %d negative, from %v to %v; want %d, %d, %v, %v", len(s.Intervals), negative, least, most, c.values, c.negative, c.least, c.most)
			}
			checkDays(t, s, c.inFileUnit, c.days...)
		})
	}

	t.Run("cumulative", func(t *testing.T) {
		s, err := ReadLoad(testenv.Shared(t, "data/baseload/opsd-konstanz-residential4-2016-hourly-cumulative.csv"), Options{})
		if err != nil {
			t.Fatal(err)
		}
		checkDays(t, s, inKWh, dayCheck{"2016-03-27", 23, 11.005}, dayCheck{"2016-10-30", 25, 10.593})
		if len(s.Report.Gaps) == 0 {
			t.Error("its empty readings are not reported as gaps")
		}
	})
	t.Run("standard profile", func(t *testing.T) {
		path := testenv.Shared(t, "data/baseload/bdew-h25-standard-profile.csv")
		s, err := ReadLoad(path, Options{Year: 2025, Static: true})
		if err != nil {
			t.Fatal(err)
		}
		checkDays(t, s, inKWh, dayCheck{"2025-01-15", 96, 2476.45}, dayCheck{"2025-07-06", 96, 3361.232})
		s, err = ReadLoad(path, Options{Year: 2025, Column: "Januar/WT"})
		if err != nil || len(s.Intervals) != 96 {
			t.Fatalf("one column: %v", err)
		}
		checkDays(t, s, inKWh, dayCheck{"2025-01-02", 96, 2476.45})
	})
}

func checkDays(t *testing.T, s *Series, value func(Interval) float64, days ...dayCheck) {
	t.Helper()
	for _, want := range days {
		got := dayCheck{date: want.date}
		for _, in := range s.Intervals {
			if in.Start.Format(time.DateOnly) == want.date {
				got.values++
				got.sum += value(in)
			}
		}
		if got.values != want.values || !near(got.sum, want.sum) {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-6 }

func TestPublishedChargingLogs(t *testing.T) {
	for _, c := range []struct {
		file                        string
		sessions, meters, unplanned int
		energyKWh                   float64
		day                         dayCheck
	}{
		{"norway-trondheim-apartments-2018-2020.csv", 6878, 97, 34 + 17, 87493.28, dayCheck{"2019-11-05", 38, 491.81}},
		{"uk-dft-domestic-2017-sample.csv", 5000, 1399, 0, 38276.93, dayCheck{"2017-12-31", 10, 91.5}},
	} {
		t.Run(c.file, func(t *testing.T) {
			l, err := ReadRequests(testenv.Shared(t, "data/charging/"+c.file), Options{})
			if err != nil {
				t.Fatal(err)
			}
			meters, unplanned, energyKWh, day := map[string]bool{}, 0, 0.0, dayCheck{date: c.day.date}
			for _, r := range l.Requests {
				meters[r.Meter] = true
				energyKWh += r.EnergyKWh
				if r.Problem != "" {
					unplanned++
				}
				if r.Earliest.Format(time.DateOnly) == day.date {
					day.values++
					day.sum += r.EnergyKWh
				}
			}
			if len(l.Requests) != c.sessions || len(meters) != c.meters || unplanned != c.unplanned || !near(energyKWh, c.energyKWh) ||
				day.values != c.day.values || !near(day.sum, c.day.sum) {
				t.Errorf("got %d sessions, %d meters, %d with a problem, %v kWh, %v; want %v", len(l.Requests), len(meters), unplanned, energyKWh, day, c)
			}
		})
	}
}
