package admin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"offpeak/meters"
	"offpeak/storage"
)

// Meter names a meter.
type Meter struct {
	Site string `json:"site"`
	ID   string `json:"meter"`
}

func (m Meter) String() string { return meters.Username(m.Site, m.ID) }

// MeterStatus is a row of the list of meters.
type MeterStatus struct {
	Meter
	// Login is "active", "revoked", "charger" if only its chargers have one, or, for a meter
	// that was only heard from, "none".
	Login       string     `json:"login"`
	Added       time.Time  `json:"added,omitzero"`
	LastSeen    time.Time  `json:"last_seen,omitzero"`
	LastReading time.Time  `json:"last_reading,omitzero"`
	State       MeterState `json:"state"`
	Presence
	Label string `json:"label,omitempty"`
}

// MeterQuery asks for some of a site's meters.
type MeterQuery struct {
	Site   string
	Filter MeterFilter
	// SilentAfter is how long a device may go unheard before it is silent.
	SilentAfter time.Duration
}

func (s service) listMeters(_ context.Context, q MeterQuery) ([]MeterStatus, error) {
	site, now := q.Site, s.clock.Now()
	known, err := s.store.Meters(site, "", 0)
	if err != nil {
		return nil, err
	}
	var list []MeterStatus
	for _, m := range known {
		status := MeterStatus{Meter: Meter{site, m.ID}, Login: "active", LastSeen: m.LastSeen, LastReading: m.LastReading, Label: m.Label}
		c, err := s.store.Credential(site, m.ID)
		status.Added = c.Created
		switch {
		case errors.Is(err, storage.ErrNotFound):
			status.Login = "none"
			if c, err := s.store.ChargerLogin(site, m.ID); err == nil && c.Revoked.IsZero() {
				status.Login, status.Added = "charger", c.Created
			}
		case err != nil:
			return nil, err
		case !c.Revoked.IsZero():
			status.Login = "revoked"
		}
		status.Presence = s.Presence(site, m)
		status.State = status.Presence.State(status.Login == "revoked", now, q.SilentAfter)
		if q.Filter.Passes(m, status.Presence, status.State, now) {
			list = append(list, status)
		}
	}
	return list, nil
}

// revokeMeters checks every meter before it revokes any. One without a login can
// be revoked too, and the daemon then refuses its messages.
func (s service) revokeMeters(ctx context.Context, list []Meter) (None, error) {
	credentials := map[string][]storage.Credential{}
	for _, m := range list {
		if err := errors.Join(s.Serves(m.Site), s.mustKnow(m)); err != nil {
			return None{}, fmt.Errorf("%w; no meter was revoked", err)
		}
		old, err := s.store.Credential(m.Site, m.ID)
		if err != nil && !errors.Is(err, storage.ErrNotFound) {
			return None{}, err
		}
		credentials[m.Site] = append(credentials[m.Site], storage.Credential{Meter: m.ID, Created: old.Created, Revoked: s.clock.Now().UTC()})
	}
	var errs []error
	for site, revoked := range credentials {
		if err := s.store.PutCredentials(site, revoked...); err != nil {
			return None{}, err
		}
		errs = append(errs, s.LoginsChanged(ctx, site, meterIDs(revoked)))
	}
	return None{}, errors.Join(errs...)
}

// revokeChargers ends households' charger logins, and leaves their meters' alone.
func (s service) revokeChargers(ctx context.Context, list []Meter) (None, error) {
	credentials := map[string][]storage.Credential{}
	for _, m := range list {
		old, err := s.store.ChargerLogin(m.Site, m.ID)
		if err = errors.Join(s.Serves(m.Site), err); err != nil {
			return None{}, fmt.Errorf("%w; no login was revoked", err)
		}
		credentials[m.Site] = append(credentials[m.Site], storage.Credential{Meter: m.ID, Created: old.Created, Revoked: s.clock.Now().UTC()})
	}
	var errs []error
	for site, revoked := range credentials {
		if err := s.store.PutChargerLogins(site, revoked...); err != nil {
			return None{}, err
		}
		errs = append(errs, s.LoginsChanged(ctx, site, nil))
	}
	return None{}, errors.Join(errs...)
}

func (s service) mustKnow(m Meter) error {
	_, err := s.store.Meter(m.Site, m.ID)
	if errors.Is(err, storage.ErrNotFound) {
		return fmt.Errorf("site %s has no meter %q", m.Site, m.ID)
	}
	return err
}

func (s service) exportMeter(_ context.Context, m Meter) (storage.MeterData, error) {
	if err := s.mustKnow(m); err != nil {
		return storage.MeterData{}, err
	}
	data, err := s.store.ExportMeter(m.Site, m.ID)
	data.Meter.LastHeard = s.Presence(m.Site, data.Meter).LastHeard
	return data, err
}

// eraseMeter revokes first, so that nothing new arrives meanwhile.
func (s service) eraseMeter(ctx context.Context, m Meter) (None, error) {
	if _, err := s.revokeMeters(ctx, []Meter{m}); err != nil {
		return None{}, err
	}
	return None{}, s.Erase(ctx, m.Site, m.ID)
}
