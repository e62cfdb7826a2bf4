package cycle

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"strings"
	"sync"
	"time"
	_ "time/tzdata" // a site's zone must not depend on the host

	"github.com/robfig/cron/v3"

	"offpeak/grid"
)

// Site is one neighbourhood behind one feeder. Start from [DefaultSite]: zero
// is a value in every field, never "unset".
type Site struct {
	ID          string `json:"id" yaml:"id"`
	TimeZone    string `json:"time_zone" yaml:"time_zone"`
	SlotMinutes int    `json:"slot_minutes" yaml:"slot_minutes"`
	// Cron says when the next day is planned, in the site's zone.
	Cron string `json:"cron" yaml:"cron"`
	// LookAheadHours is the hour of the following day at which a horizon ends.
	LookAheadHours int `json:"look_ahead_hours" yaml:"look_ahead_hours"`

	Currency string  `json:"currency" yaml:"currency"`
	PriceMin float64 `json:"price_min" yaml:"price_min"`
	// PriceMax is the ceiling, and the flat tariff that savings are set against.
	PriceMax float64 `json:"price_max" yaml:"price_max"`
	PeakCost float64 `json:"peak_cost" yaml:"peak_cost"`
	// PeakPeriod is how often PeakCost is paid. FeederLimitKW, unless zero, is a load to keep under.
	PeakPeriod    PeakPeriod `json:"peak_period,omitempty" yaml:"peak_period"`
	FeederLimitKW float64    `json:"feeder_limit_kw,omitempty" yaml:"feeder_limit_kw"`
	Margin        float64    `json:"margin" yaml:"margin"`
	// DelayCost applies to requests that state none.
	DelayCost float64 `json:"delay_cost" yaml:"delay_cost"`
	// MinKW applies to preemptive requests that state none.
	MinKW float64 `json:"min_kw,omitempty" yaml:"min_kw"`

	// Forecast has each plan reckon with the requests that its history makes it expect.
	Forecast bool `json:"forecast,omitempty" yaml:"forecast"`
	// Steer lets schedules move among equally cheap ones through the day.
	Steer bool `json:"steer,omitempty" yaml:"steer"`
	// ControlGroup applies from the next day that has no plan yet.
	ControlGroup ControlGroup `json:"control_group,omitzero" yaml:"control_group"`
	// RebateShare is the part of the provider's gain that households get back when a month is closed.
	RebateShare float64 `json:"rebate_share,omitempty" yaml:"rebate_share"`

	Method    string        `json:"method" yaml:"method"`
	Effort    float64       `json:"effort" yaml:"effort"`
	Seed      uint64        `json:"seed" yaml:"seed"`
	TimeLimit time.Duration `json:"time_limit" yaml:"time_limit"`

	Limits Limits `json:"limits" yaml:"limits"`
	Market `yaml:",inline"`
}

// Limits bound what one meter may ask for.
type Limits struct {
	RequestsPerMeter int     `json:"requests_per_meter" yaml:"requests_per_meter"`
	WindowHours      int     `json:"window_hours" yaml:"window_hours"`
	DaysAhead        int     `json:"days_ahead" yaml:"days_ahead"`
	DeviceKW         float64 `json:"device_kw" yaml:"device_kw"`
}

// WidestLimits refuse nothing that any site may have accepted.
func WidestLimits() Limits {
	return Limits{RequestsPerMeter: math.MaxInt, WindowHours: maxWindowHours, DaysAhead: maxDaysAhead, DeviceKW: math.MaxFloat64}
}

// PlansKept is how many days' plans a State needs: enough to price the past
// of the longest window that Limits can allow.
const PlansKept = maxWindowHours/24 + 4

const (
	maxWindowHours    = 28 * 24
	maxLookAheadHours = 48
	maxDaysAhead      = 3660
)

// sixAmpsKW is the least that a car's charger draws: 6 A on one phase of 230 V.
const sixAmpsKW = 1.38

// DefaultSite returns a site that lacks only its ID, TimeZone and PriceMax.
func DefaultSite() Site {
	return Site{
		SlotMinutes:    15,
		Cron:           "0 22 * * *",
		LookAheadHours: 12,
		Currency:       "EUR",
		MinKW:          sixAmpsKW,
		Forecast:       true,
		Steer:          true,
		Method:         "auto",
		Effort:         1,
		TimeLimit:      2 * time.Minute,
		Limits:         Limits{RequestsPerMeter: 100, WindowHours: 14 * 24, DaysAhead: 366, DeviceKW: 400},
	}
}

var currencyPattern = regexp.MustCompile(`^[A-Z]{3}$`)

// MaxIDLength is the length of the longest valid id.
const MaxIDLength = 64

const idRule = "must be 1 to 64 of the characters A-Z, a-z, 0-9, _ and -"

// ValidID reports whether id can name a site, a meter or a request.
func ValidID(id string) bool {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
	return id != "" && len(id) <= MaxIDLength && strings.Trim(id, alphabet) == ""
}

// Validate returns a [FieldError] for each key that breaks a rule, joined.
func (s Site) Validate() error {
	var errs []error
	need := func(ok bool, field, rule, got string) {
		if !ok {
			errs = append(errs, refuse(field, "%s, got %s", rule, got))
		}
	}
	within := func(field string, value, least, most int) {
		need(least <= value && value <= most, field, fmt.Sprintf("must be from %d to %d", least, most), fmt.Sprint(value))
	}
	notNegative := func(field string, value float64) {
		need(finite(value) && value >= 0, field, "must be 0 or more", fmt.Sprint(value))
	}
	need(ValidID(s.ID), "id", idRule, quote(s.ID))
	errs = append(errs, s.validateClock())
	within("look_ahead_hours", s.LookAheadHours, 0, maxLookAheadHours)
	need(currencyPattern.MatchString(s.Currency), "currency", "must be a three-letter code such as EUR", quote(s.Currency))
	need(finite(s.PriceMax) && s.PriceMax > 0, "price_max", "is required and must be above 0", fmt.Sprint(s.PriceMax))
	need(finite(s.PriceMin) && s.PriceMin <= max(0, s.PriceMax), "price_min", fmt.Sprintf("must be at most price_max (%g)", s.PriceMax), fmt.Sprint(s.PriceMin))
	notNegative("peak_cost", s.PeakCost)
	need(s.PeakPeriod == "" || s.PeakPeriod == PerDay || s.PeakPeriod == PerMonth, "peak_period", `must be "day" or "month"`, quote(string(s.PeakPeriod)))
	notNegative("feeder_limit_kw", s.FeederLimitKW)
	notNegative("margin", s.Margin)
	notNegative("delay_cost", s.DelayCost)
	notNegative("min_kw", s.MinKW)
	need(0 <= s.RebateShare && s.RebateShare <= 1, "rebate_share", "must be from 0 to 1, such as 0.5 for half", fmt.Sprint(s.RebateShare))
	need(0 <= s.ControlGroup.Share && s.ControlGroup.Share < 1, "control_group.share", "must be from 0 to below 1, such as 0.25 for one home in four", fmt.Sprint(s.ControlGroup.Share))
	need(finite(s.Effort) && s.Effort > 0, "effort", "must be above 0", fmt.Sprint(s.Effort))
	need(s.TimeLimit > 0, "time_limit", "must be a duration above 0, such as 30s", s.TimeLimit.String())
	need(s.Limits.RequestsPerMeter > 0, "limits.requests_per_meter", "must be above 0", fmt.Sprint(s.Limits.RequestsPerMeter))
	within("limits.window_hours", s.Limits.WindowHours, 1, maxWindowHours)
	within("limits.days_ahead", s.Limits.DaysAhead, 1, maxDaysAhead)
	need(finite(s.Limits.DeviceKW) && s.Limits.DeviceKW > 0, "limits.device_kw", "must be above 0", fmt.Sprint(s.Limits.DeviceKW))
	if err := errors.Join(errs...); err != nil {
		return err
	}
	return s.validate(s)
}

func (s Site) validateClock() error {
	zone, err := loadZone(s.TimeZone)
	if err != nil {
		return refuse("time_zone", "must be an IANA zone such as Europe/Berlin, got %s", quote(s.TimeZone))
	}
	if s.SlotMinutes <= 0 || 60%s.SlotMinutes != 0 {
		return refuse("slot_minutes", "must divide an hour, as 5, 15, 30 and 60 do, got %d", s.SlotMinutes)
	}
	january := time.Date(2026, 1, 1, 0, 0, 0, 0, zone)
	if shift := (offset(january) - offset(january.AddDate(0, 6, 0))).Abs(); shift%s.Slot() != 0 {
		return refuse("slot_minutes", "must divide the %g minutes by which clocks change in %s, got %d", shift.Minutes(), s.TimeZone, s.SlotMinutes)
	}
	_, err = s.parseCron()
	return err
}

func (s Site) parseCron() (cron.Schedule, error) {
	if strings.Contains(s.Cron, "TZ=") { // the parser panics on some of these
		return nil, refuse("cron", "runs in the site's time_zone and takes no zone of its own, got %s", quote(s.Cron))
	}
	schedule, err := cron.ParseStandard(s.Cron)
	if err != nil {
		return nil, refuse("cron", "must be a line such as \"0 22 * * *\", got %s: %v", quote(s.Cron), err)
	}
	if schedule.Next(Date("2026-01-01").utc()).IsZero() {
		return nil, refuse("cron", "never fires, got %s", quote(s.Cron))
	}
	return schedule, nil
}

// PlanTime returns when date is due to be planned: when the cron line first
// fires on the day before. It reports false if the line skips that day. The
// line is read on the wall clock, so a clock change neither drops nor repeats it.
func (s Site) PlanTime(date Date) (time.Time, bool) { return s.PlanTimeSince(date, time.Time{}) }

// PlanTimeSince is PlanTime for a site that has existed only since the given time.
func (s Site) PlanTimeSince(date Date, since time.Time) (time.Time, bool) {
	schedule, err := s.parseCron()
	if err != nil {
		return time.Time{}, false
	}
	eve := date.AddDays(-1)
	from := eve.utc()
	if local := since.In(s.Location()); s.Date(since) == eve {
		from = from.Add(minutes(60*local.Hour() + local.Minute()))
	}
	fires := schedule.Next(from.Add(-time.Second))
	return eve.At(timeOfDay(fires), s.Location()), DateOf(fires, time.UTC) == eve
}

// priceLimits returns a problem that has only slots and the site's price limits.
func (s Site) priceLimits(slots int) *grid.Problem {
	return &grid.Problem{Slots: slots, SlotMinutes: s.SlotMinutes, PriceMin: grid.Series{s.PriceMin}, PriceMax: grid.Series{s.PriceMax}}
}

// Slot returns the length of a slot.
func (s Site) Slot() time.Duration { return minutes(s.SlotMinutes) }

// Date returns the site's local day at t.
func (s Site) Date(t time.Time) Date { return DateOf(t, s.Location()) }

// Location returns the site's zone, or UTC if the site is not valid.
func (s Site) Location() *time.Location {
	zone, err := loadZone(s.TimeZone)
	if err != nil {
		return time.UTC
	}
	return zone
}

// zones spares time.LoadLocation's reading a file at each call.
var zones sync.Map

func loadZone(name string) (*time.Location, error) {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	if name == "" || name == "Local" {
		return nil, errors.New("not a named zone")
	}
	zone, err := time.LoadLocation(name)
	if err == nil {
		zones.Store(name, zone)
	}
	return zone, err
}
