package admin

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/internal/secrets"
	"offpeak/meters"
	"offpeak/storage"
)

// ShortestSecret is the minimum length of a secret or token that an operator chooses. Nothing
// throttles wrong secrets at a broker, so it must be too long to guess.
const ShortestSecret = 16

// chargerSecretLength keeps a secret within what chargers take as a password, at 100 random bits.
const chargerSecretLength = 20

// Meter names a meter.
type Meter struct {
	Site string `json:"site"`
	ID   string `json:"meter"`
}

func (m Meter) String() string { return meters.Username(m.Site, m.ID) }

// Login is a meter with its secret.
type Login struct {
	Meter
	Secret string `json:"secret"`
}

// Enrolment gives meters logins. A login without a secret gets a random one.
type Enrolment struct {
	Logins []Login
	// Replace allows a new secret for a meter that has one.
	Replace bool
	// Chargers makes logins that open the households' chargers and nothing else.
	Chargers bool
}

// Enrolled is the logins that were stored. A failure after storing them is reported in Problem and
// not as an error, because the secrets can be shown only this once.
type Enrolled struct {
	Logins  []Login
	Problem string
}

// MeterStatus is a row of the list of meters.
type MeterStatus struct {
	Meter
	// Login is "active", "revoked", "charger" if only its chargers have one, or, for a meter
	// that was only heard from, "none".
	Login       string    `json:"login"`
	Added       time.Time `json:"added,omitzero"`
	LastSeen    time.Time `json:"last_seen,omitzero"`
	LastReading time.Time `json:"last_reading,omitzero"`
}

// addMeters checks every login before it stores any.
func (s service) addMeters(ctx context.Context, e Enrolment) (Enrolled, error) {
	e.Logins = slices.Clone(e.Logins)
	logins, credentials := map[string][]Login{}, map[string][]storage.Credential{}
	store, newSecret := s.store.PutCredentials, rand.Text
	if e.Chargers {
		store, newSecret = s.store.PutChargerLogins, func() string { return rand.Text()[:chargerSecretLength] }
	}
	for i, login := range e.Logins {
		if err := s.checkNew(login, e); err != nil {
			return Enrolled{}, fmt.Errorf("%w; no meter was added", err)
		}
		if login.Secret == "" {
			e.Logins[i].Secret = newSecret()
		}
	}
	for _, login := range e.Logins {
		if err := ctx.Err(); err != nil { // many chosen secrets take minutes to hash
			return Enrolled{}, err
		}
		logins[login.Site] = append(logins[login.Site], login)
		credentials[login.Site] = append(credentials[login.Site], storage.Credential{
			Meter: login.ID, Hash: []byte(secrets.Hash(login.Secret)), Created: s.clock.Now().UTC(),
		})
	}
	var done Enrolled
	var errs []error
	for _, site := range slices.Sorted(maps.Keys(logins)) {
		if err := store(site, credentials[site]...); err != nil {
			errs = append(errs, fmt.Errorf("the meters of site %s were not added: %w", site, err))
			continue
		}
		done.Logins = append(done.Logins, logins[site]...)
		var ended []string
		if e.Replace && !e.Chargers {
			ended = meterIDs(credentials[site])
		}
		errs = append(errs, s.LoginsChanged(ctx, site, ended))
	}
	if err := errors.Join(errs...); err != nil {
		done.Problem = err.Error()
	}
	return done, nil
}

func meterIDs(credentials []storage.Credential) []string {
	var ids []string
	for _, c := range credentials {
		ids = append(ids, c.Meter)
	}
	return ids
}

func (s service) checkNew(login Login, e Enrolment) error {
	if err := login.validate(); err != nil {
		return err
	}
	if err := s.Serves(login.Site); err != nil {
		return err
	}
	old, err := s.store.Credential(login.Site, login.ID)
	kind := "login"
	if e.Chargers {
		if !old.Revoked.IsZero() {
			return fmt.Errorf("meter %s is revoked; add it again before its chargers", login.Meter)
		}
		old, err = s.store.ChargerLogin(login.Site, login.ID)
		kind = "charger login"
	}
	switch {
	case errors.Is(err, storage.ErrNotFound):
		return nil
	case err == nil && old.Revoked.IsZero() && !e.Replace:
		return fmt.Errorf("meter %s has a %s already (--replace gives it a new secret)", login.Meter, kind)
	default:
		return err
	}
}

func (s service) listMeters(_ context.Context, site string) ([]MeterStatus, error) {
	known, err := s.store.Meters(site, "", 0)
	if err != nil {
		return nil, err
	}
	var list []MeterStatus
	for _, m := range known {
		status := MeterStatus{Meter: Meter{site, m.ID}, Login: "active", LastSeen: m.LastSeen, LastReading: m.LastReading}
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
		list = append(list, status)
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
	return s.store.ExportMeter(m.Site, m.ID)
}

// eraseMeter revokes first, so that nothing new arrives meanwhile.
func (s service) eraseMeter(ctx context.Context, m Meter) (None, error) {
	if _, err := s.revokeMeters(ctx, []Meter{m}); err != nil {
		return None{}, err
	}
	return None{}, s.Erase(ctx, m.Site, m.ID)
}
