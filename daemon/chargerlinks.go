package daemon

import (
	"context"
	"maps"
	"slices"
	"sync"

	"offpeak/internal/charging"
)

// chargerLinks is the connected chargers of one site.
type chargerLinks struct {
	mu      sync.Mutex
	byMeter map[string][]*chargerLink
}

// hasRoom reports whether a household may connect that charger.
func (c *chargerLinks) hasRoom(meter, name string) bool {
	names := c.connected(meter)
	return len(names) < charging.MaxChargers || slices.Contains(names, name)
}

// add closes an older connection of the same charger, which may be half dead and must not keep it out.
func (c *chargerLinks) add(l *chargerLink) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.byMeter == nil {
		c.byMeter = map[string][]*chargerLink{}
	}
	c.byMeter[l.meter] = append(slices.DeleteFunc(c.byMeter[l.meter], func(old *chargerLink) bool {
		if old.name == l.name {
			old.conn.Close()
		}
		return old.name == l.name
	}), l)
}

func (c *chargerLinks) remove(l *chargerLink) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byMeter[l.meter] = slices.DeleteFunc(c.byMeter[l.meter], func(other *chargerLink) bool { return other == l })
	if len(c.byMeter[l.meter]) == 0 {
		delete(c.byMeter, l.meter)
	}
}

func (c *chargerLinks) connected(meter string) []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	names := []string{}
	for _, l := range c.byMeter[meter] {
		names = append(names, l.name)
	}
	return names
}

func (c *chargerLinks) all() []*chargerLink {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Concat(slices.Collect(maps.Values(c.byMeter))...)
}

// wake has a household's chargers brought up to date. It does not wait.
func (c *chargerLinks) wake(meter string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, l := range c.byMeter[meter] {
		l.due.send()
	}
}

func (c *chargerLinks) wakeAll() {
	for _, l := range c.all() {
		l.due.send()
	}
}

// sync returns once every charger has been told what is due, or has failed to answer.
func (c *chargerLinks) sync(ctx context.Context) error {
	var all sync.WaitGroup
	for _, l := range c.all() {
		all.Go(func() { _ = l.steering.with(ctx, l.steer) }) // the link tries again by itself
	}
	all.Wait()
	return ctx.Err()
}

// dropUnadmitted closes the connections whose login has ended.
func (c *chargerLinks) dropUnadmitted(d *Daemon) {
	for _, l := range c.all() {
		if !d.admits(l.chargerLogin) {
			l.conn.Close()
		}
	}
}
