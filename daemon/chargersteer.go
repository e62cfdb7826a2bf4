package daemon

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/internal/charging"
	"offpeak/internal/ocpp"
)

const (
	// firstWord is how long a charger is given to speak first.
	firstWord = 2 * time.Second
	// ownStart is how long one is given to start a car by itself.
	ownStart = 2 * time.Second
	// secondTry follows a first refusal, since a charger may not yet have taken in its transaction's id.
	secondTry  = time.Second
	steerRetry = 15 * time.Second
	// startAgain is how long a charger that accepted a remote start is given to carry it out.
	startAgain = 5 * time.Minute
	// refusalRest is how long a charger that takes no profile is left alone.
	refusalRest = 15 * time.Minute
	remoteTag   = "offpeak"
)

// toldProfile is the last profile that a connector answered.
type toldProfile struct {
	transaction int
	// firstKW is the limit of its first period.
	firstKW float64
	// lasting says that it may hold a profile that outlasts the transaction.
	lasting bool
	refused time.Time
}

func (l *chargerLink) steerLoop() {
	retry := time.After(firstWord)
	for {
		select {
		case <-l.conn.Closed():
			return
		case <-retry:
			l.heard.Store(true)
		case <-l.due:
		}
		if err := l.steering.with(l.site.ctx, l.steer); err != nil {
			l.site.log.Debug("cannot steer a charger; trying again", "meter", l.meter, "charger", l.name, "error", err)
			retry = time.After(steerRetry)
		}
	}
}

// steer tells the charger whatever it does not know yet.
func (l *chargerLink) steer() error {
	if !l.heard.Load() {
		return nil
	}
	return l.site.unlessPanic(func() error {
		if l.booted.Swap(false) { // it may have lost its profiles
			for connector, told := range l.told {
				l.told[connector] = toldProfile{lasting: told.lasting}
			}
			clear(l.started)
			l.greeted = true
		}
		home, requests, err := l.site.chargingState(l.meter)
		if charger := home.Charger(l.name); err == nil && (charger == nil || !charger.Configured) {
			err = l.configure(charger)
			if err == nil {
				home, requests, err = l.site.chargingState(l.meter)
			}
		}
		s, charger := l.site, home.Charger(l.name)
		if err != nil || charger == nil {
			return err
		}
		var errs []error
		for _, order := range home.Orders(l.name, requests, s.config.Site, s.config.Chargers, s.clock.Now()) {
			errs = append(errs, l.give(order, charger.Abilities.Forms()))
		}
		errs = append(errs, l.clearEnded(&home), l.startWaiting(&home, charger))
		l.greet(charger)
		return errors.Join(errs...)
	})
}

// configure sets up a charger that has booted, or is new and so nil.
func (l *chargerLink) configure(charger *charging.Charger) error {
	settings, err := callCharger(l, ocpp.GetConfiguration, ocpp.KeysOfInterest, briefWait)
	if refused(err) { // it may take fewer keys at a time
		settings, err = callCharger(l, ocpp.GetConfiguration, ocpp.Keys{}, briefWait)
	}
	if errors.Is(err, ocpp.ErrClosed) {
		return err
	}
	abilities := settings.Abilities()
	if err != nil && charger != nil {
		abilities = charger.Abilities
	}
	if err == nil {
		for _, change := range settings.Changes() {
			_, _ = callCharger(l, ocpp.ChangeConfiguration, change, briefWait) // it works without
		}
	}
	return l.update(func(u *charging.Update) { u.Configured(l.name, abilities) })
}

// greet asks a charger that has connected without booting what it is, and how its
// connectors are, since it need not have queued that while it was offline.
func (l *chargerLink) greet(charger *charging.Charger) {
	if l.greeted {
		return
	}
	l.greeted = true
	if charger.Vendor+charger.Model == "" {
		_, _ = callCharger(l, ocpp.TriggerMessage, ocpp.Trigger{Message: string(ocpp.BootNotification)}, briefWait) // it works without
	}
	_, _ = callCharger(l, ocpp.TriggerMessage, ocpp.Trigger{Message: string(ocpp.StatusNotification)}, briefWait)
}

// give sends an order's limits unless the charger has them, in one form after another until it takes one.
func (l *chargerLink) give(o charging.Order, forms []ocpp.Form) error {
	connector, now := o.Transaction.Connector, o.Limits.Steps[0].From
	told, first := l.told[connector], o.Control.Form%len(forms)
	known := told.transaction == o.Transaction.ID
	due := forms[first].Fit(o.Limits)
	// A limit that has risen is sent anew, since a charger may keep to a profile's first period for good.
	current := !o.Control.Resend && due.Equal(o.Control.Held.Since(now)) && due.Steps[0].KW <= told.firstKW
	if known && (current || !told.refused.IsZero() && now.Sub(told.refused) < refusalRest) {
		return nil
	}
	var refusal error
	for try := -1; try < len(forms); try++ {
		if try == 0 && !l.site.pause(secondTry) {
			return refusal
		}
		i := (first + max(0, try)) % len(forms)
		limits := forms[i].Fit(o.Limits)
		verdict, err := callCharger(l, ocpp.SetChargingProfile, forms[i].Profile(limits, o.Transaction), answerWait)
		switch {
		case verdict.Accepted():
			l.told[connector] = toldProfile{transaction: o.Transaction.ID, firstKW: limits.Steps[0].KW, lasting: forms[i].Default}
			return l.update(func(u *charging.Update) { u.Accepted(o, i, limits) })
		case err == nil:
			refusal = fmt.Errorf("it answered %s", verdict.Status.Printable())
		case refused(err):
			refusal = err
		default: // it may or may not have taken it
			l.told[connector] = toldProfile{lasting: told.lasting || forms[i].Default}
			return err
		}
	}
	l.told[connector] = toldProfile{transaction: o.Transaction.ID, lasting: told.lasting, refused: now}
	if len(o.Control.Held.Steps) > 0 { // an older profile must not hold the car back
		_, _ = callCharger(l, ocpp.ClearChargingProfile, ocpp.ProfileOf(connector), briefWait) // that one too ends at full power
	}
	return l.update(func(u *charging.Update) { u.Refused(o, refusal) })
}

// clearEnded removes the profiles that would otherwise apply to the next car.
func (l *chargerLink) clearEnded(home *charging.Home) error {
	for _, connector := range slices.Sorted(maps.Keys(l.told)) {
		if home.Plugged(l.name, connector) != nil {
			continue
		}
		if l.told[connector].lasting {
			if _, err := callCharger(l, ocpp.ClearChargingProfile, ocpp.ProfileOf(connector), briefWait); err != nil && !refused(err) {
				return err
			}
		}
		delete(l.told, connector)
	}
	return nil
}

// startWaiting starts the cars of a charger that does not start them by itself.
func (l *chargerLink) startWaiting(home *charging.Home, charger *charging.Charger) error {
	for _, c := range charger.Connectors {
		if c.ID == 0 || c.Status != ocpp.Preparing || home.Plugged(l.name, c.ID) != nil || l.site.config.Chargers.ManualStart {
			delete(l.preparing, c.ID)
			delete(l.started, c.ID)
			continue
		}
		if _, seen := l.preparing[c.ID]; !seen {
			l.preparing[c.ID] = time.Now()
			time.AfterFunc(ownStart, l.due.send)
		}
		now, asked := l.site.clock.Now(), l.started[c.ID]
		if time.Since(l.preparing[c.ID]) < ownStart || !asked.Before(c.Since) && now.Sub(asked) < startAgain {
			continue
		}
		verdict, err := callCharger(l, ocpp.RemoteStartTransaction, ocpp.RemoteStart{Connector: c.ID, IDTag: remoteTag}, answerWait)
		if err != nil && !refused(err) {
			return err
		}
		if verdict.Accepted() || time.Since(l.preparing[c.ID]) > refusalRest {
			l.started[c.ID] = now
		}
	}
	return nil
}
