package device

import (
	"math"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/gateway/mapping"
)

const (
	// longestTimer is the most that a relay runs on without the gateway. Zigbee's timer holds little more.
	longestTimer = time.Hour
	// timerGrace lets the gateway's own command come before the timer's.
	timerGrace = 30 * time.Second
	// A timer is set again when it is renewAfter off what is wanted, or too short with only renewBefore left.
	renewAfter  = 15 * time.Minute
	renewBefore = 2 * time.Minute
	// resendAfter is how long a device has to obey, and settleTime how long its echoes take.
	resendAfter = 30 * time.Second
	settleTime  = 5 * time.Second
)

// order is how a device is to be.
type order struct {
	action  mapping.Action
	setting chargerSetting
}

type sentOrder struct {
	order
	at time.Time
	// until is when a relay's timer is due.
	until time.Time
	// confirmed says that the device has been in the state ordered, and ignored that it has been told twice.
	confirmed, ignored bool
}

func (d *Device) command(now time.Time) []mapping.Message {
	burst, _ := Burst(d.Plan(now), now)
	want, until := order{action: mapping.Off}, time.Time{}
	if d.isCharger() {
		want = d.chargerOrder(burst.KW)
	} else if released := d.stopping && d.Sends(mapping.Release); burst.KW > 0 && !released {
		want, until = order{action: mapping.On}, clock.Earlier(burst.End, now.Add(longestTimer))
	}
	renew := until.Sub(d.sent.until).Abs() >= renewAfter || until.After(d.sent.until) && d.sent.until.Sub(now) < renewBefore
	switch {
	case want.action != d.sent.action:
		if want.action != "" {
			d.log.Info("switching", "to", want.action)
		}
		d.sent = sentOrder{}
	case want != d.sent.order || renew:
	case !d.unheeded(now):
		return nil
	case !d.sent.ignored:
		d.log.Warn("the device does not confirm its command; sending it until it does", "to", want.action)
		d.sent.ignored = true
	}
	d.sent.order, d.sent.at, d.sent.until = want, now, until
	seconds := math.Ceil((max(0, until.Sub(now)) + timerGrace).Seconds())
	return d.Messages(want.action, mapping.Arguments{Seconds: seconds, Amps: want.setting.Amps, State: want.setting.State})
}

// unheeded reports whether the last order is due again, and notes one that was obeyed.
func (d *Device) unheeded(now time.Time) bool {
	waited := now.Sub(d.sent.at).Abs()
	if !d.obeys() {
		return !d.onByHand() && waited >= resendAfter
	}
	d.sent.confirmed = d.sent.confirmed || waited >= settleTime
	if d.sent.action == mapping.Release {
		d.memory.Borrowed, d.changed = nil, true
	}
	return false
}

func (d *Device) obeys() bool {
	if d.sent.action == "" || !d.Reads(mapping.State) {
		return true
	}
	setting, _ := d.setting()
	sameAmps := d.sent.setting.Amps == 0 || math.Abs(setting.Amps-d.sent.setting.Amps) < 0.05
	return d.inOrderedState() && sameAmps
}

func (d *Device) inOrderedState() bool {
	state, _ := d.value(mapping.State)
	switch d.sent.action {
	case mapping.On:
		return state.On()
	case mapping.Off:
		return state.Off()
	}
	return state.Text == d.sent.setting.State
}

// overruled reports whether somebody else has changed a charger's mode.
func (d *Device) overruled() bool {
	return d.sent.confirmed && (d.sent.action == mapping.On || d.sent.action == mapping.Off) && !d.inOrderedState()
}

// Wills returns what must be published if the gateway dies now. A charger has no
// timer, so the car then charges at once.
func (d *Device) Wills() []mapping.Message {
	switch {
	case d.isCharger() && d.memory.Borrowed != nil:
		return d.Messages(mapping.On, mapping.Arguments{Amps: d.memory.Borrowed.Amps})
	case !d.isCharger() && d.sent.action == mapping.On:
		return d.Messages(mapping.Release, mapping.Arguments{})
	}
	return nil
}
