// Package homeassistant describes households to Home Assistant by MQTT
// discovery: the current price, the next start of each device, and what each store is to do.
//
// Everything is retained below the meter's own topics, which the household sets
// as its discovery prefix. So a meter needs no further permission, and no
// household sees another's devices.
package homeassistant

import (
	"bytes"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/homeassistant/discovery"
	"offpeak/meters"
)

// Announcer knows which households of a site want to be discovered, and what
// the broker has heard about them. It is not safe for concurrent use.
type Announcer struct {
	site  string
	homes map[string]*home
	due   map[string]bool
}

type home struct {
	wanted bool
	// sensors holds when each was last known. Home Assistant deletes an entity
	// only when told to, so a sensor is remembered beyond its request.
	sensors map[string]time.Time
	// sent is nil until the broker has heard of the home.
	sent *messages
}

// messages are a home's two retained payloads. Empty ones delete it.
type messages struct {
	config, state []byte
	deleted       []string // the sensors whose deletion config holds
}

// New returns an Announcer with no households.
func New(site string) *Announcer {
	return &Announcer{site: site, homes: map[string]*home{}, due: map[string]bool{}}
}

// Prefix returns the discovery prefix of a meter.
func Prefix(site, meter string) string { return meters.MeterTopic(site, meter, "homeassistant") }

// Add announces a household from now on.
func (a *Announcer) Add(h cycle.Household, now time.Time) {
	if a.homes[h.Meter] == nil {
		a.homes[h.Meter] = &home{sensors: map[string]time.Time{}}
	}
	a.homes[h.Meter].wanted = true
	a.homes[h.Meter].remember(h, now)
	a.Touch(h.Meter)
}

// Remove withdraws a household, if it was announced.
func (a *Announcer) Remove(meter string) {
	if home := a.homes[meter]; home != nil {
		home.wanted = false
		clear(home.sensors)
		a.Touch(meter)
	}
}

// Touch says that a household may have changed.
func (a *Announcer) Touch(meter string) {
	if a.homes[meter] != nil {
		a.due[meter] = true
	}
}

// TouchAll says that any household may have changed, as at the start of a slot.
func (a *Announcer) TouchAll() {
	for meter := range a.homes {
		a.due[meter] = true
	}
}

// Resend says that the broker may have lost what it was told.
func (a *Announcer) Resend() {
	for _, home := range a.homes {
		home.sent = nil
	}
	a.TouchAll()
}

// Lookup returns a meter's household, or false if the meter is revoked.
type Lookup func(meter string) (cycle.Household, bool)

// Take returns what has changed for at most limit households, and whether more are due.
func (a *Announcer) Take(limit int, lookup Lookup, pricesOf func(meter string) *meters.Prices, now time.Time) (batch []meters.Publication, more bool) {
	for meter := range a.due {
		limit--
		if limit < 0 {
			return batch, true
		}
		delete(a.due, meter)
		home, next := a.homes[meter], &messages{}
		if h, allowed := lookup(meter); allowed && home.wanted {
			home.remember(h, now)
			next = describe(a.site, h, home.sensors, pricesOf(meter), now)
		}
		// The state goes first, so that a new entity finds its value.
		if home.sent == nil || !bytes.Equal(home.sent.state, next.state) {
			batch = append(batch, meters.Publication{Topic: stateTopic(a.site, meter), Payload: next.state, Retain: true})
		}
		if home.sent == nil || !bytes.Equal(home.sent.config, next.config) {
			batch = append(batch, meters.Publication{Topic: configTopic(a.site, meter), Payload: next.config, Retain: true})
		}
		home.sent = next
	}
	return batch, false
}

// A deletion is repeated for a day, to reach a home whose link was down, unless
// a meter goes through so many ids that the message would grow without bound.
const (
	deletionKept    = 24 * time.Hour
	mostDevicesKept = 200
)

func (m *home) remember(h cycle.Household, now time.Time) {
	if m.sent != nil {
		for _, id := range m.sent.deleted {
			if now.Sub(m.sensors[id]) > deletionKept || len(m.sensors) > mostDevicesKept {
				delete(m.sensors, id)
			}
		}
	}
	for _, e := range h.Requests {
		m.sensors[discovery.StartKey(deviceOf(e))] = now
		if unit, _, _ := e.Band(); unit != "" {
			power, level := discovery.StoreKeys(deviceOf(e))
			m.sensors[power], m.sensors[level] = now, now
		}
	}
}
