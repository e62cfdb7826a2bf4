package storage

import (
	"errors"
	"fmt"
	"slices"
	"time"
)

// ErrRevoked is the error of giving a revoked meter's household a way to sign in.
var ErrRevoked = errors.New("is revoked")

// SignIns is every way in which a household's people reach its page, beside the meter's secret.
type SignIns struct {
	Meter string `json:"meter"`
	// PasswordHash is empty unless the household has chosen a password.
	PasswordHash string    `json:"password_hash,omitempty"`
	PasswordSet  time.Time `json:"password_set,omitzero"`
	Invitations  []Pass    `json:"invitations,omitempty"`
	// Personal holds the browsers that came by invitation or password, and ByMeter those that
	// showed the meter's secret. Each list has its oldest first.
	Personal []Pass `json:"personal,omitempty"`
	ByMeter  []Pass `json:"by_meter,omitempty"`
}

// Pass is an invitation, or one browser's sign-in.
type Pass struct {
	Hash    string    `json:"hash,omitempty"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
}

func (s *SignIns) lists() []*[]Pass { return []*[]Pass{&s.Invitations, &s.Personal, &s.ByMeter} }

// ForgetExpired drops the passes that have expired by t, and returns how many.
func (s *SignIns) ForgetExpired(t time.Time) (forgotten int) {
	for _, list := range s.lists() {
		before := len(*list)
		*list = slices.DeleteFunc(*list, func(p Pass) bool { return !p.Expires.After(t) })
		forgotten += before - len(*list)
	}
	return forgotten
}

// SignIns returns a household's password, invitations and sign-ins, which may be none.
func (s *Store) SignIns(site, meter string) (SignIns, error) {
	return query(s, site, func(tx siteTx) (SignIns, error) { return get(tx.table(signInsTable), meter, SignIns{Meter: meter}) })
}

// ChangeSignIns applies change to each of the meters' households: to all, or on an error to none.
// Each meter must be known, and not revoked.
func (s *Store) ChangeSignIns(site string, meters []string, change func(*SignIns) error) error {
	return s.update(site, func(tx siteTx) error {
		for _, meter := range meters {
			if err := tx.mustBeActive(meter); err != nil {
				return err
			}
			signIns, err := get(tx.table(signInsTable), meter, SignIns{Meter: meter})
			if err != nil {
				return err
			}
			if err := change(&signIns); err != nil {
				return err
			}
			if err := put(tx.table(signInsTable), meter, signIns); err != nil {
				return err
			}
		}
		return nil
	})
}

func (tx siteTx) mustBeActive(meter string) error {
	if _, err := require[Meter](tx.table(metersTable), meter, "meter "+meter); err != nil {
		return err
	}
	c, err := get(tx.table(credentialsTable), meter, Credential{})
	if err == nil && !c.Revoked.IsZero() {
		return fmt.Errorf("meter %s of site %s %w", meter, tx.id, ErrRevoked)
	}
	return err
}

// endSignIns ends what a new credential makes void: the sign-ins by the old secret, or after a
// revocation all.
func (tx siteTx) endSignIns(c Credential) error {
	t := tx.table(signInsTable)
	if !c.Revoked.IsZero() || t.value(c.Meter) == nil {
		return t.set(c.Meter, nil)
	}
	signIns, err := get(t, c.Meter, SignIns{})
	if err != nil {
		return err
	}
	signIns.ByMeter = nil
	return put(t, c.Meter, signIns)
}

// forgetPasses deletes the invitations and sign-ins that expired before t, and says how many.
func (tx siteTx) forgetPasses(t time.Time) (int, error) {
	table := tx.table(signInsTable)
	all, err := list[SignIns](table, table.under(""), 0)
	if err != nil {
		return 0, err
	}
	total := 0
	for _, signIns := range all {
		if forgotten := signIns.ForgetExpired(t); forgotten > 0 {
			total += forgotten
			if err := put(table, signIns.Meter, signIns); err != nil {
				return 0, err
			}
		}
	}
	return total, nil
}

// exportSignIns leaves out every hash.
func (s *Store) exportSignIns(site, meter string) (SignIns, error) {
	signIns, err := s.SignIns(site, meter)
	signIns.PasswordHash = ""
	for _, list := range signIns.lists() {
		for i := range *list {
			(*list)[i].Hash = ""
		}
	}
	return signIns, err
}
