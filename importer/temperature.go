package importer

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// ReadTemperature reads outdoor temperatures, in °C, from a file, an archive or a folder.
func ReadTemperature(path string, options Options) (*Series, error) {
	return readSeriesAt(path, temperatures, options)
}

// Temperature is as Prices, for outdoor temperatures.
func (s Source) Temperature(ctx context.Context, from, to time.Time) (*Series, error) {
	return s.read(ctx, temperatures, from, to)
}

const (
	celsius, fahrenheit, kelvin = "°C", "°F", "K"
	// No home stands where it is colder or warmer. Stations mark a missing value as -999 or 99.9.
	coldestCelsius, warmestCelsius = -65, 55
	zeroCelsiusInKelvin            = 273.15
)

var (
	temperatureWords = regexp.MustCompile(`temp|celsius|fahrenheit|\bt2m\b|\btt tu\b|\blampotila`)
	notTheAirWords   = regexp.MustCompile(`dew|taupunkt|apparent|feels|soil|boden|wet|water|indoor|inside|room|\bmin|\bmax|quality|flag`)
	temperatureUnits = map[string]*regexp.Regexp{
		celsius:    regexp.MustCompile(`(?i)°\s?c\b|℃|celsius|\bdeg ?c\b|(^|[(\[_ ])c([)\]]|$)`),
		fahrenheit: regexp.MustCompile(`(?i)°\s?f\b|℉|fahrenheit|\bdeg ?f\b|(^|[(\[_ ])f([)\]]|$)`),
		kelvin:     regexp.MustCompile(`(?i)kelvin|(^|[(\[_ ])k([)\]]|$)`),
	}
)

// temperatureUnit returns the unit that a text names, or "".
func temperatureUnit(text string) string {
	for _, unit := range []string{celsius, fahrenheit, kelvin} {
		if temperatureUnits[unit].MatchString(text) {
			return unit
		}
	}
	return ""
}

func (r *reader) temperatureColumn(columns []*column, wanted string) ([]*column, error) {
	named := filter(columns, func(c *column) bool { return temperatureWords.MatchString(c.words) || temperatureUnit(c.name) != "" })
	if named == nil && wanted == "" && len(measuring(columns, cell.Unknown)) != 1 {
		return nil, fmt.Errorf("none of the columns %s is named as a temperature; choose one with %s", namesOf(columns), r.options.name("column"))
	}
	columns = preferring(preferring(columns, measuring(columns, cell.Unknown, cell.Other)), named)
	columns = preferring(columns, without(columns, notTheAirWords))
	if len(columns) > 1 {
		return nil, fmt.Errorf("several columns could hold the temperature; choose with %s among %s", r.options.name("column"), namesOf(columns))
	}
	return columns, nil
}

// temperatureFigures returns a reader of a column, which leaves the figures in their unit.
func (r *reader) temperatureFigures(c *column) (*figures, error) {
	f := r.figures(c)
	example, _ := cell.ParseNumber(strings.Join(c.examples[:min(1, len(c.examples))], ""))
	origin := "as the file says"
	f.unit.Name = cmp.Or(temperatureUnit(example.Unit), temperatureUnit(c.name))
	if r.options.Unit != "" {
		f.unit.Name, origin = temperatureUnit(r.options.Unit), "from "+r.options.name("unit")
	}
	if f.unit.Name == "" && r.options.Unit != "" {
		return nil, fmt.Errorf("%s: %s is not a unit of temperature; those are C, F and K", r.options.name("unit"), r.options.Unit)
	}
	if f.unit.Name == "" {
		f.unit.Name, origin = celsius, "assumed"
		if quantile(r.typicalSizes(f, nil), 0.5) > zeroCelsiusInKelvin+coldestCelsius {
			f.unit.Name = kelvin
		}
		r.report.assume("the file gives no unit for %s, so %s was assumed; if not, set %s", c, f.unit.Name, r.options.name("unit"))
	}
	r.report.Unit = f.unit.Name + ", " + origin
	return f, nil
}

// inCelsius converts intervals, and leaves out those that no weather has.
func (r *reader) inCelsius(intervals []Interval, values *figures) ([]Interval, error) {
	for i, in := range intervals {
		switch values.unit.Name {
		case fahrenheit:
			intervals[i].Value = cell.Round((in.Value - 32) / 1.8)
		case kelvin:
			intervals[i].Value = cell.Round(in.Value - zeroCelsiusInKelvin)
		}
	}
	all := len(intervals)
	intervals = slices.DeleteFunc(intervals, func(in Interval) bool {
		value := in.Value * cmp.Or(r.options.Scale, 1)
		return value < coldestCelsius || value > warmestCelsius
	})
	switch odd := all - len(intervals); {
	case 2*odd > all:
		return nil, fmt.Errorf("most of %s is outside %d to %d °C; check %s, or set %s to 0.1 for tenths of a degree",
			values.column, coldestCelsius, warmestCelsius, r.options.name("unit"), r.options.name("scale"))
	case odd > 0:
		r.report.warn("%d temperatures outside %d to %d °C were left out", odd, coldestCelsius, warmestCelsius)
	}
	return intervals, nil
}
