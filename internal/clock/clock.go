// Package clock tells the time of day: the host's, or one that a demo or a test sets.
//
// It is for calendar time only. Time-outs and back-off use package time, since
// the network does not speed up when the calendar does.
package clock

import (
	"context"
	"sync"
	"time"
)

// A Clock may jump either way, so waits name an instant and not a length.
type Clock interface {
	Now() time.Time
	// SleepUntil returns nil once the clock reads t or later, or else the context's error.
	SleepUntil(ctx context.Context, t time.Time) error
}

// Real is the host's clock.
type Real struct{}

// Now drops the monotonic reading, which would hide a jump from comparisons.
func (Real) Now() time.Time { return time.Now().Round(0) }

// SleepUntil looks at the clock every second, as timers notice neither a jump nor a suspend.
func (r Real) SleepUntil(ctx context.Context, t time.Time) error {
	for {
		left := t.Sub(r.Now())
		if left <= 0 {
			return nil
		}
		select {
		case <-time.After(min(left, time.Second)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Manual is a clock that stands still until it is moved. It is safe for concurrent use.
type Manual struct {
	mu    sync.Mutex
	now   time.Time
	moved chan struct{}
}

// NewManual returns a clock that reads start.
func NewManual(start time.Time) *Manual {
	return &Manual{now: start, moved: make(chan struct{})}
}

// Now returns the time to which the clock was last moved.
func (m *Manual) Now() time.Time {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.now
}

// Set moves the clock to t, forwards or back, and wakes those who are due.
func (m *Manual) Set(t time.Time) {
	m.move(func(time.Time) time.Time { return t })
}

// Advance moves the clock by d.
func (m *Manual) Advance(d time.Duration) {
	m.move(func(now time.Time) time.Time { return now.Add(d) })
}

func (m *Manual) move(to func(time.Time) time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.now = to(m.now)
	close(m.moved)
	m.moved = make(chan struct{})
}

// SleepUntil waits until the clock has been moved to t or past it.
func (m *Manual) SleepUntil(ctx context.Context, t time.Time) error {
	for {
		m.mu.Lock()
		now, moved := m.now, m.moved
		m.mu.Unlock()
		if !now.Before(t) {
			return nil
		}
		select {
		case <-moved:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
