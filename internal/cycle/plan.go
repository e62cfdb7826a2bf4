package cycle

import (
	"fmt"
	"slices"
	"time"
)

// Plan is what one run of the planner published and expected. It is small
// whatever the size of the site; a [Record] has the rest.
type Plan struct {
	// ID is the date and the revision, such as 2026-03-29.1.
	ID string `json:"id"`
	Horizon
	// Revision counts the plans for Date from 1. The highest is the day's plan.
	Revision int       `json:"revision"`
	Created  time.Time `json:"created"`
	Currency string    `json:"currency"`
	PriceMax float64   `json:"price_max"`
	PeakCost float64   `json:"peak_cost"`
	// MonthPeak is set if PeakCost is paid once a month. The outcomes then count only a peak beyond it.
	MonthPeak     *MonthPeak `json:"month_peak,omitempty"`
	FeederLimitKW float64    `json:"feeder_limit_kw,omitempty"`
	// AveragePrice is the site's, if it has one.
	AveragePrice *float64 `json:"average_price,omitempty"`
	// ControlGroup is the one that holds on Date, whatever the site's has become.
	ControlGroup ControlGroup `json:"control_group,omitzero"`

	Method string `json:"method"`
	CutOff bool   `json:"cut_off,omitempty"`
	// Fallback says why the solver's own result did not go out, if it did not.
	Fallback string `json:"fallback,omitempty"`
	// SpotStandIn is set if some of the day's spot prices were missing. Notes
	// then says what stood in.
	SpotStandIn    bool     `json:"spot_stand_in,omitempty"`
	Notes          []string `json:"notes,omitempty"`
	Bound          float64  `json:"bound"`
	Gap            float64  `json:"gap"`
	UnguidedPeakKW float64  `json:"unguided_peak_kw"`
	Households     int      `json:"households"`
	Devices        int      `json:"devices"`

	// Prices and the three that follow have one value per slot of the horizon.
	Prices      []float64 `json:"prices"`
	Spot        []float64 `json:"spot"`
	BaseLoadKW  []float64 `json:"base_load_kw"`
	OtherLoadKW []float64 `json:"other_load_kw"`
	// OutdoorCelsius is like them, or nil if the site has no feed for it.
	OutdoorCelsius []float64 `json:"outdoor_celsius,omitempty"`
	// Lead is the prices from Created to Start, which went out with the plan.
	Lead Curve `json:"lead,omitzero"`

	// Expectation is nil if the site does not forecast.
	Expectation *Expectation `json:"expectation,omitempty"`

	// Planned and BaseCase are means over the expected days, if the plan Expects any. Bound,
	// Gap and UnguidedPeakKW are then of the known requests alone.
	Planned  Outcome `json:"planned"`
	BaseCase Outcome `json:"base_case"`
	// Gain is ProvenGain, for those who read the JSON. Plans from store format 1 lack it.
	Gain *PlanGain `json:"gain,omitempty"`
}

// Expects reports whether the plan reckoned with requests that had not come yet.
func (p Plan) Expects() bool { return p.Expectation != nil && p.Expectation.Scenarios > 0 }

// Outcome is what prices and schedules come to over a whole horizon. The
// horizons of two days overlap, so outcomes do not add up over days.
type Outcome struct {
	LoadKW        []float64 `json:"load_kw"` // on the feeder, per slot
	PeakKW        float64   `json:"peak_kw"`
	NetRevenue    float64   `json:"net_revenue"`
	Bill          float64   `json:"bill"`
	Inconvenience float64   `json:"inconvenience"`
}

// PlanID names the given revision of a day's plan.
func PlanID(date Date, revision int) string { return fmt.Sprintf("%s.%d", date, revision) }

// Prices is what a site publishes, from the current slot to the horizon's end.
type Prices struct {
	Plan      string     `json:"plan"` // empty before the first plan
	Currency  string     `json:"currency"`
	FirmUntil time.Time  `json:"firm_until"`
	Prices    []Interval `json:"prices"`
}

// Tariff returns the prices of n slots from start on, as plans, oldest first,
// published them: each slot has its price from the newest plan that covers it,
// or else price_max.
func (s Site) Tariff(plans []Plan, start time.Time, n int) Curve {
	tariff := Curve{start, s.SlotMinutes, slices.Repeat([]float64{s.PriceMax}, n)}
	for _, p := range plans {
		for _, published := range []Curve{p.Lead, p.Curve(p.Prices)} {
			for t := range tariff.Overlap(published.Start, published.End()) {
				// Slots differ only after slot_minutes changed; the least keeps every promise.
				tariff.Values[t], _ = published.least(tariff.Time(t), tariff.Time(t+1))
			}
		}
	}
	return tariff
}
