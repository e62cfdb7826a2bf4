package daemon

import (
	"context"
	"slices"
	"sync"
	"time"

	"offpeak/internal/admin"
	"offpeak/internal/alert"
	"offpeak/internal/cycle"
)

const (
	// lookEvery is how often a site looks for lasting faults.
	lookEvery = 5 * time.Second
	// A message that fails is tried again after a pause that doubles from the first to the longest.
	firstAlertPause, longestAlertPause = time.Second, 5 * time.Minute
	// longestRetryAfter keeps a wrong header from holding alerts back for days.
	longestRetryAfter = time.Hour
)

// alerts is a site's ledger of lasting faults, and how its delivery is going.
type alerts struct {
	due     signal
	looking sync.Mutex
	// began is when the site started in real time, and opened by its clock.
	began, opened time.Time
	stored        alert.Ledger // the alert loop's own, while that runs

	mu      sync.Mutex
	ledger  alert.Ledger
	failure error // of the latest try
	pause   time.Duration
	retryAt time.Time
}

func (a *alerts) edit(change func(*alert.Ledger)) {
	a.mu.Lock()
	defer a.mu.Unlock()
	change(&a.ledger)
}

// stand reports whether a fault of the kind and subject stands.
func (a *alerts) stand(kind fault, subject string) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	return slices.ContainsFunc(a.ledger.Standing, func(e alert.Entry) bool { return e.Kind == string(kind) && e.Subject == subject })
}

// retryNow ends the pause after a failure.
func (a *alerts) retryNow() {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.pause, a.retryAt = 0, time.Time{}
	a.due.send()
}

// report returns what is wrong, or nil if nothing is.
func (a *alerts) report() *admin.Trouble {
	a.mu.Lock()
	defer a.mu.Unlock()
	trouble := admin.Trouble{Faults: []alert.Fault{}}
	for _, e := range a.ledger.Standing {
		trouble.Faults = append(trouble.Faults, e.Fault)
	}
	slices.SortStableFunc(trouble.Faults, func(a, b alert.Fault) int { return gravity(a.Kind) - gravity(b.Kind) })
	if a.failure != nil && len(a.ledger.Waiting) > 0 {
		trouble.Undelivered, trouble.WebhookError = len(a.ledger.Waiting), a.failure.Error()
	}
	if len(trouble.Faults)+trouble.Undelivered == 0 {
		return nil
	}
	return &trouble
}

func (s *site) loadAlerts() (err error) {
	a := &s.alerts
	a.due, a.began, a.opened = newSignal(), time.Now(), s.clock.Now()
	if a.stored, err = s.store.Alerts(s.config.ID); err != nil {
		return err
	}
	a.ledger = a.stored.Clone()
	// A later release may have stored a kind that this one cannot end.
	a.ledger.Standing = slices.DeleteFunc(a.ledger.Standing, func(e alert.Entry) bool { return gravity(e.Kind) < 0 })
	s.forgetRemovedFeeds()
	return nil
}

// alertLoop is the only one to wait for the webhook, so a slow one holds up nothing else.
func (s *site) alertLoop() {
	for s.ctx.Err() == nil {
		s.lookOut()
		s.composeAlerts()
		s.storeAlerts()
		select {
		case <-s.ctx.Done():
		case <-s.alerts.due:
		case <-time.After(s.deliverAlert()):
		}
	}
}

func (s *site) webhook() alert.Webhook { return s.daemon.config.Load().Alerts.Webhook }

// composeAlerts queues the messages that are due. Without a webhook, faults stay untold, so that
// one that is set later hears of them.
func (s *site) composeAlerts() {
	now := s.clock.Now()
	ripe := func(f alert.Fault) bool {
		return min(now.Sub(f.Since).Abs(), now.Sub(s.alerts.opened).Abs()) >= lastingFaults[gravity(f.Kind)].patience
	}
	s.alerts.edit(func(ledger *alert.Ledger) {
		if s.webhook().IsSet() {
			ledger.Tell(now, ripe)
		} else {
			ledger.Waiting = nil
		}
		s.metrics.showStanding(s.config.ID, ledger)
	})
}

// storeAlerts may fail, and messages then go out all the same: a full disk is among the things they tell of.
func (s *site) storeAlerts() {
	var ledger alert.Ledger
	s.alerts.edit(func(current *alert.Ledger) { ledger = current.Clone() })
	if ledger.Equal(s.alerts.stored) {
		return
	}
	if err := s.store.PutAlerts(ledger); err != nil {
		s.log.Debug("cannot store the alerts; a restart may repeat some", "error", err)
		return
	}
	s.alerts.stored = ledger
}

// deliverAlert tries the oldest waiting message if it is time, and returns how long the loop may rest.
func (s *site) deliverAlert() (rest time.Duration) {
	a := &s.alerts
	a.mu.Lock()
	waiting, early := slices.Clone(a.ledger.Waiting), time.Until(a.retryAt)
	a.mu.Unlock()
	if len(waiting) == 0 {
		return lookEvery
	} else if early > 0 {
		return min(early, lookEvery)
	}

	// A message that is cut off by a restart would be sent twice, so it gets a moment to finish.
	ctx, cancel := context.WithCancel(context.WithoutCancel(s.ctx))
	defer cancel()
	defer context.AfterFunc(s.ctx, func() { time.AfterFunc(shutdownWait, cancel) })()
	retryAfter, err := s.webhook().Send(ctx, waiting[0])

	a.mu.Lock()
	defer a.mu.Unlock()
	a.failure = err
	if err == nil {
		a.ledger.Delivered(waiting[0].ID)
		a.pause = 0
		return 0
	}
	a.pause = min(max(firstAlertPause, 2*a.pause), longestAlertPause)
	a.retryAt = time.Now().Add(max(a.pause, min(retryAfter, longestRetryAfter)))
	s.fault(faultWebhook, "cannot deliver an alert; it is tried again", err, "waiting", len(waiting))
	return 0
}

// TestWebhook sends a test message once, and returns why it did not arrive. That is fit to show.
func (d *Daemon) TestWebhook(ctx context.Context, site string) error {
	s, err := d.site(site)
	if err != nil {
		return err
	}
	test := alert.Fault{Kind: string(alert.Test), Text: "this is a test, and alerts reach you"}
	if _, err := s.webhook().Send(ctx, alert.NewMessage(alert.Test, site, test, d.clock.Now())); err != nil {
		return &cycle.FieldError{Reason: err.Error()}
	}
	s.alerts.retryNow()
	return nil
}

// Alerting returns whether a webhook is set, and how long a device may go unheard before it is silent.
func (d *Daemon) Alerting() (webhook bool, silentAfter time.Duration) {
	config := d.config.Load().Alerts
	return config.IsSet(), config.Silence()
}
