package daemon

import (
	"errors"
	"fmt"
	"time"

	"offpeak/internal/cycle"
	"offpeak/meters"
)

// diskRetry is the pause before a batch that the disk refused is tried again.
const diskRetry = time.Second

var errRevoked = errors.New("this meter has been revoked")

// ingestLoop stores whatever has arrived as one transaction, so batches grow with the load.
func (s *site) ingestLoop() {
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.link.Ready():
		}
		var admitted []meters.Message
		messages := s.link.Take()
		s.ingesting.Store(true)
		s.batches.Add(1)
		for _, m := range messages {
			s.hear(m.Meter)
			if err := s.admit(m); err != nil {
				s.refuse(m, err)
			} else {
				admitted = append(admitted, m)
			}
		}
		if s.ingestWithRetry(admitted); s.ctx.Err() != nil {
			return // unacknowledged, so the broker sends them again
		}
		for _, m := range messages {
			m.Ack()
		}
		s.ingesting.Store(false)
	}
}

const (
	// backlogLull is how long no message must arrive before the broker's queue counts as delivered.
	backlogLull = 500 * time.Millisecond
	// backlogPatience bounds the wait for that, since meters may never fall silent.
	backlogPatience = 30 * time.Second
)

// awaitBacklog waits until the requests that were sent while the daemon was down have been stored.
// It gives up if the broker is unreachable too.
func (s *site) awaitBacklog() {
	for began := time.Now(); time.Since(began) < backlogPatience; {
		connected, before := s.link.Connected(), s.batches.Load()
		if !s.pause(backlogLull) || !connected && time.Since(began) > brokerPatience {
			return
		}
		if connected && !s.ingesting.Load() && s.batches.Load() == before {
			return
		}
	}
}

// ingestWithRetry retries while the disk is full, and the broker queues later messages meanwhile.
// Any other failure may be caused by a single message, which must not keep the rest from being
// stored.
func (s *site) ingestWithRetry(messages []meters.Message) {
	err := s.ingest(messages)
	for diskTrouble(err) && s.pause(diskRetry) {
		err = s.ingest(messages)
	}
	switch {
	case err == nil || s.ctx.Err() != nil:
	case len(messages) == 1:
		s.refuse(messages[0], errors.New("the daemon failed to store this message; its log says why"))
	default:
		for i := range messages {
			s.ingestWithRetry(messages[i : i+1])
		}
	}
}

// admit applies the cheap limits, on size and rate. A message that they refuse is not stored.
func (s *site) admit(m meters.Message) error {
	if err := s.rates.allow(m.Meter, s.clock.Now()); err != nil {
		s.fault(faultRateLimit, "a meter sends too fast; refusing the excess", err, "meter", m.Meter)
		return err
	}
	if len(m.Payload) > meters.MaxPayloadBytes {
		return fmt.Errorf("the payload is over the limit of %d bytes", meters.MaxPayloadBytes)
	}
	return nil
}

func (s *site) refuse(m meters.Message, reason error) {
	if m.Kind == meters.KindReading {
		s.refuseReading(m, reason)
		return
	}
	s.metrics.requests.WithLabelValues(s.config.ID, string(cycle.Rejected)).Inc()
	s.board.refuse(answer{m.Meter, refusal(m.Payload, reason)})
}

func refusal(payload []byte, reason error) cycle.Receipt {
	receipt := cycle.Receipt{Status: cycle.Rejected, Reason: reason.Error()}
	if request, _ := cycle.ParseRequest(payload); cycle.ValidID(request.ID) {
		receipt.ID, receipt.Revision = request.ID, request.Revision
	}
	return receipt
}

// ingest stores messages, all or none, and answers the requests among them.
func (s *site) ingest(messages []meters.Message) error {
	if len(messages) == 0 {
		return nil
	}
	var t traffic
	err := s.change(func(now time.Time) (traffic, error) {
		for _, m := range messages {
			if m.Kind == meters.KindRequest {
				t.answers = append(t.answers, answer{m.Meter, s.receive(m, now)})
			} else if err := s.receiveReading(&t, m, now); err != nil {
				return traffic{}, err
			}
		}
		return t, nil
	})
	if err != nil {
		return err
	}
	for _, a := range t.answers {
		s.metrics.requests.WithLabelValues(s.config.ID, string(a.receipt.Status)).Inc()
	}
	return nil
}

// submit takes a request that did not come through the broker, and returns its receipt.
func (s *site) submit(m meters.Message) (receipt cycle.Receipt, err error) {
	if reason := s.admit(m); reason != nil {
		receipt = refusal(m.Payload, reason)
	} else if err := s.change(func(now time.Time) (traffic, error) {
		receipt = s.receive(m, now)
		return traffic{}, nil
	}); err != nil {
		return cycle.Receipt{}, err
	}
	s.metrics.requests.WithLabelValues(s.config.ID, string(receipt.Status)).Inc()
	return receipt, nil
}

// receive applies one request to the state. The caller holds s.mu.
func (s *site) receive(m meters.Message, now time.Time) cycle.Receipt {
	if s.revoked[m.Meter] {
		return refusal(m.Payload, errRevoked)
	}
	return s.state.Receive(m.Meter, m.Payload, now)
}
