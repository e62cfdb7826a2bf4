package daemon

import (
	"testing"
	"time"
)

func TestABacklogIsNotAFlood(t *testing.T) {
	r, start := newRates(RateLimitConfig{PerSecond: 1, Burst: 5}), at("2026-01-05 12:00")
	allowed := func(after time.Duration) (n int) {
		for r.allow("h1", start.Add(after)) == nil {
			n++
		}
		return n
	}
	for _, step := range []struct {
		after time.Duration
		want  int
	}{{0, 5}, {2 * time.Second, 2}, {time.Minute, 5}, {61 * time.Minute, 5 + 3600}, {62 * time.Minute, 5}} {
		if got := allowed(step.after); got != step.want {
			t.Errorf("after %s: %d messages were allowed, want %d", step.after, got, step.want)
		}
	}
	if r.sweep(start.Add(63 * time.Minute)); len(r.buckets) > 0 {
		t.Error("an idle meter's bucket was kept")
	}
}
