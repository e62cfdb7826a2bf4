package admin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"offpeak/internal/control"
	"offpeak/internal/login"
	"offpeak/storage"
)

// The commands for households' personal logins.
const (
	Invite control.Command[Invitees, []login.Invitation] = "invite"
	// RevokePersonal ends passwords, invitations and sign-ins, and leaves the meters' logins alone.
	RevokePersonal control.Command[[]Meter, None] = "personal-revoke"
)

// Invitees is the households to invite.
type Invitees struct {
	Meters []Meter
	// BaseURL is where their browsers reach the daemon.
	BaseURL string
	// Days is how long the invitations last.
	Days int
}

func (s service) invite(_ context.Context, in Invitees) ([]login.Invitation, error) {
	bySite, err := s.activeBySite(in.Meters)
	if err != nil {
		return nil, fmt.Errorf("%w; nobody was invited", err)
	}
	var all []login.Invitation
	for _, site := range slices.Sorted(maps.Keys(bySite)) {
		invitations, err := login.Invite(s.store, site, bySite[site], in.BaseURL, s.clock.Now(), in.Days)
		if err != nil {
			return nil, err
		}
		all = append(all, invitations...)
	}
	return all, nil
}

func (s service) revokePersonal(_ context.Context, list []Meter) (None, error) {
	bySite, err := s.activeBySite(list)
	if err != nil {
		return None{}, fmt.Errorf("%w; no login was revoked", err)
	}
	var errs []error
	for site, ids := range bySite {
		errs = append(errs, login.Revoke(s.store, site, ids))
	}
	return None{}, errors.Join(errs...)
}

// activeBySite returns the meters' ids, or an error if one is unknown or revoked.
func (s service) activeBySite(list []Meter) (map[string][]string, error) {
	bySite := map[string][]string{}
	for _, m := range list {
		if err := errors.Join(s.Serves(m.Site), s.mustKnow(m)); err != nil {
			return nil, err
		}
		if c, err := s.store.Credential(m.Site, m.ID); err == nil && !c.Revoked.IsZero() {
			return nil, fmt.Errorf("meter %s %w", m, storage.ErrRevoked)
		}
		bySite[m.Site] = append(bySite[m.Site], m.ID)
	}
	return bySite, nil
}
