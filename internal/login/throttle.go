package login

import (
	"hash/maphash"
	"net/netip"
	"sync"
	"time"
)

// budget allows a burst of wrong tries, and then one in each interval.
type budget struct {
	burst    time.Duration // a count, typed so that it multiplies the interval
	interval time.Duration
}

// budgets are those of a name at one address, of an address, and of a name. One address alone
// cannot use up a name's budget, nor can one name use up an address's.
var budgets = [...]budget{{10, time.Minute}, {100, 10 * time.Second}, {100, 10 * time.Second}}

// counters is how many each budget has. Keys that hash alike share one, so memory is fixed, and a
// flood of new keys cannot make the throttle forget an old one.
const counters = 1 << 16

// throttle is a set of token buckets, each stored as the time at which it is full again.
type throttle struct {
	seed   maphash.Seed
	mu     sync.Mutex
	fullAt [len(budgets)][counters]int64 // Unix nanoseconds
}

func newThrottle() *throttle { return &throttle{seed: maphash.MakeSeed()} }

// buckets returns one for each budget. Clients of unknown address have only the first, or one of them
// could use up the budget of all.
func (t *throttle) buckets(client netip.Addr, name string) []*int64 {
	var buckets [len(budgets)]*int64
	const homeBits = 64 // an IPv6 customer has at least a /64
	if client.Is6() {
		client = netip.PrefixFrom(client, homeBits).Masked().Addr()
	}
	for i, key := range [len(budgets)]string{client.String() + " " + name, client.String(), name} {
		buckets[i] = &t.fullAt[i][maphash.String(t.seed, key)%counters]
	}
	if !client.IsValid() {
		return buckets[:1]
	}
	return buckets[:]
}

// take charges one try and returns 0, or charges nothing and returns how long to wait.
func (t *throttle) take(client netip.Addr, name string, now time.Time) (wait time.Duration) {
	buckets := t.buckets(client, name)
	t.mu.Lock()
	defer t.mu.Unlock()
	var owed [len(budgets)]time.Duration
	for i, b := range budgets[:len(buckets)] {
		// No more than a whole burst is owed, even if the clock has been set back.
		owed[i] = min(max(0, time.Duration(*buckets[i]-now.UnixNano())), b.burst*b.interval)
		wait = max(wait, owed[i]+b.interval-b.burst*b.interval)
	}
	for i, b := range budgets[:len(buckets)] {
		if wait == 0 {
			owed[i] += b.interval
		}
		*buckets[i] = now.Add(owed[i]).UnixNano()
	}
	return wait
}

// refund undoes a take.
func (t *throttle) refund(client netip.Addr, name string) {
	buckets := t.buckets(client, name)
	t.mu.Lock()
	defer t.mu.Unlock()
	for i, b := range budgets[:len(buckets)] {
		*buckets[i] -= int64(b.interval)
	}
}
