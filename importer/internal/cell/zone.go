package cell

import (
	"fmt"
	"regexp"
	"strings"
	"sync"
	"time"
)

// abbreviations gives hours east of UTC. CST and IST are left out, as each
// stands for several zones.
var abbreviations = map[string]int{
	"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1,
	"cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3,
	"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7, "aest": 10, "aedt": 11,
}

var (
	numericOffset = regexp.MustCompile(`^(?:utc|gmt)? ?([-+])(\d{1,2}):?(\d\d)?(?: ?[a-z]{3,4}| ?[\[(].*)?$`)
	offsetInName  = regexp.MustCompile(`(?i)(?:utc|gmt) ?[-+]\d{1,2}(?::?\d\d)?`)
	placeInName   = regexp.MustCompile(`(?:Europe|America|Australia|Asia|Africa|Pacific|Atlantic)/[A-Za-z_]+`)
)

// zoneWords maps the names in headers, where "CET" means the zone with its
// summer time, to a place that keeps it.
var zoneWords = []struct {
	pattern *regexp.Regexp
	place   string
}{
	{regexp.MustCompile(`\b(?:ces?t|mes?z)\b|(?:time|date|start|end)cet\b`), "Europe/Brussels"},
	{regexp.MustCompile(`\bees?t\b`), "Europe/Helsinki"},
	{regexp.MustCompile(`\bwet\b`), "Europe/Lisbon"},
	{regexp.MustCompile(`\bbst\b|\buk (?:local )?time\b`), "Europe/London"},
	{regexp.MustCompile(`\butc|utc\b|\bgmt\b`), "UTC"},
}

// ParseOffset reads "+01:00", "UTC-5" or "(CEST)" as seconds east of UTC.
func ParseOffset(text string) (int, bool) {
	if text == "" {
		return 0, false
	}
	text = strings.Trim(strings.ToLower(text), "() ")
	if hours, ok := abbreviations[text]; ok {
		return hours * 3600, true
	}
	m := numericOffset.FindStringSubmatch(text)
	if m == nil {
		return 0, false
	}
	seconds := atoi(m[2])*3600 + atoi(m[3])*60
	ok := seconds <= 14*3600 && atoi(m[3]) < 60
	if m[1] == "-" {
		seconds = -seconds
	}
	return seconds, ok
}

// FindZone returns the time zone that a column's name or a title states, or nil.
func FindZone(text string) *time.Location {
	if place := placeInName.FindString(text); place != "" {
		if zone, err := time.LoadLocation(place); err == nil {
			return zone
		}
	}
	words := Words(text)
	for _, known := range zoneWords {
		if !known.pattern.MatchString(words) {
			continue
		}
		if seconds, ok := ParseOffset(offsetInName.FindString(Plain(text))); ok && known.place == "UTC" {
			return FixedZone(seconds)
		}
		if zone, err := time.LoadLocation(known.place); err == nil {
			return zone
		}
	}
	return nil
}

// fixedZones lets the millions of times in a file share their few zones.
var fixedZones sync.Map

// FixedZone returns a zone without summer time, named by its offset.
func FixedZone(seconds int) *time.Location {
	if seconds == 0 {
		return time.UTC
	}
	known, _ := fixedZones.Load(seconds)
	if zone, ok := known.(*time.Location); ok {
		return zone
	}
	name := fmt.Sprintf("UTC%+d", seconds/3600)
	if minutes := max(seconds, -seconds) / 60 % 60; minutes != 0 {
		name += fmt.Sprintf(":%02d", minutes)
	}
	zone := time.FixedZone(name, seconds)
	fixedZones.Store(seconds, zone)
	return zone
}

// Instants returns, in order, the instants at which the clocks of zone show
// wall, which is held as UTC: none in the hour that spring skips, two in the
// hour that autumn repeats.
func Instants(wall time.Time, zone *time.Location) []time.Time {
	var instants []time.Time
	for _, near := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(near).In(zone).Zone()
		t := wall.Add(-time.Duration(offset) * time.Second).In(zone)
		if _, actual := t.Zone(); actual == offset && (instants == nil || !instants[0].Equal(t)) {
			instants = append(instants, t)
		}
	}
	return instants
}

// Wall returns what the clocks show at t, held as UTC.
func Wall(t time.Time) time.Time {
	_, offset := t.Zone()
	return t.UTC().Add(time.Duration(offset) * time.Second)
}
