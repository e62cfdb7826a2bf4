// Package effect compares a site's managed homes with its control group, by what was metered.
//
// Homes are what is drawn at random, and one home's days resemble each other. So every interval
// comes from the spread between homes, however many days and readings there are.
package effect

import (
	"fmt"
	"math"

	"offpeak/internal/cycle"
)

// Report is the comparison over a period.
type Report struct {
	Site         string             `json:"site"`
	ControlGroup cycle.ControlGroup `json:"control_group"`
	From         cycle.Date         `json:"from,omitempty"`
	To           cycle.Date         `json:"to,omitempty"`
	Days         int                `json:"days" doc:"Days that were compared. With 0, no day with readings had a control group"`
	DaysLeftOut  int                `json:"days_left_out" doc:"Days with readings that had another control group, or none"`
	Control      Group              `json:"control"`
	Managed      Group              `json:"managed"`
	PeakHomes    int                `json:"peak_homes" doc:"How many homes of each group share a peak in peak_per_home"`
	Measures     []Comparison       `json:"measures" doc:"Those of which both groups have data"`
	Hours        []Hour             `json:"hours" doc:"Mean load per home, by hour of the day"`
}

// Group says how much is known of one group.
type Group struct {
	Homes     int `json:"homes" doc:"Homes with readings"`
	WholeDays int `json:"whole_days" doc:"Days of those homes of which at least 90 % was read, added up"`
}

// Comparison is one figure for both groups.
type Comparison struct {
	ID         string    `json:"id"`
	Name       string    `json:"name"`
	Unit       string    `json:"unit"`
	Control    float64   `json:"control"`
	Managed    float64   `json:"managed"`
	Difference float64   `json:"difference" doc:"Managed less control"`
	Interval   *Interval `json:"interval,omitempty" doc:"The difference's 95 % confidence interval. Absent if a group has under 5 homes with data, or no home differs from its group"`
}

// Hour is the comparison of load in one hour of the day.
type Hour struct {
	Hour int `json:"hour"`
	Comparison
}

// Interval is a 95 % confidence interval.
type Interval struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// The IDs of a report's measures.
const (
	PeakPerHome = "peak_per_home"
	OwnPeak     = "own_peak"
	Energy      = "energy"
	Bill        = "bill"
	Price       = "price"
	Overrides   = "overrides"
)

// Decimals returns how many are worth showing.
func (c Comparison) Decimals() int {
	switch c.ID {
	case Price:
		return 4
	case Energy, Overrides:
		return 1
	}
	return 2
}

// Finding says in a word where the managed homes' figure lies.
func (c Comparison) Finding() string {
	switch {
	case c.Interval == nil:
		return "cannot tell"
	case c.Interval.High < 0:
		return "lower"
	case c.Interval.Low > 0:
		return "higher"
	}
	return "within chance"
}

// Clear reports whether the interval leaves out zero.
func (c Comparison) Clear() bool {
	return c.Interval != nil && (c.Interval.High < 0 || c.Interval.Low > 0)
}

// Summary says in a sentence what was found about the peak.
func (r Report) Summary() string {
	if len(r.Measures) == 0 || r.Measures[0].ID != PeakPerHome || r.Measures[0].Interval == nil {
		return fmt.Sprintf("Nothing can be said about the peak yet: it takes %d homes in each group with whole days of readings, each of an hour or less.", leastHomes)
	}
	peak := r.Measures[0]
	if !peak.Clear() {
		return fmt.Sprintf("No effect on the peak has been shown: the difference lies between %+.2f and %+.2f kW per home.", peak.Interval.Low, peak.Interval.High)
	}
	low, high := math.Abs(peak.Interval.Low), math.Abs(peak.Interval.High)
	return fmt.Sprintf("The managed homes' peak is %.2f kW per home %s than the control group's %.2f (95 %% interval %.2f to %.2f).",
		math.Abs(peak.Difference), peak.Finding(), peak.Control, min(low, high), max(low, high))
}
