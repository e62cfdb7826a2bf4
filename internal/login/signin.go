package login

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"offpeak/internal/cycle"
	"offpeak/internal/secrets"
	"offpeak/meters"
	"offpeak/storage"
)

const (
	// ShortestPassword is in characters.
	ShortestPassword = 10

	personalLifetime = 365 * 24 * time.Hour
	// Lifetime is that of a sign-in with the meter's secret or the operator's token.
	Lifetime = 30 * 24 * time.Hour
)

// SignIn is one browser's stay on a household's page.
type SignIn struct {
	Code
	// Personal is false if the browser showed the meter's secret.
	Personal bool
	Lifetime time.Duration
}

// signIns returns nothing for a site that is not served, and no pass that has expired.
func (g *Gate) signIns(site, meter string) (storage.SignIns, error) {
	if !g.Serves(site) {
		return storage.SignIns{}, nil
	}
	s, err := g.Store.SignIns(site, meter)
	s.ForgetExpired(g.Clock.Now())
	return s, err
}

func (g *Gate) change(site, meter string, change func(*storage.SignIns) error) error {
	return g.Store.ChangeSignIns(site, []string{meter}, func(s *storage.SignIns) error {
		s.ForgetExpired(g.Clock.Now())
		return change(s)
	})
}

func (g *Gate) start(s *storage.SignIns, site string, personal bool) SignIn {
	list, lifetime, now := &s.ByMeter, Lifetime, g.Clock.Now()
	if personal {
		list, lifetime = &s.Personal, personalLifetime
	}
	return SignIn{issue(list, site, s.Meter, now, now.Add(lifetime)), personal, lifetime}
}

// SignIn stores a sign-in for a household whose secret or password has been checked.
func (g *Gate) SignIn(site, meter string, personal bool) (signIn SignIn, err error) {
	err = g.change(site, meter, func(s *storage.SignIns) error {
		signIn = g.start(s, site, personal)
		return nil
	})
	return signIn, err
}

// SignedIn reports whether a code is that of a sign-in, and if so whether of a personal one.
func (g *Gate) SignedIn(code Code) (signedIn, personal bool, err error) {
	s, err := g.signIns(code.Site, code.Meter)
	personal = slices.ContainsFunc(s.Personal, code.is)
	return personal || slices.ContainsFunc(s.ByMeter, code.is), personal, err
}

// SignOut ends a sign-in, if the code is that of one.
func (g *Gate) SignOut(code Code) error {
	if signedIn, _, err := g.SignedIn(code); !signedIn {
		return err
	}
	return g.change(code.Site, code.Meter, func(s *storage.SignIns) error {
		s.Personal, s.ByMeter = slices.DeleteFunc(s.Personal, code.is), slices.DeleteFunc(s.ByMeter, code.is)
		return nil
	})
}

// SignOutOthers ends a household's invitations, and each of its sign-ins but the one with that code.
func (g *Gate) SignOutOthers(site, meter string, kept Code) error {
	return g.change(site, meter, func(s *storage.SignIns) error {
		s.Personal = slices.DeleteFunc(s.Personal, func(p storage.Pass) bool { return !kept.is(p) })
		s.Invitations, s.ByMeter = nil, nil
		return nil
	})
}

// CheckInvitation returns a [*Refusal] unless the invitation can be accepted. It does not use it up.
func (g *Gate) CheckInvitation(r *http.Request, code Code) error {
	s, err := g.signIns(code.Site, code.Meter)
	if err != nil || slices.ContainsFunc(s.Invitations, code.is) {
		return err
	}
	attempt := Attempt{Door: ByInvitation, Name: meters.Username(code.Site, code.Meter)}
	client := g.clientOf(r)
	return g.refuse(attempt, client, g.throttle.take(client, "invitation "+attempt.Name, g.Clock.Now()))
}

// Accept uses up an invitation, and returns the sign-in that it buys. It sets the household's
// password too, unless that is empty.
func (g *Gate) Accept(r *http.Request, code Code, password string) (signIn SignIn, err error) {
	if err := g.CheckInvitation(r, code); err != nil {
		return SignIn{}, err
	}
	var hash string
	if password != "" {
		if hash, err = g.hashPassword(code.Site, code.Meter, password); err != nil {
			return SignIn{}, err
		}
	}
	err = g.change(code.Site, code.Meter, func(s *storage.SignIns) error {
		if !slices.ContainsFunc(s.Invitations, code.is) { // another browser was quicker
			return &Refusal{}
		}
		s.Invitations = slices.DeleteFunc(s.Invitations, code.is)
		if hash != "" {
			s.PasswordHash, s.PasswordSet = hash, g.Clock.Now().UTC()
		}
		signIn = g.start(s, code.Site, true)
		return nil
	})
	return signIn, err
}

// SetPassword gives a household a password. One that is refused is a [cycle.FieldError].
func (g *Gate) SetPassword(site, meter, password string) error {
	hash, err := g.hashPassword(site, meter, password)
	if err != nil {
		return err
	}
	return g.change(site, meter, func(s *storage.SignIns) error {
		s.PasswordHash, s.PasswordSet = hash, g.Clock.Now().UTC()
		return nil
	})
}

func (g *Gate) hashPassword(site, meter, password string) (string, error) {
	switch {
	case utf8.RuneCountInString(password) < ShortestPassword:
		return "", &cycle.FieldError{Field: "password", Reason: fmt.Sprintf("needs at least %d characters; a few words will do", ShortestPassword)}
	case strings.EqualFold(password, meters.Username(site, meter)):
		return "", &cycle.FieldError{Field: "password", Reason: "must not be your name"}
	}
	g.hashing <- struct{}{}
	defer func() { <-g.hashing }()
	return secrets.SlowHash(password), nil
}
