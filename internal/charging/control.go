package charging

import (
	"fmt"
	"math"
	"time"

	"offpeak/internal/ocpp"
)

// heldKept is how long past limits are remembered, to judge meter values by.
const heldKept = time.Hour

// Control is how far a charger does as it is told in one session.
type Control struct {
	// Held is the limits that it has accepted.
	Held ocpp.Limits `json:"held,omitzero"`
	// Form is the place of the profiles' form among the charger's.
	Form int `json:"form,omitempty"`
	// Refused says that it took a profile in no form.
	Refused bool `json:"refused,omitempty"`
	// Excesses counts the meter values in a row that were above the limit.
	Excesses int `json:"excesses,omitempty"`
	// Ignored says that it accepts profiles and does not keep them.
	Ignored bool `json:"ignored,omitempty"`
	// Resend says that the profile must go out again, though it is the same.
	Resend bool `json:"resend,omitempty"`
}

func (c Control) form(of *Charger) ocpp.Form {
	forms := of.Abilities.Forms()
	return forms[c.Form%len(forms)]
}

// judge sets the power drawn against the limit. A charger that exceeds it twice in a row
// is sent its profile again, and if that does not help, in each other form.
func (u *Update) judge(c *Charger, s *Session, kw, limitKW float64) {
	const excessesPerTry = 2
	control := &s.Control
	if math.IsInf(limitKW, 1) {
		return
	}
	if kw <= (1+sameWithin)*limitKW+idleKW {
		if binding := limitKW < (1-sameWithin)*s.Draw.PeakKW; binding && control.Ignored {
			control.Ignored, c.Form = false, control.Form
		}
		control.Excesses = 0
		return
	}
	control.Excesses++
	tries := control.Excesses / excessesPerTry
	if control.Excesses%excessesPerTry != 0 || tries > len(c.Abilities.Forms()) {
		return
	}
	if tries > 1 {
		control.Form++
	}
	if !control.Ignored {
		u.Troubles = append(u.Troubles, fmt.Errorf("%s accepted a limit of %.1f kW and draws %.1f kW", s.place(), limitKW, kw))
	}
	control.Ignored, control.Resend = true, true
}

func (s *Session) place() string {
	if s.Charger == "" {
		return fmt.Sprintf("connector %d", s.Connector)
	}
	return fmt.Sprintf("connector %d of %s", s.Connector, s.Charger)
}

// Accepted notes that a charger took an order's limits, as one of its forms fitted them.
func (u *Update) Accepted(o Order, form int, limits ocpp.Limits) {
	s := u.ordered(o)
	if s == nil {
		return
	}
	held := ocpp.Limits{Phases: limits.Phases}
	if s.Control.Held.Phases == limits.Phases {
		held = s.Control.Held.Since(u.Now.Add(-heldKept))
	}
	for _, step := range limits.Steps {
		held.Set(step.From.UTC(), step.KW)
	}
	s.Control.Held, s.Control.Form, s.Control.Refused, s.Control.Resend = held, form, false, false
}

// Refused notes that a charger took an order in none of its forms.
func (u *Update) Refused(o Order, reason error) {
	if s := u.ordered(o); s != nil && !s.Control.Refused {
		s.Control.Refused, s.Control.Held = true, ocpp.Limits{}
		u.Troubles = append(u.Troubles, fmt.Errorf("%s takes a profile in no form: %w", s.place(), reason))
	}
}

func (u *Update) ordered(o Order) *Session {
	return u.Home.latest(o.Charger, func(s *Session) bool { return s.Open() && s.Identity.Transaction == o.Transaction.ID })
}
