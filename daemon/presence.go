package daemon

import (
	"maps"
	"slices"
	"sync"
	"time"

	"offpeak/internal/admin"
	"offpeak/storage"
)

const (
	// storeHeardEvery is how often the times at which devices were heard are looked over for storing.
	storeHeardEvery = time.Minute
	// heardSlack is how far the stored time may lag, so that not every connected meter is written each time.
	heardSlack = 10 * time.Minute
)

// hearing is when each of a site's devices was last heard. A person at a page does not count.
type hearing struct {
	mu      sync.Mutex
	byMeter map[string]heardAt
}

type heardAt struct{ latest, stored time.Time }

// Hear notes that a household's device has just made a request over HTTP.
func (d *Daemon) Hear(site, meter string) {
	if s, err := d.site(site); err == nil {
		s.hear(meter)
	}
}

// loginAtBroker is AuthenticateMeter for a broker, where only devices log in.
func (d *Daemon) loginAtBroker(site, meter, secret string) bool {
	admitted := d.AuthenticateMeter(site, meter, secret)
	if admitted {
		d.Hear(site, meter)
	}
	return admitted
}

// Presence returns when a stored meter's device was last heard, and whether it is connected.
func (d *Daemon) Presence(site string, meter storage.Meter) admin.Presence {
	presence := admin.StoredPresence(meter)
	s, err := d.site(site)
	if err != nil {
		return presence
	}
	presence.Connected = s.connection(meter.ID)
	if presence.Connected == admin.Connected {
		s.hear(meter.ID)
	}
	s.heard.mu.Lock()
	defer s.heard.mu.Unlock()
	if heard, ok := s.heard.byMeter[meter.ID]; ok {
		presence.LastHeard = heard.latest
	}
	return presence
}

func (s *site) connection(meter string) admin.Connection {
	switch atBroker, known := s.daemon.broker.Connected(s.config.ID, meter); {
	case atBroker || len(s.chargers.connected(meter)) > 0:
		return admin.Connected
	case known:
		return admin.NotConnected
	}
	return admin.ConnectionUnknown
}

func (s *site) hear(meter string) {
	s.heard.mu.Lock()
	defer s.heard.mu.Unlock()
	s.heard.byMeter[meter] = heardAt{s.clock.Now().UTC(), s.heard.byMeter[meter].stored}
}

func (h *hearing) forget(meter string) {
	h.mu.Lock()
	defer h.mu.Unlock()
	delete(h.byMeter, meter)
}

func (h *hearing) snapshot() map[string]heardAt {
	h.mu.Lock()
	defer h.mu.Unlock()
	return maps.Clone(h.byMeter)
}

// load takes in the stored meters that it does not know yet.
func (h *hearing) load(known []storage.Meter) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.byMeter == nil {
		h.byMeter = map[string]heardAt{}
	}
	for _, meter := range known {
		if _, ok := h.byMeter[meter.ID]; !ok {
			h.byMeter[meter.ID] = heardAt{admin.StoredPresence(meter).LastHeard, meter.LastHeard}
		}
	}
}

// countSilent counts the homes that were heard once, but not lately, and are not revoked. It first hears
// those that are connected, since a connection that falls silent is soon dropped.
func (s *site) countSilent(silentAfter time.Duration) (silent int) {
	now, revoked := s.clock.Now(), s.board.revokedMeters()
	for meter, heard := range s.heard.snapshot() {
		// A time ahead of the clock, which has been set back, would keep a home from ever being silent.
		if s.connection(meter) == admin.Connected || heard.latest.Sub(now) > leastJump {
			s.hear(meter)
		} else if (admin.Presence{LastHeard: heard.latest}).State(revoked[meter], now, silentAfter) == admin.Silent {
			silent++
		}
	}
	return silent
}

func (s *site) hearingLoop() {
	for s.pause(storeHeardEvery) {
		s.storeHeard(heardSlack)
	}
}

// storeHeard stores the times that are more than slack from those stored.
func (s *site) storeHeard(slack time.Duration) {
	due := map[string]time.Time{}
	for meter, heard := range s.heard.snapshot() {
		if heard.latest.Sub(heard.stored).Abs() > slack {
			due[meter] = heard.latest
		}
	}
	if len(due) == 0 {
		return
	}
	strangers, err := s.store.SetLastHeard(s.config.ID, due)
	if err != nil {
		s.fault(faultStore, "cannot store when devices were last heard", err)
		return
	}
	s.heard.mu.Lock()
	defer s.heard.mu.Unlock()
	for meter, at := range due {
		heard, kept := s.heard.byMeter[meter]
		_, stranger := slices.BinarySearch(strangers, meter)
		switch {
		case kept && !stranger:
			s.heard.byMeter[meter] = heardAt{heard.latest, at}
		case s.clock.Now().Sub(heard.latest) > slack: // else its first message may be about to be stored
			delete(s.heard.byMeter, meter)
		}
	}
}
