package grid

import "math"

// Kind says how a device may run.
type Kind string

// The kinds of device.
const (
	Preemptive    Kind = "preemptive"    // takes its energy at any power up to MaxKW
	NonPreemptive Kind = "nonpreemptive" // runs ProfileKW unbroken
	Storage       Kind = "storage"       // keeps the level of its Store within limits
	Phased        Kind = "phased"        // runs the phases of its Task in order, or is skipped
)

// Device is one job, to be run in slots From to To-1.
type Device struct {
	ID        string    `json:"id"`
	Kind      Kind      `json:"kind"`
	From      int       `json:"from"`
	To        int       `json:"to"`
	EnergyKWh float64   `json:"energy_kwh,omitempty"`
	MaxKW     float64   `json:"max_kw,omitempty"`
	ProfileKW []float64 `json:"profile_kw,omitempty"`
	// MinKW is the least that a preemptive device can draw while it is on. At most one slot
	// of a run holds less, which means MinKW for that share of the slot.
	MinKW float64 `json:"min_kw,omitempty"`
	// MaxStarts is the most times that a preemptive device may be switched on. Zero means any.
	MaxStarts int `json:"max_starts,omitempty"`
	// PowerKW and DurationMinutes are a problem file's short form for a device of one
	// power. ParseProblem turns them into the fields above, and Validate refuses them.
	PowerKW         float64 `json:"power_kw,omitempty"`
	DurationMinutes float64 `json:"duration_minutes,omitempty"`
	// DelayCost is money per kWh per hour of delay. A storage device has none.
	DelayCost float64 `json:"delay_cost"`
	// Store and Task are nil unless the kind is Storage, or Phased.
	*Store
	*Task
}

// Energy returns the kWh that the device takes, when a slot lasts the given hours. It is zero
// for a storage device, whose energy depends on its run.
func (d *Device) Energy(hours float64) float64 {
	sum, profileKW := 0.0, d.ProfileKW
	if d.Task != nil {
		profileKW = d.Unpaused()
	}
	for _, kw := range profileKW {
		sum += kw
	}
	return d.EnergyKWh + sum*hours
}

// Household is the devices behind one meter.
type Household struct {
	ID string `json:"id"`
	// ContractedKW, if given, caps the devices and BaseLoadKW together.
	ContractedKW Series `json:"contracted_kw,omitempty"`
	// BaseLoadKW is the household's own, and adds to the problem's.
	BaseLoadKW Series `json:"base_load_kw,omitempty"`
	// DiscomfortLimit, if given, replaces that of the problem's Incentives.
	DiscomfortLimit *float64 `json:"discomfort_limit,omitempty"`
	Devices         []Device `json:"devices"`

	// foldedKW is the base load that Folded has moved to the problem.
	foldedKW Series
}

// OwnLoadKW returns the household's base load in slot t, also once the problem is Folded.
func (h *Household) OwnLoadKW(t int) float64 { return h.BaseLoadKW.At(t) + h.foldedKW.At(t) }

// Problem is the pricing problem of one horizon.
type Problem struct {
	Slots       int    `json:"slots"`
	SlotMinutes int    `json:"slot_minutes"`
	PriceMin    Series `json:"price_min,omitempty"`
	PriceMax    Series `json:"price_max"`
	// Spot is what a kWh costs the provider.
	Spot Series `json:"spot,omitempty"`
	// BaseLoadKW is billed but cannot move.
	BaseLoadKW Series `json:"base_load_kw,omitempty"`
	// OtherLoadKW shares the feeder but is not billed. Generation is negative.
	OtherLoadKW Series `json:"other_load_kw,omitempty"`
	// PeakCost is money per kW by which the horizon's peak exceeds PaidPeakKW, such as the month's so far.
	PeakCost   float64 `json:"peak_cost"`
	PaidPeakKW float64 `json:"paid_peak_kw,omitempty"`
	// FeederLimitKW, unless zero, is a load that plans keep under if any prices let them.
	FeederLimitKW float64 `json:"feeder_limit_kw,omitempty"`
	// Margin is the money per kWh by which a run that is not the base case's must
	// beat every earlier option. Zero lets the provider choose among ties.
	Margin float64 `json:"margin,omitempty"`

	// TariffPeriods, if given, divide the horizon into spans of one price each.
	TariffPeriods []Span `json:"tariff_periods,omitempty"`
	// AveragePrice, if given, is the mean that prices must have over AverageSlots, which
	// default to the whole horizon.
	AveragePrice *float64 `json:"average_price,omitempty"`
	AverageSlots *Span    `json:"average_slots,omitempty"`
	// CompetitorPrice, if given, is what devices would pay another supplier.
	CompetitorPrice Series `json:"competitor_price,omitempty"`
	// CompetitorRise, if given, is how far that price may rise, in at most
	// CompetitorRiseSlots slots.
	CompetitorRise      Series `json:"competitor_rise,omitempty"`
	CompetitorRiseSlots int    `json:"competitor_rise_slots,omitempty"`
	// Scenarios are alternatives to OtherLoadKW. A plan is judged by the worst.
	Scenarios []Scenario `json:"scenarios,omitempty"`
	// Incentives, if given, make PriceMax a fixed tariff.
	Incentives *Incentives `json:"incentives,omitempty"`

	Households []Household `json:"households"`
	// Expected, if given, are the devices that may yet come. Prices are then chosen for the mean
	// result of these days, each with Households. StartingPrices are curves worth trying for that.
	Expected       []ExpectedDay `json:"expected,omitempty"`
	StartingPrices []Series      `json:"starting_prices,omitempty"`
}

// Hours returns the length of a slot.
func (p *Problem) Hours() float64 { return float64(p.SlotMinutes) / 60 }

// PriceScale returns the largest price limit by magnitude. Tolerances are relative to it.
func (p *Problem) PriceScale() float64 {
	scale := 0.0
	for t := range min(p.Slots, max(len(p.PriceMin), len(p.PriceMax))) {
		scale = max(scale, math.Abs(p.PriceMin.At(t)), math.Abs(p.PriceMax.At(t)))
	}
	return scale
}

// DeviceCount returns the number of devices in all households.
func (p *Problem) DeviceCount() int {
	count := 0
	for i := range p.Households {
		count += len(p.Households[i].Devices)
	}
	return count
}
