package daemon

import (
	"context"
	"errors"
	"time"

	"offpeak/meters"
)

const (
	// linkCheck is how often the link's state is looked at.
	linkCheck = time.Second
	// brokerPatience is how long a command waits for a broker that is away.
	brokerPatience = 10 * time.Second
)

// publishLoop keeps the broker in step with the board.
func (s *site) publishLoop() {
	check := time.NewTicker(linkCheck)
	defer check.Stop()
	connected := s.metrics.connected.WithLabelValues(s.config.ID)
	var dropped uint64
	for away := false; ; {
		select {
		case <-s.ctx.Done():
			return
		case <-s.link.Connects():
			s.board.publishAll()
			away = false
			connected.Set(1)
		case <-check.C:
			s.board.remind()
			more := s.link.Dropped() - dropped
			s.metrics.dropped.WithLabelValues(s.config.ID).Add(float64(more))
			dropped += more
			if !s.link.Connected() && !away {
				away = true
				connected.Set(0)
				s.fault(faultBrokerAway, "the broker is away; planning goes on, and everything is published when it is back", meters.ErrOffline)
			}
		case <-s.board.news:
			_ = s.publishDue(s.ctx) // it reports its failures, and the next connect mends them
		}
	}
}

// publishDue returns once all that was on the board at the call has been published.
func (s *site) publishDue(ctx context.Context) error {
	for more := true; more; {
		err := s.publishing.with(ctx, func() error {
			if !s.link.Connected() {
				return meters.ErrOffline
			}
			var batch []meters.Publication
			batch, more = s.board.take(s.clock.Now())
			return s.send(batch)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// send publishes a batch. A caller cannot cancel it, because the board already counts the batch as
// published.
func (s *site) send(batch []meters.Publication) error {
	err := s.link.Publish(s.ctx, batch...)
	switch {
	case err == nil:
		s.metrics.published.WithLabelValues(s.config.ID).Add(float64(len(batch)))
	case s.ctx.Err() != nil:
		return noSite(s.config.ID)
	case errors.Is(err, meters.ErrOffline):
		s.fault(faultPublish, "lost the broker while publishing; everything is published again when it is back", err)
		s.board.publishAll()
	default:
		s.fault(faultPublish, "a message cannot be sent; the others were", err)
		return nil
	}
	return err
}

// flush is like publishDue, but waits up to brokerPatience for an unreachable broker.
func (s *site) flush(ctx context.Context) error {
	for began := time.Now(); ; {
		err := s.publishDue(ctx)
		if !errors.Is(err, meters.ErrOffline) || time.Since(began) > brokerPatience || !s.pause(20*time.Millisecond) {
			return err
		}
	}
}
