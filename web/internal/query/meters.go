package query

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

// Meter is a meter and how it is doing.
type Meter struct {
	storage.Meter
	State     admin.MeterState `json:"state" enum:"active,silent,never,revoked" doc:"Whether its device was heard lately, only earlier, or never"`
	Connected admin.Connection `json:"connected" enum:"yes,no,unknown" doc:"Whether the meter or one of its chargers is connected"`
	Silent    bool             `json:"silent" doc:"The state is silent or never"`
	Revoked   bool             `json:"revoked"`
}

func (s Site) judge(m storage.Meter, revoked bool) Meter {
	_, silentAfter := s.Daemon.Alerting()
	presence := s.Daemon.Presence(s.ID, m)
	state := presence.State(revoked, s.Daemon.Now(), silentAfter)
	m.LastHeard = presence.LastHeard
	return Meter{m, state, presence.Connected, state == admin.Silent || state == admin.NeverHeard, revoked}
}

// Choose drops the meters that the filter does not pass, and those up to the id after.
func (s Site) Choose(meters []Meter, filter admin.MeterFilter, after string) ([]Meter, error) {
	now := s.Daemon.Now()
	return slices.DeleteFunc(meters, func(m Meter) bool {
		return m.ID <= after || !filter.Passes(m.Meter, admin.Presence{LastHeard: m.LastHeard, Connected: m.Connected}, m.State, now)
	}), filter.Validate()
}

// Meters returns all of the site's meters, by id.
func (s Site) Meters() ([]Meter, error) {
	stored, err := s.Store.Meters(s.ID, "", 0)
	if err != nil {
		return nil, err
	}
	revoked, err := s.Daemon.Revoked(s.ID)
	all := make([]Meter, len(stored))
	for i, m := range stored {
		all[i] = s.judge(m, revoked[m.ID])
	}
	return all, err
}

// Meter returns one meter. Where meters are anonymous, any valid id is found.
func (s Site) Meter(id string) (Meter, error) {
	m, err := s.Store.Meter(s.ID, id)
	if errors.Is(err, storage.ErrNotFound) && s.Daemon.Anonymous() && cycle.ValidID(id) {
		m, err = storage.Meter{ID: id}, nil
	}
	if err != nil {
		return Meter{}, err
	}
	revoked, err := s.Daemon.Revoked(s.ID)
	return s.judge(m, revoked[id]), err
}

// OpenRequests returns a meter's requests that are neither cancelled nor over, by id.
func (s Site) OpenRequests(meter string) ([]cycle.Entry, error) {
	h, err := s.Daemon.Household(s.ID, meter)
	open := []cycle.Entry{}
	for _, e := range h.Requests {
		if e.Open(s.Daemon.Now()) {
			open = append(open, e)
		}
	}
	return open, err
}

// Submit sends a request as the meter would. A rejection is a [cycle.FieldError].
func (s Site) Submit(meter string, r cycle.Request) (cycle.Receipt, error) {
	payload, err := json.Marshal(r)
	if err != nil {
		return cycle.Receipt{}, err
	}
	return s.SubmitJSON(meter, payload)
}

// SubmitJSON is Submit for a request as it is on the wire.
func (s Site) SubmitJSON(meter string, payload []byte) (cycle.Receipt, error) {
	receipt, err := s.Daemon.Submit(s.ID, meter, payload)
	if err == nil && receipt.Status == cycle.Rejected {
		err = &cycle.FieldError{Field: receipt.Field, Reason: strings.TrimPrefix(receipt.Reason, receipt.Field+": ")}
	}
	return receipt, err
}
