package admin

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/cycle"
	"offpeak/internal/login"
	"offpeak/internal/secrets"
	"offpeak/storage"
)

// ShortestSecret is the minimum length of a secret or token that an operator chooses. Nothing
// throttles wrong secrets at a broker, so it must be too long to guess.
const ShortestSecret = 16

// chargerSecretLength keeps a secret within what chargers take as a password, at 100 random bits.
const chargerSecretLength = 20

// Login is a meter with its secret.
type Login struct {
	Meter
	Secret string `json:"secret"`
	// Label, if empty at enrolment, leaves a meter the one that it has.
	Label string `json:"label,omitempty"`
	// Invitation is the link that enrolment has made for the household, if any.
	Invitation string `json:"invitation,omitempty"`
}

// Enrolment gives meters logins. A login without a secret gets a random one.
type Enrolment struct {
	Logins []Login
	// Replace allows a new secret for a meter that has one.
	Replace bool
	// Chargers makes logins that open the households' chargers and nothing else.
	Chargers bool
	// InviteAt, unless empty, is the address of the pages to which each household gets an invitation.
	InviteAt string
}

// Enrolled is the logins that were stored. A failure after storing them is reported in Problem and
// not as an error, because the secrets can be shown only this once.
type Enrolled struct {
	Logins            []Login   `json:"logins"`
	InvitationsExpire time.Time `json:"invitations_expire,omitzero"`
	Problem           string    `json:"problem,omitempty"`
}

// enrolling keeps two enrolments of one meter from both handing out a secret, of which one would be void.
var enrolling sync.Mutex

// Enrol is the command AddMeters, for the daemon's own pages. A login that is refused is a [cycle.FieldError].
func Enrol(ctx context.Context, store *storage.Store, clock clock.Clock, live Live, e Enrolment) (Enrolled, error) {
	return service{live, store, clock}.addMeters(ctx, e)
}

// addMeters checks every login before it stores any.
func (s service) addMeters(ctx context.Context, e Enrolment) (Enrolled, error) {
	enrolling.Lock()
	defer enrolling.Unlock()
	e.Logins = slices.Clone(e.Logins)
	logins, credentials := map[string][]Login{}, map[string][]storage.Credential{}
	store, newSecret := s.store.PutCredentials, rand.Text
	if e.Chargers {
		store, newSecret = s.store.PutChargerLogins, func() string { return rand.Text()[:chargerSecretLength] }
	}
	var all []string
	for i, login := range e.Logins {
		if err := s.checkNew(login, e); err != nil {
			return Enrolled{}, &cycle.FieldError{Reason: err.Error() + "; no meter was added"}
		}
		if login.Secret == "" {
			e.Logins[i].Secret = newSecret()
		}
		all = append(all, e.Logins[i].Secret)
	}
	hash := secrets.Hasher(all)
	for _, login := range e.Logins {
		if err := ctx.Err(); err != nil { // chosen secrets are slow to hash
			return Enrolled{}, err
		}
		logins[login.Site] = append(logins[login.Site], login)
		credentials[login.Site] = append(credentials[login.Site], storage.Credential{
			Meter: login.ID, Hash: []byte(hash(login.Secret)), Created: s.clock.Now().UTC(),
		})
	}
	var done Enrolled
	var errs []error
	for _, site := range slices.Sorted(maps.Keys(logins)) {
		if err := store(site, credentials[site]...); err != nil {
			errs = append(errs, fmt.Errorf("the meters of site %s were not added: %w", site, err))
			continue
		}
		errs = append(errs, s.labelNew(site, logins[site]))
		if e.InviteAt != "" {
			var err error
			done.InvitationsExpire, err = s.inviteNew(site, logins[site], e.InviteAt)
			errs = append(errs, err)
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

func (s service) labelNew(site string, logins []Login) error {
	labels := map[string]string{}
	for _, l := range logins {
		if l.Label != "" {
			labels[l.ID] = l.Label
		}
	}
	if len(labels) == 0 {
		return nil
	}
	if err := SetLabels(s.store, site, labels); err != nil {
		return fmt.Errorf("the labels were not stored: %w", err)
	}
	return nil
}

// inviteNew fills in each login's invitation.
func (s service) inviteNew(site string, logins []Login, baseURL string) (expires time.Time, err error) {
	var ids []string
	for _, l := range logins {
		ids = append(ids, l.ID)
	}
	invitations, err := login.Invite(s.store, site, ids, baseURL, s.clock.Now(), login.InvitationDays)
	if err != nil {
		return time.Time{}, fmt.Errorf("nobody was invited: %w", err)
	}
	links := map[string]string{}
	for _, i := range invitations {
		links[i.Meter], expires = i.Link, i.Expires
	}
	for i := range logins {
		logins[i].Invitation = links[logins[i].ID]
	}
	return expires, nil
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
		return fmt.Errorf("meter %s has a %s already, which is kept unless you ask to replace it", login.Meter, kind)
	default:
		return err
	}
}
