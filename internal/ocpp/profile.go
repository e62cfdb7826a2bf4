package ocpp

import (
	"cmp"
	"math"
	"time"
)

// The units of a profile. Amperes are per phase; watts are the sum over phases.
const (
	Amperes = "A"
	Watts   = "W"
)

const (
	// usualPeriods is taken of a charger that does not say how many it holds.
	usualPeriods = 24
	mostPeriods  = 96
	// clockSlack starts a profile in the past, so that a charger whose clock is slow obeys at once.
	clockSlack = time.Minute
)

// SetProfile gives a connector a profile.
type SetProfile struct {
	Connector int     `json:"connectorId"`
	Profile   Profile `json:"csChargingProfiles"`
}

// ProfileID names a profile to clear.
type ProfileID struct {
	ID int `json:"id"`
}

// ProfileOf returns the id of a connector's profile. There is only one, so that each replaces the last.
func ProfileOf(connector int) ProfileID { return ProfileID{100 + connector} }

// Profile is a charging profile. Its stack level is 0, the only one that every charger takes.
type Profile struct {
	ID          int      `json:"chargingProfileId"`
	Transaction int      `json:"transactionId,omitempty"`
	StackLevel  int      `json:"stackLevel"`
	Purpose     string   `json:"chargingProfilePurpose"`
	Kind        string   `json:"chargingProfileKind"`
	ValidTo     Text     `json:"validTo,omitempty"`
	Schedule    Schedule `json:"chargingSchedule"`
}

// Schedule is a profile's limits. Without a Start it counts from the transaction's.
type Schedule struct {
	Start   Text     `json:"startSchedule,omitempty"`
	Seconds int      `json:"duration,omitempty"`
	Unit    string   `json:"chargingRateUnit"`
	Periods []Period `json:"chargingSchedulePeriod"`
}

// Period is a limit from so many seconds into a Schedule.
type Period struct {
	StartSeconds int     `json:"startPeriod"`
	Limit        float64 `json:"limit"`
	Phases       int     `json:"numberPhases"`
}

// Form is one way of writing a profile.
type Form struct {
	Unit    string
	Periods int
	// Default makes a TxDefaultProfile, which outlasts its transaction unless it is cleared.
	Default  bool
	Relative bool
}

// Forms returns the forms to try on a charger until it obeys one, best first. Amperes
// come before watts, which some chargers accept and ignore.
func (a Abilities) Forms() []Form {
	units := []string{Amperes, Watts}
	if a.Amperes != a.Watts {
		units = units[:1]
		if a.Watts {
			units[0] = Watts
		}
	}
	var shapes []Form
	if periods := cmp.Or(a.MaxPeriods, usualPeriods); periods > 1 {
		shapes = []Form{{Periods: periods}, {Periods: periods, Default: true}}
	}
	// Chargers differ on when a relative schedule begins, which matters least with one period.
	shapes = append(shapes, Form{Periods: 1}, Form{Periods: 1, Default: true},
		Form{Periods: 1, Relative: true}, Form{Periods: 1, Relative: true, Default: true})
	var forms []Form
	for _, form := range shapes {
		for _, form.Unit = range units {
			forms = append(forms, form)
		}
	}
	return forms
}

// limit converts to the form's unit. It rounds up, so that no car is short of energy.
func (f Form) limit(kw float64, phases int) float64 {
	const rounding = 1e-6
	ampKW := PhaseKWPerAmp * float64(phases)
	if kw <= 0 {
		return 0
	}
	kw = max(kw, LeastAmps*ampKW)
	if f.Unit == Watts {
		return math.Ceil(kw*1000 - rounding)
	}
	return math.Ceil(kw/ampKW*10-rounding) / 10
}

// KW is what a limit in a unit comes to.
func KW(limit float64, unit string, phases int) float64 {
	if unit == Watts {
		return limit / 1000
	}
	return limit * PhaseKWPerAmp * float64(phases)
}

// Fit returns what the form can say of l, whose last step lets the car finish. If the
// steps are too many, that one comes sooner, so that a charger that hears no more
// finishes early and never late.
func (f Form) Fit(l Limits) Limits {
	fitted := Limits{Phases: l.Phases}
	for _, step := range l.Steps {
		fitted.Set(step.From, KW(f.limit(step.KW, l.Phases), f.Unit, l.Phases))
	}
	// A single period says two steps: its limit, and by expiring the last.
	if room := max(2, f.Periods); len(fitted.Steps) > room {
		fitted.Set(fitted.Steps[room-1].From, fitted.Steps[len(fitted.Steps)-1].KW)
	}
	return fitted
}

// Transaction is what a profile is for.
type Transaction struct {
	Connector, ID int
	Start         time.Time
}

// Profile writes limits that Fit returned.
func (f Form) Profile(l Limits, tx Transaction) SetProfile {
	start := l.Steps[0].From.Add(-clockSlack).Truncate(time.Second)
	p := Profile{
		ID: ProfileOf(tx.Connector).ID, Transaction: tx.ID, Purpose: "TxProfile", Kind: "Absolute",
		Schedule: Schedule{Start: Stamp(start), Unit: f.Unit},
	}
	if f.Default {
		p.Purpose, p.Transaction = "TxDefaultProfile", 0
	}
	if f.Relative {
		p.Kind, p.Schedule.Start, start = "Relative", "", tx.Start
	}
	for i, step := range l.Steps {
		period := Period{Limit: f.limit(step.KW, l.Phases), Phases: l.Phases}
		if i > 0 {
			period.StartSeconds = max(1, int(step.From.Sub(start).Seconds()))
		}
		if i == f.Periods {
			p.Schedule.Seconds, p.ValidTo = period.StartSeconds, Stamp(step.From)
			break
		}
		p.Schedule.Periods = append(p.Schedule.Periods, period)
	}
	return SetProfile{tx.Connector, p}
}
