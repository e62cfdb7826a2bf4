package storage

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
)

// Meter is a meter that has a credential, or has sent something.
type Meter struct {
	ID string `json:"id"`
	// Label is what the operator knows the home by.
	Label string `json:"label,omitempty"`
	// LastSeen is when its latest request or reading arrived, be it from a person.
	LastSeen time.Time `json:"last_seen,omitzero"`
	// LastHeard is when its device itself was last heard. The stored time lags by some minutes.
	LastHeard time.Time `json:"last_heard,omitzero"`
	// LastReading is the time up to which it has reported.
	LastReading time.Time `json:"last_reading,omitzero"`
	// HomeAssistant says that the household wants to be discovered by Home Assistant.
	HomeAssistant bool `json:"home_assistant,omitempty"`
}

// Credential is what proves a meter's identity. Hashing is the caller's job.
type Credential struct {
	Meter   string    `json:"meter"`
	Salt    []byte    `json:"salt,omitempty"`
	Hash    []byte    `json:"hash"`
	Created time.Time `json:"created"`
	Revoked time.Time `json:"revoked,omitzero"`
}

// Meter returns one meter.
func (s *Store) Meter(site, meter string) (Meter, error) {
	return query(s, site, func(tx siteTx) (Meter, error) { return require[Meter](tx.table(metersTable), meter, "meter "+meter) })
}

// Meters returns, by id, at most limit meters that come after the given one.
// A limit of 0 does not limit.
func (s *Store) Meters(site, after string, limit int) ([]Meter, error) {
	return page[Meter](s, site, metersTable, "", after, limit)
}

// SetHomeAssistant records a household's choice.
func (s *Store) SetHomeAssistant(site, meter string, wanted bool) error {
	return s.update(site, func(tx siteTx) error {
		return tx.updateMeter(meter, func(m *Meter) { m.HomeAssistant = wanted })
	})
}

// SetLabels changes the labels of stored meters, by id: all of them, or on an error none.
func (s *Store) SetLabels(site string, labels map[string]string) error {
	return s.remove(site, func(tx siteTx) error {
		strangers, err := updateStored(tx, labels, func(m *Meter, label string) { m.Label = label })
		if len(strangers) > 0 {
			return fmt.Errorf("meter %.80q of site %s: %w", strangers[0], site, ErrNotFound)
		}
		return err
	})
}

// SetLastHeard records when devices were heard, by meter. It brings no erased meter back, and
// returns the ids that are not stored, in order.
func (s *Store) SetLastHeard(site string, heard map[string]time.Time) (strangers []string, err error) {
	err = s.remove(site, func(tx siteTx) (err error) {
		strangers, err = updateStored(tx, heard, func(m *Meter, at time.Time) { m.LastHeard = at.UTC() })
		return err
	})
	return strangers, err
}

// updateStored gives each stored meter its value, and returns the other ids.
func updateStored[T any](tx siteTx, values map[string]T, set func(*Meter, T)) (strangers []string, err error) {
	for _, id := range slices.Sorted(maps.Keys(values)) {
		if tx.table(metersTable).value(id) == nil {
			strangers = append(strangers, id)
		} else if err := tx.updateMeter(id, func(m *Meter) { set(m, values[id]) }); err != nil {
			return nil, err
		}
	}
	return strangers, nil
}

// Credential returns a meter's credential, even if it is revoked.
func (s *Store) Credential(site, meter string) (Credential, error) {
	return query(s, site, func(tx siteTx) (Credential, error) {
		return require[Credential](tx.table(credentialsTable), meter, "credential of meter "+meter)
	})
}

// Credentials returns all of a site's credentials, by meter.
func (s *Store) Credentials(site string) ([]Credential, error) {
	return page[Credential](s, site, credentialsTable, "", "", 0)
}

// PutCredentials adds or replaces credentials: all of them, or on an error none.
// Each ends the sign-ins by the secret before it. One that is revoked takes its chargers' and its
// household's personal login with it.
func (s *Store) PutCredentials(site string, credentials ...Credential) error {
	return s.update(site, func(tx siteTx) error {
		for _, c := range credentials {
			if err := tx.endSignIns(c); err != nil {
				return err
			}
			if c.Revoked.IsZero() {
				continue
			}
			if err := tx.table(chargerLoginsTable).set(c.Meter, nil); err != nil {
				return err
			}
		}
		return tx.putCredentials(credentialsTable, credentials)
	})
}

func (tx siteTx) putCredentials(name tableName, credentials []Credential) error {
	for _, c := range slices.SortedStableFunc(slices.Values(credentials), func(a, b Credential) int { return strings.Compare(a.Meter, b.Meter) }) {
		if err := tx.updateMeter(c.Meter, func(*Meter) {}); err != nil {
			return err
		}
		if err := put(tx.table(name), c.Meter, c); err != nil {
			return err
		}
	}
	return nil
}

func (tx siteTx) updateMeter(id string, change func(*Meter)) error {
	if !cycle.ValidID(id) {
		return fmt.Errorf("%.80q is not a valid meter id", id)
	}
	t := tx.table(metersTable)
	m, err := get(t, id, Meter{ID: id})
	if err != nil {
		return err
	}
	change(&m)
	return put(t, id, m)
}

// noteMeters records who was heard from in a batch.
func (tx siteTx) noteMeters(b Batch) error {
	heard := map[string]Meter{}
	note := func(id string, seen, read time.Time) {
		heard[id] = heard[id].advanced(Meter{LastSeen: seen, LastReading: read})
	}
	for _, a := range b.Changes.Accepted {
		note(a.Meter, a.Time, time.Time{})
	}
	for _, r := range b.Changes.Rejected {
		if cycle.ValidID(r.Meter) {
			note(r.Meter, r.Time, time.Time{})
		}
	}
	for _, r := range b.Readings {
		if r.Doubt != "" {
			r.End = time.Time{}
		}
		note(r.Meter, r.Received, r.End)
	}
	for _, home := range b.Charging {
		note(home.Meter, time.Time{}, time.Time{})
		for _, c := range home.Chargers {
			note(home.Meter, c.Heard, time.Time{})
		}
	}
	for _, id := range slices.Sorted(maps.Keys(heard)) {
		if err := tx.updateMeter(id, func(m *Meter) { *m = m.advanced(heard[id]) }); err != nil {
			return err
		}
	}
	return nil
}

// advanced returns m with each of its times replaced by that of news, where that is later.
func (m Meter) advanced(news Meter) Meter {
	if news.LastSeen.After(m.LastSeen) {
		m.LastSeen = news.LastSeen.UTC()
	}
	if news.LastReading.After(m.LastReading) {
		m.LastReading = news.LastReading.UTC()
	}
	return m
}
