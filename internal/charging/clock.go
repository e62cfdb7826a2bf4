package charging

import (
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/ocpp"
)

const (
	// liveWithin is how far off the timestamp of a message that was not queued may be.
	liveWithin = 3 * time.Minute
	// longestQueued is the age beyond which a timestamp shows a clock that was never set.
	longestQueued = 60 * day
)

// when reads a charger's timestamp, and learns from it whether the charger writes local
// time as UTC. One that cannot be true means now, and is not believed.
func (u *Update) when(c *Charger, stamp ocpp.Text) (t time.Time, believed bool) {
	t = stamp.Time()
	if _, offset := t.Zone(); offset == 0 && !t.IsZero() {
		local := time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), t.Minute(), t.Second(), 0, u.State.Site().Location())
		live := func(t time.Time) bool { return t.Sub(u.Now).Abs() <= liveWithin }
		if live(t) || local.Sub(u.Now) > liveWithin {
			c.LocalClock = false
		} else if live(local) {
			c.LocalClock = true
		}
		if c.LocalClock {
			t = local
		}
	}
	if age := u.Now.Sub(t); age > longestQueued || age < -liveWithin {
		return u.Now.UTC(), false
	}
	return clock.Earlier(t, u.Now).UTC(), true
}
