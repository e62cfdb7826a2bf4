// Package importer reads prices, load, temperatures and requests from the files that people
// really have.
//
// ReadPrices, ReadLoad and ReadTemperature return a Series of intervals, and ReadRequests a list
// of requests. Each comes with a Report of how the file was understood.
//
// One reader serves every file. It finds the table, chooses columns by what they
// measure, and takes units and time zones from their names. A layout adds only
// what one publisher's files leave unsaid. Options settle the rest.
//
// An ambiguous file is refused, with an error that names the option to set. If one
// reading is far likelier, it is taken with a warning, and so are implausible
// figures: show Report.Warnings to the user. A time that the file does not cover
// is a gap, and is never filled.
package importer

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/encoding/htmlindex"

	"offpeak/importer/internal/cell"
)

// Options settle what a file leaves open. A zero value means: work it out from
// the file. A column is given by its name, a part of its name, or its number.
type Options struct {
	// Column holds the prices, the load or a request's energy. It may also name
	// a bidding zone, or several columns of load joined by "+".
	Column string `yaml:"column,omitempty" json:"column,omitempty"`
	// TimeZone is that of the result, and of the file's times unless the file or
	// its publisher fixes theirs.
	TimeZone string `yaml:"time_zone,omitempty" json:"time_zone,omitempty"`
	// FileTimeZone is that of the file's times, whatever its header says.
	FileTimeZone string `yaml:"file_time_zone,omitempty" json:"file_time_zone,omitempty"`
	// Unit is that of Column, such as EUR/MWh, ct/kWh, kW or Wh.
	Unit string `yaml:"unit,omitempty" json:"unit,omitempty"`
	// DateOrder is dmy, mdy or ymd.
	DateOrder string `yaml:"date_order,omitempty" json:"date_order,omitempty"`
	// Decimal is point or comma.
	Decimal string `yaml:"decimal,omitempty" json:"decimal,omitempty"`
	// TimeColumn and EndColumn hold when a row begins and ends. Each may be a
	// date column and a time column joined by "+".
	TimeColumn string `yaml:"time_column,omitempty" json:"time_column,omitempty"`
	EndColumn  string `yaml:"end_column,omitempty" json:"end_column,omitempty"`
	// Where keeps only the rows that match each "column=value".
	Where []string `yaml:"where,omitempty" json:"where,omitempty"`
	// Encoding names the code page of a file that is not Unicode, such as
	// windows-1250. The default is windows-1252.
	Encoding string `yaml:"encoding,omitempty" json:"encoding,omitempty"`
	// Sheet names a workbook's sheet or a JSON list.
	Sheet string `yaml:"sheet,omitempty" json:"sheet,omitempty"`

	// Stamp says which end of its interval a row's only time marks: start or end.
	Stamp string `yaml:"stamp,omitempty" json:"stamp,omitempty"`
	// StepMinutes is the length of an interval for which the file gives one time.
	StepMinutes int `yaml:"step_minutes,omitempty" json:"step_minutes,omitempty"`
	// Readings says what a figure of load counts: interval or cumulative.
	Readings string `yaml:"readings,omitempty" json:"readings,omitempty"`
	// Sum adds up the meters of a file that holds several.
	Sum bool `yaml:"sum,omitempty" json:"sum,omitempty"`
	// Scale multiplies every value, for a currency or a number of homes.
	Scale float64 `yaml:"scale,omitempty" json:"scale,omitempty"`
	// Year is the one over which a standard profile is laid out.
	Year int `yaml:"year,omitempty" json:"year,omitempty"`
	// Static leaves out the seasonal factor of a standard profile.
	Static bool `yaml:"static,omitempty" json:"static,omitempty"`

	// MeterColumn names whose request a row is.
	MeterColumn string `yaml:"meter_column,omitempty" json:"meter_column,omitempty"`
	// PowerColumn holds the most power that a request can take.
	PowerColumn string `yaml:"power_column,omitempty" json:"power_column,omitempty"`

	// Currency is that of the site which the prices are for. It picks among
	// several in a file, unless Scale is set, which may be a rate of exchange.
	Currency string `yaml:"-" json:"-"`
	// PriceMax is that site's ceiling per kWh. Prices far from it get a warning,
	// and are refused if they are over 15 times as high in a unit that was assumed.
	PriceMax float64 `yaml:"-" json:"-"`

	// FlagPrefix makes messages name flags, such as --prices-unit for the prefix
	// "--prices-". Without it they name configuration keys.
	FlagPrefix string `yaml:"-" json:"-"`

	from, to time.Time // the period that a Source is read for, over which a standard profile is laid
}

// name spells an option as its user types it.
func (o Options) name(option string) string {
	switch {
	case o.FlagPrefix == "":
		return "`" + strings.ReplaceAll(option, "-", "_") + "`"
	case option == "time-zone":
		return "--time-zone" // one for all files of a command
	}
	return o.FlagPrefix + option
}

func (o Options) siteCurrency() string {
	if o.Scale != 0 {
		return ""
	}
	return o.Currency
}

func (o Options) validate() error {
	var faults []error
	check := func(ok bool, option, rule string, value any) {
		if !ok {
			faults = append(faults, fmt.Errorf("%s must be %s, not %#v", o.name(option), rule, value))
		}
	}
	oneOf := func(option, value string, choices ...string) {
		check(value == "" || slices.Contains(choices, value), option, strings.Join(choices, " or "), value)
	}
	const zoneRule = "a time zone such as Europe/Berlin or UTC+1"
	check(o.TimeZone == "" || loadZone(o.TimeZone) != nil, "time-zone", zoneRule, o.TimeZone)
	check(o.FileTimeZone == "" || loadZone(o.FileTimeZone) != nil, "file-time-zone", zoneRule, o.FileTimeZone)
	quantity := cell.FindUnit(o.Unit).Quantity
	check(o.Unit == "" || temperatureUnit(o.Unit) != "" || quantity != cell.Unknown && quantity != cell.Other, "unit", "a unit such as EUR/MWh, ct/kWh, kW or Wh", o.Unit)
	_, unknown := htmlindex.Get(o.Encoding)
	check(o.Encoding == "" || unknown == nil, "encoding", "a code page such as windows-1250", o.Encoding)
	oneOf("date-order", o.DateOrder, "dmy", "mdy", "ymd")
	oneOf("decimal", o.Decimal, "point", "comma")
	oneOf("stamp", o.Stamp, "start", "end")
	oneOf("readings", o.Readings, "interval", "cumulative")
	check(o.StepMinutes >= 0 && o.StepMinutes <= 24*60, "step-minutes", "from 1 to 1440", o.StepMinutes)
	check(!math.IsNaN(o.Scale) && !math.IsInf(o.Scale, 0), "scale", "a finite number", o.Scale)
	check(o.Year == 0 || o.Year >= 1970 && o.Year < 2100, "year", "from 1970 to 2099", o.Year)
	for _, condition := range o.Where {
		check(strings.Contains(condition, "="), "where", "column=value", condition)
	}
	return errors.Join(faults...)
}

// loadZone returns nil for no name and for an unknown one. The host's own zone
// is unknown, so that a file reads the same everywhere.
func loadZone(name string) *time.Location {
	if name == "" || name == "Local" {
		return nil
	}
	if zone, err := time.LoadLocation(name); err == nil {
		return zone
	}
	if seconds, ok := cell.ParseOffset(name); ok {
		return cell.FixedZone(seconds)
	}
	return nil
}
