package simulator

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/meters"
)

// step is the resolution at which meters measure.
const step = neighbourhood.Step

// maxUnsent is how many readings a meter keeps through an outage: a month of quarter-hours.
const maxUnsent = 31 * 96

// A street is what the meters of one site have in common.
type street struct {
	site      string
	zone      *time.Location
	readEvery time.Duration // a multiple of step
	// lead is how much too early a meter may ask, since it looks at its clock only so often.
	lead  time.Duration
	tally *tally
	// control is known only where the daemon is the simulator's own.
	control cycle.ControlGroup
	// ownDaemon says so. Its homes have no contracted power.
	ownDaemon bool
}

// A meter acts for one home. Its methods are for one goroutine at a time.
type meter struct {
	home
	*street
	endpoint meters.Endpoint
	client   *meters.Client // nil while offline
	inbox    inbox

	jobs     []*job
	stores   []*store
	use      shownUse
	nextDate cycle.Date     // the first whose requests are not among jobs
	joined   time.Time      // windows that opened earlier are not the meter's business
	reading  meters.Reading // so far; it ends where measuring has got to
	unsent   []meters.Reading
}

func newMeter(h home, s *street, endpoint meters.Endpoint, now time.Time) *meter {
	start := now.Truncate(step).In(s.zone)
	m := &meter{
		home: h, street: s, endpoint: endpoint, inbox: inbox{arrived: make(chan struct{}, 1)},
		nextDate: cycle.DateOf(now, s.zone), joined: now, reading: meters.Reading{Start: start, End: start},
	}
	if h.generated != nil {
		for _, s := range h.generated.Stores {
			m.stores = append(m.stores, newStore(s, h.generated))
		}
	}
	return m
}

// advance does all that is due by now. After an error, the next call takes up what is left.
func (m *meter) advance(ctx context.Context, now time.Time) error {
	m.measure(now)
	return m.talk(ctx, now)
}

// talk sends what there is to say, if the meter is online.
func (m *meter) talk(ctx context.Context, now time.Time) error {
	defer m.retire()
	if !m.online(now.In(m.zone)) {
		m.disconnect()
		return nil
	}
	if err := m.connect(ctx); err != nil {
		return err
	}
	if err := m.ask(ctx, now); err != nil {
		return err
	}
	if err := m.reportProgress(ctx); err != nil {
		return err
	}
	if err := m.tellOfStores(ctx); err != nil {
		return err
	}
	return m.report(ctx)
}

// calm reports whether nothing that the meter has to say can change a schedule.
func (m *meter) calm(now time.Time) bool {
	return (m.manner == neighbourhood.Punctual || m.manner == neighbourhood.Late) && !slices.ContainsFunc(m.jobs, func(j *job) bool {
		report, _ := j.news(m.reading.End)
		return report != nil || m.due(j, now)
	}) && !slices.ContainsFunc(m.stores, func(s *store) bool {
		_, due := m.storeNews(s)
		return due
	})
}

func (m *meter) connect(ctx context.Context) (err error) {
	if m.client == nil {
		m.client, err = meters.Dial(ctx, m.endpoint, m.site, m.id, m.inbox.handlers())
	}
	return err
}

func (m *meter) disconnect() {
	if m.client != nil {
		m.client.Close()
		m.client = nil
	}
}

// lookAhead takes on the home's needs up to the end of tomorrow.
func (m *meter) lookAhead(now time.Time) {
	for tomorrow := cycle.DateOf(now, m.zone).AddDays(1); m.nextDate <= tomorrow; m.nextDate = m.nextDate.AddDays(1) {
		for _, r := range m.requests(m.nextDate) {
			if !r.Earliest.Before(m.joined) {
				m.jobs = append(m.jobs, newJob(r, m.habits))
			}
		}
	}
}

// due reports whether a request is to be sent. A device that has had no answer a step after it
// was ready does not wait for one.
func (m *meter) due(j *job, now time.Time) bool {
	return j.receipt.Status == "" && !m.asksAt(j.Request).After(now.Add(m.lead)) && j.drawnKWh == 0 && now.Sub(j.Earliest) < step
}

// ask sends each request that is due, and waits for its receipt.
func (m *meter) ask(ctx context.Context, now time.Time) (err error) {
	for _, j := range m.jobs {
		if !m.due(j, now) {
			continue
		}
		if j.receipt, err = m.send(ctx, j.Request); err != nil {
			return err
		}
		m.tally.answered(m.id, j.receipt)
	}
	return nil
}

// reportProgress tells of each device that has strayed from its schedule, or has left.
func (m *meter) reportProgress(ctx context.Context) error {
	for _, j := range m.jobs {
		report, shortKWh := j.news(m.reading.End)
		if report == nil {
			continue
		}
		if _, err := m.send(ctx, cycle.Request{ID: j.ID, Progress: report}); err != nil {
			return err
		}
		j.reportedKWh, j.strayed, j.gone = shortKWh, true, report.Ended
	}
	return nil
}

func (m *meter) send(ctx context.Context, r cycle.Request) (meters.Receipt, error) {
	payload, err := json.Marshal(r)
	if err != nil {
		return meters.Receipt{}, err
	}
	return m.client.Request(ctx, payload)
}

// heed audits and follows the latest schedule, once it and the prices are of one plan.
func (m *meter) heed(now time.Time) {
	schedule, prices := m.inbox.latest()
	if prices == nil || schedule.Plan != prices.Plan {
		return
	}
	// A plan leaves alone what runs before its day.
	open := prices.FirmUntil.In(m.zone).AddDate(0, 0, -1)
	if now.After(open) {
		open = now.In(m.zone)
	}
	m.heedStores(schedule, now, open)
	paid := prices.Prices
	if flat := schedule.FlatPrice; flat != nil {
		paid = slices.Clone(paid)
		for t := range paid {
			paid[t].Value = *flat
		}
	}
	for _, run := range schedule.Devices {
		i := slices.IndexFunc(m.jobs, func(j *job) bool { return j.ID == run.ID })
		if i < 0 {
			continue // someone else asked for it, perhaps on the dashboard
		}
		j := m.jobs[i]
		if j.receipt.Status != meters.Accepted || j.plan == schedule.Plan && sameRun(run, j.heard) {
			continue
		}
		err := j.hear(run, schedule.Plan, paid, now, open)
		m.tally.audited(m.id, j.ID, err)
		if err == nil && m.manner != neighbourhood.Disobedient {
			j.follow(run, m.reading.End)
		}
	}
}

// measure runs the home up to now.
func (m *meter) measure(now time.Time) {
	m.lookAhead(now)
	for from := m.reading.End; !from.Add(step).After(now); from = m.reading.End {
		to := from.Add(step)
		drawnKWh := m.baseKW(from) * step.Hours()
		unmanagedKWh := drawnKWh
		for _, j := range m.jobs {
			drawnKWh += j.draw(from, to)
			unmanagedKWh += j.unmanagedKW.Integral(from, to)
		}
		storesKWh, flatKWh := m.runStores(from, drawnKWh)
		drawnKWh, unmanagedKWh = drawnKWh+storesKWh, unmanagedKWh+flatKWh
		m.tally.measured(from, unmanagedKWh, drawnKWh, m.control.Has(m.id))
		m.reading.End, m.reading.KWh = to, m.reading.KWh+drawnKWh
		if to.Truncate(m.readEvery).Equal(to) {
			m.reading.KWh = math.Round(m.reading.KWh*1000) / 1000
			m.unsent = append(m.unsent[max(0, len(m.unsent)+1-maxUnsent):], m.reading)
			m.reading = meters.Reading{Start: to, End: to}
		}
	}
}

// retire hands the jobs whose windows have closed to the tally.
func (m *meter) retire() {
	m.jobs = slices.DeleteFunc(m.jobs, func(j *job) bool {
		over := !j.Deadline.After(m.reading.End)
		if over {
			m.tally.finished(m.id, j)
		}
		return over
	})
}

func (m *meter) report(ctx context.Context) error {
	for ; len(m.unsent) > 0; m.unsent = m.unsent[1:] {
		if err := m.client.Report(ctx, m.unsent[0]); err != nil {
			return fmt.Errorf("reporting a reading: %w", err)
		}
		m.tally.reported(m.unsent[0])
	}
	return nil
}

// An inbox holds the last that a meter has heard.
type inbox struct {
	arrived chan struct{}

	mu       sync.Mutex
	schedule meters.Schedule
	prices   *meters.Prices
}

func (b *inbox) handlers() meters.Handlers {
	return meters.Handlers{
		Schedule: func(s meters.Schedule) { b.put(func() { b.schedule = s }) },
		Prices:   func(p meters.Prices) { b.put(func() { b.prices = &p }) },
	}
}

func (b *inbox) put(store func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	store()
	select {
	case b.arrived <- struct{}{}:
	default:
	}
}

func (b *inbox) latest() (meters.Schedule, *meters.Prices) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.schedule, b.prices
}
