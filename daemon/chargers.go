package daemon

import (
	"errors"
	"maps"
	"slices"
	"time"

	"offpeak/internal/charging"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
	"offpeak/storage"
)

// Charging is a household's saved devices and chargers as they are now.
type Charging struct {
	charging.Home
	// Default is the site's car, for what the household has not said or shown.
	Default saved.Car `json:"default"`
	// Connected names the chargers that are.
	Connected []string `json:"connected"`
}

// Charging returns a household's saved devices and chargers, which may be none.
func (d *Daemon) Charging(site, meter string) (Charging, error) {
	s, err := d.site(site)
	if err != nil {
		return Charging{}, err
	}
	home, err := s.store.Charging(site, meter)
	return Charging{home, s.config.Chargers.Default(), s.chargers.connected(meter)}, err
}

// ChangePlugIn changes the need of a car that is plugged in. The household's fault is a [cycle.FieldError].
func (d *Daemon) ChangePlugIn(site, meter string, wish charging.Wish) error {
	return d.updateHome(site, meter, func(u *charging.Update) error { return u.Grant(wish) })
}

// chargingState returns a household's chargers and its requests as of one moment.
func (s *site) chargingState(meter string) (charging.Home, cycle.Household, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	home, err := s.store.Charging(s.config.ID, meter)
	return home, s.state.Household(meter), err
}

// chargingEdit is a change to a household's chargers that waits to be stored.
type chargingEdit struct {
	meter string
	apply func(*charging.Update) error
	err   error
	done  chan struct{}
}

// updateCharging returns once the change is on disk, and has the household's chargers follow it.
func (s *site) updateCharging(meter string, apply func(*charging.Update) error) error {
	if !cycle.ValidID(meter) {
		return &cycle.FieldError{Field: "meter", Reason: "is not a valid id"}
	}
	if err := s.rates.allow(meter, s.clock.Now()); err != nil {
		s.fault(faultRateLimit, "a meter sends too fast; refusing the excess", err, "meter", meter)
		return &cycle.FieldError{Reason: err.Error()}
	}
	edit := &chargingEdit{meter: meter, apply: apply, done: make(chan struct{})}
	select {
	case s.chargingEdits <- edit:
		<-edit.done
		return edit.err
	case <-s.ctx.Done():
		return noSite(s.config.ID)
	}
}

// chargingLoop stores whatever is waiting as one transaction, so batches grow with the load.
func (s *site) chargingLoop() {
	const largestBatch = 500
	for {
		var batch []*chargingEdit
		select {
		case <-s.ctx.Done():
			return
		case edit := <-s.chargingEdits:
			batch = append(batch, edit)
		}
		for waiting := true; waiting && len(batch) < largestBatch; {
			select {
			case edit := <-s.chargingEdits:
				batch = append(batch, edit)
			default:
				waiting = false
			}
		}
		s.storeCharging(batch)
	}
}

// storeCharging takes the edits one by one if the batch fails through anything but the disk,
// since one of them may be the cause.
func (s *site) storeCharging(batch []*chargingEdit) {
	updates := map[string]*charging.Update{}
	err := s.change(func(now time.Time) (traffic, error) { return s.applyCharging(batch, updates, now) })
	if err != nil && len(batch) > 1 && !diskTrouble(err) {
		for i := range batch {
			s.storeCharging(batch[i : i+1])
		}
		return
	}
	for _, edit := range batch {
		edit.err = errors.Join(edit.err, err)
		close(edit.done)
	}
	if err != nil {
		return
	}
	for meter, u := range updates {
		s.chargers.wake(meter)
		for _, trouble := range u.Troubles {
			s.fault(faultCharger, "a charger does not follow its schedule", trouble, "meter", meter)
		}
	}
}

// applyCharging needs s.mu.
func (s *site) applyCharging(batch []*chargingEdit, updates map[string]*charging.Update, now time.Time) (t traffic, err error) {
	for _, edit := range batch {
		if s.revoked[edit.meter] {
			edit.err = &cycle.FieldError{Reason: errRevoked.Error()}
			continue
		}
		if updates[edit.meter] == nil {
			home, err := s.store.Charging(s.config.ID, edit.meter)
			if err != nil {
				return traffic{}, err
			}
			updates[edit.meter] = &charging.Update{Home: &home, State: s.state, Config: s.config.Chargers, Now: now}
		}
		edit.err = edit.apply(updates[edit.meter])
	}
	for _, meter := range slices.Sorted(maps.Keys(updates)) {
		t.charging = append(t.charging, *updates[meter].Home)
		for _, reading := range updates[meter].Readings {
			if err := s.takeReading(&t, storage.MeterReading{Meter: meter, Received: now, Reading: reading, Charger: true}); err != nil {
				return traffic{}, err
			}
		}
	}
	return t, nil
}
