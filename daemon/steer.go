package daemon

import (
	"slices"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
)

const (
	// steerPause lets requests that come together be steered together.
	steerPause = time.Second
	// steerRest is how many times its own length a round is followed by a rest, so that a busy
	// site does not spend all its time on rewriting schedules.
	steerRest = 5
	// movesAtOnce are stored in one transaction, between which requests get their receipts.
	movesAtOnce = 100
)

// steerLoop steers whenever schedules have changed or a slot has begun. On a clock that is
// moved by hand only Sync does, so that the result does not depend on the machine's speed.
func (s *site) steerLoop() {
	if _, byHand := s.clock.(*clock.Manual); byHand {
		<-s.ctx.Done()
	}
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.steerDue:
		}
		s.pause(steerPause)
		began := time.Now()
		_ = s.steering.with(s.ctx, s.steer) // it reports its failures, and is tried again in a minute
		s.pause(steerRest * time.Since(began))
	}
}

// steer needs the steering turn. It works the round out without holding the state.
func (s *site) steer() error {
	round := s.beginRound()
	if round == nil {
		return nil
	}
	began := time.Now()
	moves := round.Moves()
	for some := range slices.Chunk(moves, movesAtOnce) {
		err := s.change(func(now time.Time) (traffic, error) {
			s.state.Apply(some, now)
			return traffic{}, nil
		})
		if err != nil {
			return err
		}
	}
	if len(moves) > 0 {
		s.log.Debug("steered", "moved", len(moves), "took", time.Since(began).Round(time.Millisecond))
	}
	return nil
}

func (s *site) beginRound() *cycle.Round {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state.BeginRound(s.clock.Now())
}

// loadExpected gives a state what today's and tomorrow's plans expected. Without that it still
// steers, as a site without a forecast does.
func (s *site) loadExpected(state *cycle.State, today cycle.Date) {
	for _, date := range []cycle.Date{today, today.AddDays(1)} {
		plan, err := s.store.Plan(s.config.ID, date, 0)
		if err != nil || !plan.Expects() {
			continue
		}
		if record, err := s.store.Record(s.config.ID, date, 0); err != nil {
			s.fault(faultStore, "cannot read what a plan expected; steering without it", err, "plan", plan.ID)
		} else {
			state.Expect(record)
		}
	}
}
