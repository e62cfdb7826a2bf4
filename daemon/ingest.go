package daemon

import (
	"errors"
	"fmt"
	"time"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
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
		for _, m := range messages {
			if err := s.admit(m); err != nil {
				s.refuse(m, err)
			} else {
				admitted = append(admitted, m)
			}
		}
		if s.ingestPatiently(admitted); s.ctx.Err() != nil {
			return // unacknowledged, so the broker sends them again
		}
		for _, m := range messages {
			m.Ack()
		}
	}
}

// ingestPatiently waits out a full disk, while the broker queues what follows. Any
// other failure may be one message's doing, and must not harm the rest.
func (s *site) ingestPatiently(messages []meters.Message) {
	answers, err := s.ingest(messages)
	for diskTrouble(err) && s.pause(diskRetry) {
		answers, err = s.ingest(messages)
	}
	switch {
	case s.ctx.Err() != nil:
	case err == nil:
		s.board.answer(answers)
	case len(messages) == 1:
		s.refuse(messages[0], errors.New("the daemon failed to store this message; its log says why"))
	default:
		for i := range messages {
			s.ingestPatiently(messages[i : i+1])
		}
	}
}

// admit applies the limits that cost nothing to check. What they refuse is not stored.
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
		s.metrics.readings.WithLabelValues(s.config.ID, "refused").Inc()
		return
	}
	s.metrics.requests.WithLabelValues(s.config.ID, string(cycle.Rejected)).Inc()
	s.board.answer([]answer{{m.Meter, refusal(m.Payload, reason)}})
}

func refusal(payload []byte, reason error) cycle.Receipt {
	receipt := cycle.Receipt{Status: cycle.Rejected, Reason: reason.Error()}
	if request, _ := cycle.ParseRequest(payload); cycle.ValidID(request.ID) {
		receipt.ID, receipt.Revision = request.ID, request.Revision
	}
	return receipt
}

// ingest stores messages, all or none, and returns the receipts of the requests among them.
func (s *site) ingest(messages []meters.Message) ([]answer, error) {
	if len(messages) == 0 {
		return nil, nil
	}
	var answers []answer
	var readings []storage.MeterReading
	err := s.change(func(now time.Time) ([]storage.MeterReading, error) {
		for _, m := range messages {
			switch revoked := s.revoked[m.Meter]; {
			case m.Kind == meters.KindRequest && revoked:
				answers = append(answers, answer{m.Meter, refusal(m.Payload, errRevoked)})
			case m.Kind == meters.KindRequest:
				answers = append(answers, answer{m.Meter, s.state.Receive(m.Meter, m.Payload, now)})
			case !revoked:
				if reading, ok := s.readingOf(m, now); ok {
					readings = append(readings, reading)
				}
			}
		}
		return readings, nil
	})
	if err != nil {
		return nil, err
	}
	for _, a := range answers {
		s.metrics.requests.WithLabelValues(s.config.ID, string(a.receipt.Status)).Inc()
	}
	s.metrics.readings.WithLabelValues(s.config.ID, "stored").Add(float64(len(readings)))
	s.metrics.readings.WithLabelValues(s.config.ID, "refused").Add(float64(len(messages) - len(answers) - len(readings)))
	return answers, nil
}

func (s *site) readingOf(m meters.Message, now time.Time) (storage.MeterReading, bool) {
	reading, err := meters.ParseReading(m.Payload)
	if err == nil {
		err = s.config.CheckReading(cycle.Reading(reading), now)
	}
	if err != nil {
		s.fault(faultBadReading, "refused a reading", err, "meter", m.Meter)
	}
	return storage.MeterReading{Meter: m.Meter, Received: now, Reading: cycle.Reading(reading)}, err == nil
}
