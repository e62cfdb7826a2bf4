package simulator

import (
	"context"
	"slices"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

// runStores runs the home's stores for a step in which the rest of it takes otherKWh. A battery comes last.
func (m *meter) runStores(from time.Time, otherKWh float64) (drawnKWh, unmanagedKWh float64) {
	from = from.In(m.zone)
	for _, s := range m.stores {
		did := s.run(from, m.outdoorCelsius(from), (otherKWh+drawnKWh)/step.Hours())
		drawnKWh, unmanagedKWh = drawnKWh+did.kw*step.Hours(), unmanagedKWh+did.flatKW*step.Hours()
		m.tally.stored(s, did)
	}
	if slices.ContainsFunc(m.stores, (*store).isBattery) {
		schedule, _ := m.inbox.latest()
		m.use.show(from, (otherKWh+drawnKWh)/step.Hours()-scheduledKW(schedule, from))
	}
	return drawnKWh, unmanagedKWh
}

// storeNews is a store's news as its meter would send it. A disobedient one reports no levels.
func (m *meter) storeNews(s *store) (cycle.Request, bool) {
	return s.news(m.reading.End, m.manner != neighbourhood.Disobedient)
}

// tellOfStores asks for each store once, and then reports its levels.
func (m *meter) tellOfStores(ctx context.Context) error {
	for _, s := range m.stores {
		message, due := m.storeNews(s)
		if !due {
			continue
		}
		receipt, err := m.send(ctx, message)
		if err != nil {
			return err
		}
		s.reported = m.reading.End
		if message.Progress != nil {
			m.tally.levelReported(m.id, receipt)
		} else {
			s.receipt = receipt
			m.tally.storeAnswered(m.id, s)
		}
	}
	return nil
}

// heedStores audits and follows the stores' runs. What lies before open is no longer the plan's to choose.
func (m *meter) heedStores(schedule meters.Schedule, now, open time.Time) {
	for _, s := range m.stores {
		for _, run := range schedule.Devices {
			if !s.owns(run) || !s.hear(run, now) {
				continue
			}
			err := keepsBand(s.Store, run, run.Shared && !m.ownDaemon, open)
			// An offline meter has missed schedules, so it cannot tell what its readings showed.
			if err == nil && s.isBattery() && m.manner != neighbourhood.Offline {
				err = m.use.coversBattery(schedule, run, s.owner.StandbyKW(), open)
			}
			m.tally.audited(m.id, run.ID, err)
			if err == nil && m.manner != neighbourhood.Disobedient {
				s.following[run.ID] = run
			}
		}
	}
}
