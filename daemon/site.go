package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"offpeak/internal/charging"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
)

// site is one running site.
type site struct {
	daemon  *Daemon
	config  SiteConfig
	clock   clock.Clock
	store   *storage.Store
	metrics *metrics
	log     *slog.Logger
	link    *meters.Link
	board   *board
	rates   *rates
	alerts  alerts
	heard   hearing

	chargers      chargerLinks
	chargingEdits chan *chargingEdit
	// firstOpened is when the site was opened, if it had never run before, and else zero. A nightly run
	// that was due earlier is not made up, because it would fix tomorrow's prices before any request
	// is in.
	firstOpened time.Time

	mu      sync.Mutex // held from a change until it is on the board
	state   *cycle.State
	revoked map[string]bool

	planning   turn       // held while a plan is made
	publishing turn       // held from reading the board until the broker has confirmed
	caughtUp   bool       // guarded by planning
	awaited    cycle.Date // the latest day whose run had to wait for spot prices; guarded by planning
	steering   turn       // held during a round of steering
	steerDue   signal
	planDue    signal
	fetchDue   signal
	clockMoved signal

	solving, unwritable atomic.Bool
	ingesting           atomic.Bool
	batches             atomic.Int64 // taken from the link so far
	lastFault           atomic.Pointer[notedFault]
	busySince           atomic.Pointer[time.Time] // when the change under way began
	waitingUntil        atomic.Pointer[time.Time] // the last moment of a run that waits for spot prices
	lastLogged          sync.Map                  // fault to time.Time

	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

func openSite(d *Daemon, config SiteConfig) (*site, error) {
	s := &site{
		daemon: d, config: config, clock: d.clock, store: d.store, metrics: d.metrics, log: d.log.With("site", config.ID),
		board: newBoard(config.ID), chargingEdits: make(chan *chargingEdit), rates: newRates(d.config.Load().RateLimit),
		steering: newTurn(), steerDue: newSignal(),
		planning: newTurn(), publishing: newTurn(), planDue: newSignal(), fetchDue: newSignal(), clockMoved: newSignal(),
	}
	s.ctx, s.stop = context.WithCancel(d.ctx)
	if err := errors.Join(s.load(), s.loadAlerts()); err != nil {
		s.stop()
		return nil, err
	}
	if _, planned := s.state.Latest(); !planned {
		s.firstOpened = s.clock.Now()
	}
	s.metrics.addSite(config.ID)
	s.link = d.broker.Link(config.ID)
	for _, loop := range []func(){s.ingestLoop, s.chargingLoop, s.publishLoop, s.calendarLoop, s.planLoop, s.steerLoop, s.fetchLoop, s.alertLoop, s.hearingLoop} {
		s.workers.Go(func() { s.keepRunning(loop) })
	}
	return s, nil
}

func (s *site) close() {
	s.stop()
	s.workers.Wait()
	// Wait for a plan or a change that a caller has under way. One that begins later finds the
	// context cancelled.
	s.planning <- struct{}{}
	<-s.planning
	s.mu.Lock()
	defer s.mu.Unlock()
	s.link.Close()
	s.storeAlerts()
	s.storeHeard(0)
	s.metrics.removeSite(s.config.ID)
}

// keepRunning recovers from a panic in one of the site's loops, so that other sites go on.
func (s *site) keepRunning(loop func()) {
	for s.ctx.Err() == nil {
		if err := s.unlessPanic(func() error { loop(); return nil }); err != nil {
			s.pause(time.Second)
		}
	}
}

var errPanic = errors.New("an internal error occurred; the daemon's log has the details")

func (s *site) unlessPanic(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.fault(faultPanic, "recovered from a panic", fmt.Errorf("%v", cause), "stack", string(debug.Stack()))
			err = errPanic
		}
	}()
	return work()
}

// pause waits for d, and returns false if the site stops first.
func (s *site) pause(d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-s.ctx.Done():
		return false
	}
}

// load fills the state and the board from the store.
func (s *site) load() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	now, id := s.clock.Now(), s.config.ID
	state, err := s.store.State(s.config.Site)
	if err != nil {
		return err
	}
	// Plans from a clock that ran far ahead would block all planning until their day.
	furthest := s.config.Date(now).AddDays(2)
	if latest, _ := state.Latest(); latest.Date > furthest {
		s.fault(faultClockJump, "the newest plan lies too far ahead of the clock; going on from earlier plans", fmt.Errorf("plan %s", latest.ID))
		plans, err := s.store.Plans(id, "", furthest, cycle.PlansKept)
		if err != nil {
			return err
		}
		slices.Reverse(plans)
		state = cycle.NewState(s.config.Site, plans, state.Households())
	}
	known, err := s.store.Meters(id, "", 0)
	if err != nil {
		return err
	}
	var households []cycle.Household
	var lastHeard time.Time
	for _, meter := range known {
		if !meter.LastSeen.IsZero() { // the broker may hold an old schedule of theirs
			households = append(households, state.Household(meter.ID))
		}
		if meter.LastSeen.After(lastHeard) {
			lastHeard = meter.LastSeen
		}
	}
	s.loadExpected(state, s.config.Date(now))
	s.state = state
	s.rates.reset(lastHeard)
	s.heard.load(known)
	s.post(households, nil, now)
	s.announceStored(known, now)
	s.board.publishAll()
	return s.loadRevoked()
}

// traffic is what goes with a change: readings and chargers to store, and receipts to publish.
type traffic struct {
	readings []storage.MeterReading
	charging []charging.Home
	answers  []answer
	refused  []refusedReading
}

// change applies edit to the state, stores the outcome and posts it. On an error
// nothing has changed.
func (s *site) change(edit func(now time.Time) (traffic, error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return noSite(s.config.ID)
	}
	s.busySince.Store(new(time.Now()))
	defer s.busySince.Store(nil)
	err := s.unlessPanic(func() error {
		now := s.clock.Now()
		traffic, err := edit(now)
		if err != nil {
			return err
		}
		changes := s.state.Changes()
		if err := s.save(changes, traffic); err != nil {
			return err
		}
		s.state.Commit()
		s.steerDue.send()
		s.post(changes.Households, traffic.answers, now)
		s.answerReadings(traffic)
		for _, h := range changes.Households {
			s.chargers.wake(h.Meter)
		}
		for _, missed := range changes.Missed {
			s.fault(faultMissedRequest, "an accepted request can no longer be met in full", errors.New(missed.Reason), "meter", missed.Meter, "request", missed.ID)
		}
		return nil
	})
	if err != nil {
		s.state.Rollback()
	}
	return err
}

func (s *site) save(changes cycle.Changes, t traffic) error {
	if changes.Empty() && len(t.readings)+len(t.charging) == 0 && !s.unwritable.Load() { // after a failed write, an empty one tests whether the disk has room again
		return nil
	}
	began := time.Now()
	err := s.store.Save(storage.Batch{Site: s.config.Site, Changes: changes, Readings: t.readings, Charging: t.charging})
	s.metrics.commitSeconds.Observe(time.Since(began).Seconds())
	wasUnwritable := s.unwritable.Swap(diskTrouble(err))
	switch {
	case diskFull(err):
		s.fault(faultDiskFull, "the disk is full; nothing is accepted or planned until there is room", err)
	case err != nil:
		s.fault(faultStore, "cannot write to the database", err)
	case wasUnwritable:
		s.log.Info("the database takes writes again")
	}
	return err
}

// post puts the current prices, and what it is given, on the board.
func (s *site) post(households []cycle.Household, answers []answer, now time.Time) {
	plan, _ := s.state.Latest()
	var prices *meters.Prices
	if !s.board.shows(plan.ID, s.config.Floor(now)) {
		prices = wirePrices(s.state.Prices(now), plan)
		s.metrics.showPlan(s.config.ID, plan)
	}
	s.board.post(plan, s.state.Plans(), prices, households, answers)
}

// turn is a lock whose wait can be cancelled by a context.
type turn chan struct{}

func newTurn() turn { return make(turn, 1) }

// with runs work while it holds the lock.
func (t turn) with(ctx context.Context, work func() error) error {
	select {
	case t <- struct{}{}:
		defer func() { <-t }()
		if err := ctx.Err(); err != nil {
			return err
		}
		return work()
	case <-ctx.Done():
		return ctx.Err()
	}
}

// signal wakes a loop once, however often it is sent meanwhile.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) send() {
	select {
	case s <- struct{}{}:
	default:
	}
}
