package daemon

import (
	"fmt"
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// After a silence at the whole site, the broker may hand over all that it queued
// meanwhile. For a while, each meter may then send what its rate allowed in that time.
const (
	leastSilence = 10 * time.Minute
	catchUpTime  = time.Hour
)

// rates holds a token bucket for each meter that has sent something lately.
type rates struct {
	limit RateLimitConfig

	mu        sync.Mutex
	buckets   map[string]*rate.Limiter
	lastHeard time.Time

	backlogAllowed float64
	backlogUntil   time.Time
	backlogUsed    map[string]float64
}

func newRates(limit RateLimitConfig) *rates {
	return &rates{limit: limit, buckets: map[string]*rate.Limiter{}}
}

// reset gives every meter a full bucket. lastHeard is when the site last heard from any meter, or
// zero if it never has.
func (r *rates) reset(lastHeard time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	clear(r.buckets)
	r.lastHeard, r.backlogUntil = lastHeard, time.Time{}
}

func (r *rates) allow(meter string, now time.Time) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if silence := now.Sub(r.lastHeard); silence >= leastSilence && !r.lastHeard.IsZero() {
		r.backlogAllowed, r.backlogUntil, r.backlogUsed = r.limit.PerSecond*silence.Seconds(), now.Add(catchUpTime), map[string]float64{}
	}
	r.lastHeard = now
	bucket := r.buckets[meter]
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(r.limit.PerSecond), r.limit.Burst)
		r.buckets[meter] = bucket
	}
	if bucket.AllowN(now, 1) {
		return nil
	}
	if now.Before(r.backlogUntil) && r.backlogUsed[meter] < r.backlogAllowed {
		r.backlogUsed[meter]++
		return nil
	}
	return fmt.Errorf("the rate is over the limit of %g messages a second after a burst of %d; send it again later", r.limit.PerSecond, r.limit.Burst)
}

// sweep drops full buckets. A meter without a bucket gets a full one, so nothing is lost.
func (r *rates) sweep(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.buckets, func(_ string, bucket *rate.Limiter) bool { return bucket.TokensAt(now) >= float64(r.limit.Burst) })
}
