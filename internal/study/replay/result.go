// Package replay answers what Offpeak would have done on past days ([Files]),
// and why it did what it did ([Stored]). Both go through package cycle, as the
// daemon does, and so do the baselines that they are set against. Nothing is
// stored or published.
package replay

import "offpeak/internal/cycle"

// Result is a replay's findings.
type Result struct {
	Site     string     `json:"site"`
	TimeZone string     `json:"time_zone"`
	Currency string     `json:"currency"`
	First    cycle.Date `json:"first"`
	Last     cycle.Date `json:"last"`
	// PeakPeriod and FeederLimitKW are the site's.
	PeakPeriod    cycle.PeakPeriod `json:"peak_period"`
	FeederLimitKW float64          `json:"feeder_limit_kw,omitempty"`
	// Requests counts those that became ready from First to Last, Unserved included.
	Requests    int      `json:"requests"`
	Assumptions []string `json:"assumptions"`
	// Notes tell of stand-ins, and of plans that fell back or were cut off.
	Notes []string `json:"notes"`

	// Plans is empty in a replay from files.
	Plans []Comparison `json:"plans,omitempty"`
	// Strategies begins with the flat tariff and ends with Offpeak. All serve the same requests.
	Strategies []Strategy `json:"strategies"`
	Unserved   []Unserved `json:"unserved"`
	// Spot has the same slots as each strategy's load and prices.
	Spot cycle.Curve `json:"spot"`
}

// The names of the strategies.
const (
	Flat     = "flat"
	DayNight = "day_night"
	Spot     = "spot"
	Offpeak  = "offpeak"
)

// Strategy is what one way of pricing comes to.
type Strategy struct {
	Name string `json:"name"`
	// PeakKW is the highest of all days' peaks.
	PeakKW            float64 `json:"peak_kw"`
	MeanDailyPeakKW   float64 `json:"mean_daily_peak_kw"`
	MeanMonthlyPeakKW float64 `json:"mean_monthly_peak_kw"`
	// HoursOverLimit is for how long the load is above the feeder's limit.
	HoursOverLimit float64 `json:"hours_over_limit,omitempty"`
	// NetRevenue pays peak_cost for each day's peak, or each month's.
	NetRevenue float64 `json:"net_revenue"`
	// Bill is what all households pay, base load included.
	Bill float64 `json:"bill"`
	// Incentives is what households were paid. Bill and NetRevenue are net of it.
	Incentives float64 `json:"incentives,omitempty"`
	// EnergyKWh, MeanDelayHours and Inconvenience are the devices'.
	EnergyKWh      float64 `json:"energy_kwh"`
	MeanDelayHours float64 `json:"mean_delay_hours"`
	Inconvenience  float64 `json:"inconvenience"`
	// Discomfort is the part of Inconvenience for stores that stray from their targets. Skipped
	// counts the tasks that were left out, whose cost is another part.
	Discomfort float64 `json:"discomfort,omitempty"`
	Skipped    int     `json:"skipped,omitempty"`
	// MeanStarts is how often the average preemptive device is switched on.
	MeanStarts float64 `json:"mean_starts"`

	// Days run on past Result.Last until every window has closed.
	Days       []Day       `json:"days"`
	Households []Household `json:"households"`
	LoadKW     []float64   `json:"load_kw"` // on the feeder
	Prices     []float64   `json:"prices"`

	soldKW []float64 // what the provider bills
}

// Day is one local day of a strategy.
type Day struct {
	Date       cycle.Date `json:"date"`
	PeakKW     float64    `json:"peak_kw"`
	EnergyKWh  float64    `json:"energy_kwh"` // of the devices
	NetRevenue float64    `json:"net_revenue"`
}

// Household is what one meter's devices come to under a strategy.
type Household struct {
	Meter     string  `json:"meter"`
	EnergyKWh float64 `json:"energy_kwh"`
	Bill      float64 `json:"bill"`
	// Saving is against the flat tariff.
	Saving float64 `json:"saving"`
	// MeanDelayHours is how much later than it could the average kWh is drawn.
	MeanDelayHours float64 `json:"mean_delay_hours"`
}

// Unserved is a request that was left out, or served only in part.
type Unserved struct {
	// Line is where the file has it.
	Line      int     `json:"line,omitempty"`
	Meter     string  `json:"meter"`
	ID        string  `json:"id"`
	EnergyKWh float64 `json:"energy_kwh"`
	Reason    string  `json:"reason"`
}

// Progress is told how many of a replay's days are done. It may be nil.
type Progress func(done, total int)

func (p Progress) report(done, total int) {
	if p != nil {
		p(done, total)
	}
}

// ratio is a over b, or 0 where there is nothing to divide by.
func ratio(a, b float64) float64 {
	if b == 0 {
		return 0
	}
	return a / b
}
