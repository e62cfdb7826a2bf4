package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"offpeak/internal/charging"
	"offpeak/internal/ocpp"
)

// chargerLink is one charger's connection. One goroutine answers the charger, and
// another tells it what to do.
type chargerLink struct {
	chargerLogin
	site *site
	conn *ocpp.Conn
	due  signal
	// heard says that the charger has made a call, and booted that it has started afresh.
	heard, booted atomic.Bool

	steering turn // guards what follows
	greeted  bool
	// told holds the transaction for which each connector was sent a profile on this connection.
	told map[int]toldProfile
	// started holds when each connector that waits was last asked to start.
	started map[int]time.Time
	// preparing holds when each connector was first seen waiting for that, in real time.
	preparing map[int]time.Time
}

func (s *site) serveCharger(w http.ResponseWriter, r *http.Request, login chargerLogin) {
	if !s.chargers.hasRoom(login.meter, login.name) {
		http.Error(w, fmt.Sprintf("a household may connect at most %d chargers", charging.MaxChargers), http.StatusTooManyRequests)
		return
	}
	conn, err := ocpp.Accept(w, r)
	if err != nil {
		s.log.Debug("refused a charger", "meter", login.meter, "error", err)
		return
	}
	l := &chargerLink{
		chargerLogin: login, site: s, conn: conn, due: newSignal(), steering: newTurn(),
		told: map[int]toldProfile{}, started: map[int]time.Time{}, preparing: map[int]time.Time{},
	}
	s.chargers.add(l)
	s.hear(login.meter)
	defer s.chargers.remove(l)
	defer context.AfterFunc(s.ctx, conn.Close)()
	if !s.daemon.admits(login) { // it was revoked just now
		conn.Close()
	}
	connected := s.metrics.chargers.WithLabelValues(s.config.ID)
	connected.Inc()
	defer connected.Dec()

	var steering sync.WaitGroup
	steering.Go(l.steerLoop)
	err = s.unlessPanic(func() error { return conn.Serve(l.routes()) })
	steering.Wait()
	s.log.Debug("a charger has gone", "meter", l.meter, "charger", l.name, "reason", err)
}

func (l *chargerLink) update(apply func(*charging.Update)) error {
	return l.site.updateCharging(l.meter, func(u *charging.Update) error { apply(u); return nil })
}

// routes accepts every id tag: the login says whose charger it is, and some chargers garble tags.
func (l *chargerLink) routes() ocpp.Routes {
	routes, accepted := ocpp.Routes{}, ocpp.Verdict{Status: ocpp.Accepted}
	authorized := ocpp.Authorization{IDTagInfo: accepted}
	clock := func() ocpp.Clock { return ocpp.Clock{CurrentTime: ocpp.Stamp(l.site.clock.Now())} }
	update := func(apply func(*charging.Update) error) error {
		l.heard.Store(true)
		return l.site.updateCharging(l.meter, apply)
	}
	ocpp.Authorize.Reply(routes, authorized)
	ocpp.DataTransfer.Reply(routes, ocpp.Verdict{Status: "UnknownVendorId"})
	for _, action := range ocpp.Notifications {
		action.Reply(routes, ocpp.Empty{})
	}
	ocpp.Heartbeat.Handle(routes, func(ocpp.Empty) (ocpp.Clock, error) { return clock(), nil })
	ocpp.BootNotification.Handle(routes, func(boot ocpp.Boot) (ocpp.Booted, error) {
		l.booted.Store(true)
		// A charger that is not accepted charges no car, so a failure to store must not show.
		_ = update(func(u *charging.Update) error { u.Boot(l.name, boot); return nil })
		l.due.send()
		return ocpp.Booted{Verdict: accepted, Clock: clock(), HeartbeatSeconds: int(ocpp.HeartbeatInterval.Seconds())}, nil
	})
	ocpp.StatusNotification.Handle(routes, func(status ocpp.ConnectorStatus) (ocpp.Empty, error) {
		return ocpp.Empty{}, update(func(u *charging.Update) error { return u.Status(l.name, status) })
	})
	ocpp.StartTransaction.Handle(routes, func(start ocpp.Start) (ocpp.Started, error) {
		started := ocpp.Started{Authorization: authorized}
		err := update(func(u *charging.Update) (err error) {
			started.Transaction, err = u.Start(l.name, start)
			return err
		})
		return started, err
	})
	ocpp.MeterValues.Handle(routes, func(values ocpp.Metering) (ocpp.Empty, error) {
		return ocpp.Empty{}, update(func(u *charging.Update) error { return u.Meter(l.name, values) })
	})
	ocpp.StopTransaction.Handle(routes, func(stop ocpp.Stop) (ocpp.Authorization, error) {
		return authorized, update(func(u *charging.Update) error { u.Stop(l.name, stop); return nil })
	})
	return routes
}

const (
	// answerWait is how long a charger may take over a profile, and briefWait over
	// what can be done without.
	answerWait = 30 * time.Second
	briefWait  = 5 * time.Second
)

func callCharger[Request, Answer any](l *chargerLink, action ocpp.Action[Request, Answer], request Request, wait time.Duration) (Answer, error) {
	ctx, cancel := context.WithTimeout(l.site.ctx, wait)
	defer cancel()
	return action.Call(ctx, l.conn, request)
}

// refused reports whether the charger answered with an error, rather than not at all.
func refused(err error) bool {
	_, is := errors.AsType[*ocpp.Error](err)
	return is
}
