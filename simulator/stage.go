package simulator

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"offpeak/daemon"
	"offpeak/importer"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/meters"
)

const (
	// metersAtOnce is enough to fill the daemon's batches.
	metersAtOnce = 256
	// stall is how long a message on loopback may take before it counts as lost.
	stall = 3 * time.Minute
)

// Surroundings are what a run on a fast clock needs from its caller.
type Surroundings struct {
	// Log takes the daemon's and the meters' records.
	Log *slog.Logger
	// Progress, if not nil, is told each time that the clock has moved.
	Progress func(now time.Time, done float64)
	// Solver defaults to a child process of this program, which must then be offpeak.
	Solver solver.Solver
}

// A scene is what is to be played.
type scene struct {
	site  cycle.Site
	homes []home
	forecasts
	// first is the first day that is planned. The clock starts at noon before it.
	first     cycle.Date
	readEvery time.Duration
	// log is what the homes asked for before the first day, if anything.
	log   []importer.Request
	logKW float64

	listen  string // for HTTP, or empty
	handler func(context.Context, *daemon.Daemon) http.Handler
}

// A stage is a daemon with its broker and store in a temporary folder, the meters
// of one site, and the clock that they share.
type stage struct {
	scene
	dir    string
	clock  *clock.Manual
	daemon *daemon.Daemon
	feeds  []feed
	fed    cycle.Date
	fleet  []*meter
	tally  *tally
}

// daysKept bounds the store of a run without end.
const daysKept = 400

func openStage(ctx context.Context, sc scene, around Surroundings) (_ *stage, err error) {
	zone := sc.site.Location()
	start := sc.first.AddDays(-1).At(12*time.Hour, zone)
	s := &stage{scene: sc, clock: clock.NewManual(start), tally: &tally{log: around.Log}}
	if s.dir, err = os.MkdirTemp("", "offpeak-"); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			s.close()
		}
	}()

	site := daemon.SiteConfig{Site: sc.site}
	s.feeds = sc.attach(&site, s.dir)
	if err := errors.Join(s.renewFeeds(start), s.attachLog(&site)); err != nil {
		return nil, err
	}
	config := daemon.DefaultConfig()
	config.DataDir, config.Sites, config.RetentionDays = s.dir, []daemon.SiteConfig{site}, daysKept
	config.MQTT, config.HTTP.Listen = meters.Config{Listen: "127.0.0.1:0", Anonymous: true}, sc.listen
	options := daemon.Options{Clock: s.clock, Log: around.Log, Solver: around.Solver, Handler: sc.handler}
	if s.daemon, err = daemon.Start(ctx, config, options); err != nil {
		return nil, err
	}

	// A meter that subscribes while the first plan goes out can keep the prices from before it,
	// and would wait for the next slot's on a clock that stands still.
	if err := s.daemon.Sync(ctx); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	street := &street{site: site.ID, zone: zone, readEvery: sc.readEvery, tally: s.tally, control: sc.site.ControlGroup, ownDaemon: true}
	for _, h := range sc.homes {
		s.fleet = append(s.fleet, newMeter(h, street, meters.Endpoint{URL: s.daemon.BrokerURL()}, start))
	}
	if err := connectAll(ctx, s.fleet); err != nil {
		return nil, err
	}
	return s, s.moveTo(ctx, start)
}

func (s *stage) close() {
	disconnectAll(s.fleet)
	if s.daemon != nil {
		s.daemon.Close()
	}
	_ = os.RemoveAll(s.dir) // the system clears its temporary folder too
}

// attachLog gives the daemon the scene's log as an operator would: in a file.
func (s *stage) attachLog(site *daemon.SiteConfig) error {
	if len(s.log) == 0 {
		return nil
	}
	var text bytes.Buffer
	if err := importer.WriteRequests(&text, &importer.RequestList{Requests: s.log}); err != nil {
		return err
	}
	site.ChargingLog = &daemon.ChargingLog{Path: filepath.Join(s.dir, "log.csv"), MaxKW: s.logKW}
	return os.WriteFile(site.ChargingLog.Path, text.Bytes(), 0o600)
}

// next returns the next moment at which a step ends or a meter asks.
func (s *stage) next() time.Time {
	now := s.clock.Now()
	next := now.Truncate(step).Add(step)
	for _, m := range s.fleet {
		for _, j := range m.jobs {
			if at := m.asksAt(j.Request); at.After(now) && at.Before(next) {
				next = at
			}
		}
	}
	return next
}

// runUntil moves the clock to end, which is the end of a step.
func (s *stage) runUntil(ctx context.Context, end time.Time, progress func(time.Time, float64)) error {
	for start := s.clock.Now(); s.clock.Now().Before(end); {
		now := s.next()
		if err := s.moveTo(ctx, now); err != nil {
			return err
		}
		if progress != nil {
			progress(now, float64(now.Sub(start))/float64(end.Sub(start)))
		}
	}
	return nil
}

// moveTo sets the clock, and returns once daemon and meters have done all that is due by then.
func (s *stage) moveTo(ctx context.Context, now time.Time) error {
	if err := s.renewFeeds(now); err != nil {
		return err
	}
	s.clock.Set(now)
	if err := s.daemon.Sync(ctx); err != nil {
		return cmp.Or(ctx.Err(), err)
	}

	ctx, cancel := context.WithTimeoutCause(ctx, stall, fmt.Errorf("at %s, nothing came for %s", now.Format(time.RFC3339), stall))
	defer cancel()
	// Where a request goes depends on those before it, so meters with news speak in a fixed order.
	var calm, others []*meter
	for _, m := range s.fleet {
		m.measure(now)
		if m.calm(now) {
			calm = append(calm, m)
		} else {
			others = append(others, m)
		}
	}
	talk := func(ctx context.Context, m *meter) error { return m.talk(ctx, now) }
	listen := func(ctx context.Context, m *meter) error {
		if m.client == nil {
			return nil
		}
		defer m.heed(now)
		return s.awaitNews(ctx, m)
	}
	readings := s.tally.readings
	err := errors.Join(each(ctx, others, 1, talk), each(ctx, calm, metersAtOnce, talk))
	if err == nil && s.tally.readings > readings {
		err = s.awaitReadings(ctx)
	}
	if err == nil {
		err = s.daemon.Sync(ctx)
	}
	if err == nil {
		err = each(ctx, s.fleet, metersAtOnce, listen)
	}
	return cmp.Or(context.Cause(ctx), err)
}

func (s *stage) renewFeeds(now time.Time) error {
	today := s.site.Date(now)
	if today == s.fed {
		return nil
	}
	s.fed = today
	var errs []error
	for _, f := range s.feeds {
		errs = append(errs, f.renew(today, s.site.Location()))
	}
	return errors.Join(errs...)
}

// awaitNews returns once MQTT has brought a meter what the daemon has published.
// The daemon is asked only whether to wait; the meter acts on what it has heard.
func (s *stage) awaitNews(ctx context.Context, m *meter) error {
	for {
		published, err := s.daemon.Schedule(s.site.ID, m.id)
		if err != nil {
			return err
		}
		heard, prices := m.inbox.latest()
		missing := slices.ContainsFunc(published.Devices, func(run meters.Run) bool {
			return heard.Plan != published.Plan || !slices.ContainsFunc(heard.Devices, func(held meters.Run) bool {
				return held.ID == run.ID && sameRun(held, run)
			})
		})
		if !missing && prices != nil && prices.Plan == published.Plan {
			return nil
		}
		select {
		case <-m.inbox.arrived:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// awaitReadings returns once the store's readings add up to what the meters reported.
func (s *stage) awaitReadings(ctx context.Context) error {
	const poll = 2 * time.Millisecond
	for began := time.Now(); ; {
		days, err := s.daemon.Store().Totals(s.site.ID, "", "")
		if err != nil {
			return err
		}
		var storedKWh, storedHours float64
		for _, day := range days {
			storedKWh += day.LoadKW.Integral(day.LoadKW.Start, day.LoadKW.End())
			for _, reporting := range day.Meters {
				storedHours += reporting * step.Hours()
			}
		}
		if math.Abs(storedKWh-s.tally.readKWh) <= negligibleKWh+1e-9*storedKWh && math.Abs(storedHours-s.tally.readHours) < step.Hours()/2 {
			return nil
		}
		if time.Since(began) > stall {
			return fmt.Errorf("the meters reported %.3f kWh in %g hours, but the store holds %.3f kWh in %g",
				s.tally.readKWh, s.tally.readHours, storedKWh, storedHours)
		}
		select {
		case <-time.After(poll):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
