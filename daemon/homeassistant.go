package daemon

import (
	"context"
	"fmt"
	"time"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
)

// SetHomeAssistant turns a household's Home Assistant discovery on or off.
func (d *Daemon) SetHomeAssistant(ctx context.Context, site, meter string, wanted bool) error {
	s, err := d.site(site)
	if err != nil {
		return err
	}
	if !wanted {
		// Clear the broker's retained messages before storing the choice. In the other order, a
		// restart in between would leave them there for good.
		s.board.write(func() { s.board.homes.Remove(meter) })
		if err := s.flush(ctx); err != nil {
			return fmt.Errorf("the broker still has the discovery message, so try again: %w", err)
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.store.SetHomeAssistant(site, meter, wanted); err != nil {
		return err
	}
	s.board.announce(s.state.Household(meter), wanted, s.clock.Now())
	return nil
}

// announceStored announces the households that have chosen Home Assistant. The caller holds s.mu.
func (s *site) announceStored(known []storage.Meter, now time.Time) {
	for _, meter := range known {
		if meter.HomeAssistant {
			s.board.announce(s.state.Household(meter.ID), true, now)
		}
	}
}

// withdrawDiscovery lets revoked meters hear that their entities are gone before they
// lose their connections. It must not hold the revocation up.
func (s *site) withdrawDiscovery(ctx context.Context) {
	const patience = 2 * time.Second
	published := make(chan struct{})
	go func() {
		defer close(published)
		_ = s.publishDue(ctx) // it reports its failures, and the next connect mends them
	}()
	select {
	case <-published:
	case <-time.After(patience):
	}
}

func (b *board) announce(h cycle.Household, wanted bool, now time.Time) {
	b.write(func() {
		if wanted {
			b.homes.Add(h, now)
		} else {
			b.homes.Remove(h.Meter)
		}
	})
}

// takeAnnouncements returns the next Home Assistant messages, and whether more are due. The caller
// holds b.mu, and has not yet cleared b.changed.
func (b *board) takeAnnouncements(now time.Time) (batch []meters.Publication, more bool) {
	if b.pricesDue {
		b.homes.TouchAll()
	}
	for meter := range b.changed {
		b.homes.Touch(meter)
	}
	return b.homes.Take(backlogStep, func(meter string) (cycle.Household, bool) {
		h := b.households[meter]
		h.Meter = meter
		return h, !b.revoked[meter]
	}, b.pricesOf, now)
}
