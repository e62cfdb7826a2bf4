package daemon

import (
	"errors"
	"time"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
)

// refusedReading is a message that holds no reading that could be kept.
type refusedReading struct {
	message meters.Message
	reason  error
}

// receiveReading adds a meter's message to t. The caller holds s.mu.
func (s *site) receiveReading(t *traffic, m meters.Message, now time.Time) error {
	reading, err := cycle.ParseReading(m.Payload)
	if s.revoked[m.Meter] {
		err = errRevoked
	}
	if err == nil {
		return s.takeReading(t, storage.MeterReading{Meter: m.Meter, Received: now, Reading: reading})
	}
	t.refused = append(t.refused, refusedReading{m, err})
	return nil
}

// takeReading is the guard that every reading passes, from a meter or a charger. It adds the
// reading to t, to be held if it is in doubt. The caller holds s.mu.
func (s *site) takeReading(t *traffic, r storage.MeterReading) (err error) {
	if r.Doubt, err = s.store.Doubt(s.config.Site, r, t.readings); err != nil {
		return err
	}
	t.readings = append(t.readings, r)
	if r.Doubt == "" && !r.Charger {
		s.state.Observe(r.Meter, r.Reading, r.Received)
	}
	return nil
}

// answerReadings counts the readings of a change that is on disk, and tells the meters of those not taken.
func (s *site) answerReadings(t traffic) {
	for _, r := range t.readings {
		status := "stored"
		switch r.Doubt {
		case "":
		case storage.RejectedBefore:
			status = "refused"
			s.board.tell(r.Meter, meters.Rejected, r.Doubt, r.Reading)
		default:
			status = meters.Held
			s.fault(faultBadReading, "held a reading for the operator", errors.New(r.Doubt), "meter", r.Meter)
			s.board.tell(r.Meter, meters.Held, r.Doubt, r.Reading)
		}
		s.metrics.readings.WithLabelValues(s.config.ID, status).Inc()
	}
	for _, r := range t.refused {
		s.fault(faultBadReading, "refused a reading", r.reason, "meter", r.message.Meter)
		s.refuseReading(r.message, r.reason)
	}
}

func (s *site) refuseReading(m meters.Message, reason error) {
	s.metrics.readings.WithLabelValues(s.config.ID, "refused").Inc()
	reading, _ := cycle.ParseReading(m.Payload) // zero if it cannot be read
	s.board.tell(m.Meter, meters.Rejected, reason.Error(), reading)
}

// ReviewReadings accepts or rejects held readings, tells their meters, and returns them as decided.
func (d *Daemon) ReviewReadings(site string, review storage.Review) ([]storage.HeldReading, error) {
	s, err := d.site(site)
	if err != nil {
		return nil, err
	}
	decided, err := s.store.Review(s.config.Site, review, s.clock.Now())
	if err != nil {
		return nil, err
	}
	s.tellReviewed(decided)
	return decided, nil
}

func (l live) ReadingsReviewed(site string, decided []storage.HeldReading) {
	if s, err := l.d.site(site); err == nil {
		s.tellReviewed(decided)
	}
}

func (s *site) tellReviewed(decided []storage.HeldReading) {
	for _, h := range decided {
		s.board.tell(h.Meter, string(h.Status), "the operator has "+string(h.Status)+" this reading", h.Reading)
	}
}
