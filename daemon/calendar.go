package daemon

import (
	"context"
	"fmt"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
)

// calendarLoop wakes every minute, which is the resolution of slots and cron lines. Each time it
// works out what is due from the clock alone, so downtime, clock jumps and failures need no special
// handling.
func (s *site) calendarLoop() {
	for s.ctx.Err() == nil {
		next := s.clock.Now().Truncate(time.Minute).Add(time.Minute)
		s.planDue.send()
		_ = s.advance()      // it reports its failures, and is tried again in a minute
		s.chargers.wakeAll() // one that holds few periods needs the next
		s.sleepUntil(next)
	}
}

// sleepUntil sleeps until the given time, or until the clock jumps.
func (s *site) sleepUntil(t time.Time) {
	ctx, wake := context.WithCancel(s.ctx)
	defer wake()
	go func() {
		_ = s.clock.SleepUntil(ctx, t)
		wake()
	}()
	select {
	case <-ctx.Done():
	case <-s.clockMoved:
	}
}

// advance brings the state and the prices up to the clock.
func (s *site) advance() error {
	return s.change(func(now time.Time) (traffic, error) {
		s.rates.sweep(now)
		s.state.Advance(now)
		s.cancelRevoked(now)
		return traffic{}, nil
	})
}

// due returns the day that should be planned at now, if there is one.
func (s *site) due(now time.Time) (cycle.Date, bool) {
	latest, _ := s.board.current()
	today := s.config.Date(now)
	tomorrow := today.AddDays(1)
	if at, fires := s.config.PlanTimeSince(tomorrow, s.firstOpened); fires && !now.Before(at) {
		// A plan made by hand earlier in the day does not replace the nightly one.
		return tomorrow, latest.Date < tomorrow || latest.Date == tomorrow && latest.Created.Before(at)
	}
	return today, latest.Date < today
}

// nextRun returns when the cron line next plans a day.
func (s *site) nextRun(now time.Time) time.Time { return s.config.nextRun(now) }

// nextRun returns the time of the first nightly run after now, or the zero time if the cron line
// never fires.
func (s SiteConfig) nextRun(now time.Time) time.Time {
	const daysBetweenLeapDays = 8 * 366
	for days := 1; days <= daysBetweenLeapDays; days++ {
		date := s.Date(now).AddDays(days)
		lastMinute := date.Start(s.Location()).Add(-time.Minute)
		if at, fires := s.PlanTime(date); fires && at.After(now) && !at.After(lastMinute) {
			return at
		}
	}
	return time.Time{}
}

// cronRuns reports whether the cron line ever fires. "@every 24h" and longer do not, because the
// interval is counted from each day's midnight.
func (s SiteConfig) cronRuns() bool {
	return !s.nextRun(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)).IsZero()
}

// leastJump is more than time synchronization or a busy machine would explain.
const leastJump = time.Minute

// watchClock compares the wall clock with the monotonic clock every second, and tells the sites when
// it has jumped.
func (d *Daemon) watchClock() {
	if _, byHand := d.clock.(*clock.Manual); byHand {
		return
	}
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for calendar, steady := d.clock.Now(), time.Now(); ; {
		select {
		case <-d.ctx.Done():
			return
		case <-ticker.C:
		}
		expected := calendar.Add(time.Since(steady))
		calendar, steady = d.clock.Now(), time.Now()
		if jump := calendar.Sub(expected); jump.Abs() >= leastJump {
			for _, s := range d.running() {
				s.clockJumped(jump)
			}
		}
	}
}

func (s *site) clockJumped(by time.Duration) {
	s.fault(faultClockJump, "the clock jumped; going on from the new time", fmt.Errorf("by %s", by.Round(time.Second)))
	if err := s.load(); err != nil { // which plans count, and what the rates allow, depend on the time
		s.fault(faultStore, "cannot read the database", err)
	}
	s.clockMoved.send()
}
