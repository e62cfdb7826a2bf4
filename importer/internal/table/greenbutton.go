package table

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
)

// An espiEntry is one Atom entry of a Green Button (NAESB ESPI) feed.
type espiEntry struct {
	Links []struct {
		Rel  string `xml:"rel,attr"`
		Href string `xml:"href,attr"`
	} `xml:"link"`
	Type *espiType `xml:"content>ReadingType"`
	Zone *struct {
		Offset int `xml:"tzOffset"`
		Summer int `xml:"dstOffset"`
	} `xml:"content>LocalTimeParameters"`
	Readings []struct {
		Start    int64  `xml:"timePeriod>start"`
		Duration int64  `xml:"timePeriod>duration"`
		Value    string `xml:"value"`
	} `xml:"content>IntervalBlock>IntervalReading"`
}

type espiType struct {
	Unit     int `xml:"uom"`
	Exponent int `xml:"powerOfTenMultiplier"`
	Flow     int `xml:"flowDirection"`
}

var (
	espiUnits = map[int]string{72: "Wh", 38: "W"}
	espiFlows = map[int]string{0: "import", 1: "import", 4: "net", 19: "export"}
	// americanZones are by standard hours from UTC, for feeds with summer time.
	americanZones = map[int]string{-4: "America/Halifax", -5: "America/New_York", -6: "America/Chicago",
		-7: "America/Denver", -8: "America/Los_Angeles", -9: "America/Anchorage"}
)

func decodeGreenButton(text []byte) ([]*Table, error) {
	var feed struct {
		Entries []espiEntry `xml:"entry"`
	}
	if err := newXMLDecoder(text).Decode(&feed); err != nil {
		return nil, err
	}
	t := &Table{Format: "Green Button XML", Typed: true, Header: []string{"start", "end", "IntervalReading value", "unit", "flow", "meter"}}
	for _, entry := range feed.Entries {
		if entry.Zone != nil {
			t.Zone = cell.FixedZone(entry.Zone.Offset).String()
			if place := americanZones[entry.Zone.Offset/3600]; place != "" && entry.Zone.Summer != 0 {
				t.Zone = place
			}
		}
		if len(entry.Readings) == 0 {
			continue
		}
		meter, _, _ := strings.Cut(entry.link("self")+entry.link("up"), "/IntervalBlock")
		kind := readingType(feed.Entries, meter)
		unit, electric := espiUnits[kind.Unit]
		if !electric && kind.Unit != 0 {
			continue
		}
		for _, reading := range entry.Readings {
			value := reading.Value
			if raw, err := strconv.ParseFloat(strings.TrimSpace(value), 64); err == nil {
				value = fmt.Sprint(cell.Round(raw * math.Pow10(kind.Exponent)))
			}
			t.add(len(t.Rows)+1, []string{
				spellUTC(time.Unix(reading.Start, 0)), spellUTC(time.Unix(reading.Start+reading.Duration, 0)),
				value, unit, espiFlows[kind.Flow], meter[max(0, strings.Index(meter, "UsagePoint/")):],
			})
		}
	}
	return []*Table{t}, nil
}

func (e espiEntry) link(rel string) string {
	for _, link := range e.Links {
		if link.Rel == rel {
			return link.Href
		}
	}
	return ""
}

// readingType follows the links from a meter reading to its type. Where they
// lead nowhere, it is the feed's only type, or else unknown.
func readingType(entries []espiEntry, meter string) espiType {
	var related []string
	var types []espiEntry
	for _, entry := range entries {
		if entry.Type != nil {
			types = append(types, entry)
		}
		if entry.link("self") == meter {
			for _, link := range entry.Links {
				related = append(related, link.Href)
			}
		}
	}
	for _, entry := range types {
		if len(types) == 1 || slices.Contains(related, entry.link("self")) {
			return *entry.Type
		}
	}
	return espiType{}
}

func spellUTC(t time.Time) string { return t.UTC().Format(time.RFC3339) }
