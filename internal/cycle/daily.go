package cycle

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"
)

// Daily is a value by time of day, on the site's wall clock. Each holds from its key,
// such as "07:00", until the next, and the last holds on past midnight.
type Daily map[string]float64

const day = 24 * time.Hour

func formatClock(clock time.Duration) string {
	return fmt.Sprintf("%02d:%02d", int(clock.Hours()), int(clock.Minutes())%60)
}

// UnmarshalYAML also reads one number, or a list that divides the day evenly.
func (d *Daily) UnmarshalYAML(node *yaml.Node) error {
	var byClock map[string]*float64
	var list []*float64
	var err error
	switch node.Kind {
	case yaml.MappingNode:
		err = node.Decode(&byClock)
	case yaml.SequenceNode:
		err = node.Decode(&list)
	default:
		list = []*float64{nil}
		err = node.Decode(&list[0])
	}
	if err != nil || len(list)+len(byClock) == 0 || slices.Contains(list, nil) || slices.Contains(slices.Collect(maps.Values(byClock)), nil) {
		return errors.New(`must be a number, or numbers by time of day such as {"07:00": 4.6, "21:00": 3}`)
	}
	if len(list) > 0 && (24*60)%len(list) != 0 {
		return fmt.Errorf("must divide the day evenly, as 24 or 96 numbers do, got %d", len(list))
	}
	*d = Daily{}
	for i, value := range list {
		(*d)[formatClock(day/time.Duration(len(list))*time.Duration(i))] = *value
	}
	for clock, value := range byClock {
		(*d)[clock] = *value
	}
	return nil
}

// validate checks the times, and that no value is below least.
func (d Daily) validate(field string, site Site, least float64) error {
	seen := map[time.Duration]bool{}
	for _, text := range slices.Sorted(maps.Keys(d)) {
		clock, ok := parseClock(text)
		switch value := d[text]; {
		case !ok || clock%site.Slot() != 0:
			return refuse(field, "times must be %s at which a slot starts, got %s", clockRule, quote(text))
		case seen[clock%day]:
			return refuse(field, "has two values for %s", formatClock(clock%day))
		case !finite(value):
			return refuse(field, "must be a finite number, got %g", value)
		case value < least:
			return refuse(field, "must be %g or more, got %g", least, value)
		}
		seen[clock%day] = true
	}
	return nil
}

// over returns the value in each of n slots from start on, or nil if there are none.
func (d Daily) over(site Site, start time.Time, n int) []float64 {
	if len(d) == 0 {
		return nil
	}
	byClock := make(map[time.Duration]float64, len(d))
	for text, value := range d {
		clock, _ := parseClock(text)
		byClock[clock%day] = value
	}
	clocks, values := slices.Sorted(maps.Keys(byClock)), make([]float64, n)
	start = start.In(site.Location())
	for t := range values {
		i, exact := slices.BinarySearch(clocks, timeOfDay(start.Add(time.Duration(t)*site.Slot())))
		if !exact {
			i = (i + len(clocks) - 1) % len(clocks)
		}
		values[t] = byClock[clocks[i]]
	}
	return values
}
