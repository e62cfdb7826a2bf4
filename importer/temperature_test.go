package importer

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestTemperaturesAreReadInCelsius(t *testing.T) {
	hours := func(header string, values ...string) string {
		for i, value := range values {
			header += "\n2026-01-14T0" + string(rune('0'+i)) + ":00Z," + value
		}
		return header
	}
	for _, c := range []struct {
		name, text string
		options    Options
		want       []float64
		says       string
	}{
		{name: "celsius", text: hours("time,temperature_c", "-3.5", "-4", "0"), want: []float64{-3.5, -4, 0}},
		{name: "beside other weather", text: hours("time,Dew point (°C),Air temperature (°C),Wind (m/s)", "1,2,3", "1,4,3"), want: []float64{2, 4}},
		{name: "fahrenheit", text: hours("time,Temp (°F)", "32", "50"), want: []float64{0, 10}},
		{name: "fahrenheit by option", text: hours("time,temp", "32", "50"), options: Options{Unit: "F"}, want: []float64{0, 10}},
		{name: "kelvin by size", text: hours("time,t2m", "273.15", "275.15"), want: []float64{0, 2}, says: "K was assumed"},
		{name: "a missing value", text: hours("time,temperature", "1", "-999", "3"), want: []float64{1, 3}, says: "1 temperatures outside"},
		{name: "tenths", text: hours("time,temperature", "120", "135"), says: "tenths of a degree"},
		{name: "tenths scaled", text: hours("time,temperature", "120", "130"), options: Options{Scale: 0.1}, want: []float64{12, 13}},
		{name: "a file of load", text: hours("time,power_kw", "1", "2"), says: "is named as a temperature"},
		{name: "a wrong unit", text: hours("time,temp", "1", "2"), options: Options{Unit: "kW"}, says: "not a unit of temperature"},
		{
			name: "lists in JSON", want: []float64{1.5, -2}, options: Options{TimeZone: "UTC"},
			text: `{"latitude": 52.5, "hourly_units": {"time": "iso8601", "temperature_2m": "°C"},
				"hourly": {"time": ["2026-01-14T00:00", "2026-01-14T01:00"], "temperature_2m": [1.5, -2.0]}}`,
		},
	} {
		path := filepath.Join(t.TempDir(), "weather")
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		var got []float64
		var said string
		if series, err := ReadTemperature(path, c.options); err != nil {
			said = err.Error()
		} else {
			said = strings.Join(series.Report.Warnings, "\n")
			for _, in := range series.Intervals {
				got = append(got, in.Value)
			}
		}
		if !slices.Equal(got, c.want) || !strings.Contains(said, c.says) {
			t.Errorf("%s: got %v and %q, want %v and %q", c.name, got, said, c.want, c.says)
		}
	}
}
