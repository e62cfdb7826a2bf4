package daemon

import (
	"fmt"
	"maps"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// rates holds a token bucket for each meter that has sent something lately.
type rates struct {
	limit   RateLimitConfig
	mu      sync.Mutex
	buckets map[string]*rate.Limiter
}

func newRates(limit RateLimitConfig) *rates {
	return &rates{limit: limit, buckets: map[string]*rate.Limiter{}}
}

func (r *rates) allow(meter string, now time.Time) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	bucket := r.buckets[meter]
	if bucket == nil {
		bucket = rate.NewLimiter(rate.Limit(r.limit.PerSecond), r.limit.Burst)
		r.buckets[meter] = bucket
	}
	if !bucket.AllowN(now, 1) {
		return fmt.Errorf("the rate is over the limit of %g messages a second after a burst of %d; send it again later", r.limit.PerSecond, r.limit.Burst)
	}
	return nil
}

// sweep drops full buckets, which say no more than missing ones.
func (r *rates) sweep(now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	maps.DeleteFunc(r.buckets, func(_ string, bucket *rate.Limiter) bool { return bucket.TokensAt(now) >= float64(r.limit.Burst) })
}

// reset forgets all, since buckets would not refill until a clock that was set back caught up.
func (r *rates) reset() {
	r.mu.Lock()
	defer r.mu.Unlock()
	clear(r.buckets)
}
