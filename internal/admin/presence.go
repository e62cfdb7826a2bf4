package admin

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
	"offpeak/storage"
)

// Connection says whether a household's meter or one of its chargers is connected.
type Connection string

// The values of Connection. It is unknown where the broker cannot tell, or the daemon is stopped.
const (
	Connected         Connection = "yes"
	NotConnected      Connection = "no"
	ConnectionUnknown Connection = "unknown"
)

// MeterState sums up how a meter is doing.
type MeterState string

// The states of a meter. One that is Silent was heard once, but not lately.
const (
	Active     MeterState = "active"
	Silent     MeterState = "silent"
	NeverHeard MeterState = "never"
	Revoked    MeterState = "revoked"
)

// Presence is what is known of a household's device itself, as opposed to the people there.
type Presence struct {
	// LastHeard is the present while the device is connected.
	LastHeard time.Time  `json:"last_heard,omitzero"`
	Connected Connection `json:"connected"`
}

// StoredPresence returns what the database alone knows. Format 1 did not tell a device from a
// person, but only devices send readings.
func StoredPresence(m storage.Meter) Presence {
	return Presence{cmp.Or(m.LastHeard, m.LastReading), ConnectionUnknown}
}

// State judges a meter.
func (p Presence) State(revoked bool, now time.Time, silentAfter time.Duration) MeterState {
	switch {
	case revoked:
		return Revoked
	case p.LastHeard.IsZero():
		return NeverHeard
	case now.Sub(p.LastHeard) > silentAfter:
		return Silent
	}
	return Active
}

// MeterFilter chooses meters. A field that is zero lets all pass.
type MeterFilter struct {
	// Find is a part of the id or the label, in any letter case.
	Find string
	// States lists states, with commas between.
	States    string
	Connected Connection
	// UnheardFor is the least time since the device was heard.
	UnheardFor time.Duration
}

// Unheard is the States of the meters that should have been heard lately, and were not.
const Unheard = string(Silent + "," + NeverHeard)

// Validate returns a [cycle.FieldError] for a value that no meter can have.
func (f MeterFilter) Validate() error {
	refuse := func(field, rule, value string) error {
		return &cycle.FieldError{Field: field, Reason: fmt.Sprintf("must be %s, got %.40q", rule, value)}
	}
	for state := range strings.SplitSeq(f.States, ",") {
		if f.States != "" && !slices.Contains([]MeterState{Active, Silent, NeverHeard, Revoked}, MeterState(state)) {
			return refuse("state", "active, silent, never or revoked", state)
		}
	}
	if !slices.Contains([]Connection{"", Connected, NotConnected, ConnectionUnknown}, f.Connected) {
		return refuse("connected", "yes, no or unknown", string(f.Connected))
	}
	if f.UnheardFor < 0 {
		return refuse("unheard-for", "0 or more", f.UnheardFor.String())
	}
	return nil
}

// Passes reports whether a meter is one of those chosen. The filter must be valid.
func (f MeterFilter) Passes(m storage.Meter, p Presence, state MeterState, now time.Time) bool {
	return (f.States == "" || strings.Contains(f.States, string(state))) &&
		(f.Connected == "" || f.Connected == p.Connected) &&
		(f.UnheardFor == 0 || now.Sub(p.LastHeard) >= f.UnheardFor) &&
		(f.Find == "" || strings.Contains(strings.ToLower(m.ID+"\n"+m.Label), strings.ToLower(f.Find)))
}
