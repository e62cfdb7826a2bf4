package daemon

import (
	"context"
	"fmt"
	"time"

	"offpeak/internal/cycle"
)

// loadRevoked reads which meters are revoked. The caller holds s.mu.
func (s *site) loadRevoked() error {
	credentials, err := s.store.Credentials(s.config.ID)
	if err != nil {
		return err
	}
	revoked := map[string]bool{}
	for _, c := range credentials {
		if !c.Revoked.IsZero() {
			revoked[c.Meter] = true
		}
	}
	s.revoked = revoked
	s.board.setRevoked(revoked)
	return nil
}

// cancelRevoked cancels the requests of revoked meters, which can no longer receive a schedule. The
// caller holds s.mu.
func (s *site) cancelRevoked(now time.Time) {
	for meter := range s.revoked {
		for _, entry := range s.state.Household(meter).Requests {
			if entry.Open(now) {
				s.state.Submit(meter, cycle.Request{ID: entry.ID, Cancel: true}, now)
			}
		}
	}
}

// loginsChanged acts on the stored credentials.
func (s *site) loginsChanged() error {
	return s.change(func(now time.Time) (traffic, error) {
		err := s.loadRevoked()
		s.cancelRevoked(now)
		return traffic{}, err
	})
}

// erase removes a revoked meter from the state, the broker and the store, in that
// order, so that an erasure that fails half way can be run again.
func (s *site) erase(ctx context.Context, meter string) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.ctx, cancel)()
	return s.planning.with(ctx, func() error { // a plan that is being solved would store the meter again
		err := s.change(func(now time.Time) (traffic, error) {
			s.state.Forget(meter, now)
			return traffic{}, nil
		})
		if err != nil {
			return err
		}
		s.board.forget(meter)
		if err := s.flush(ctx); err != nil {
			return fmt.Errorf("the meter's schedule is still at the broker, so run this again: %w", err)
		}
		if err := s.store.EraseMeter(s.config.ID, meter); err != nil {
			return err
		}
		s.heard.forget(meter)
		return s.loginsChanged()
	})
}
