package clock

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"
)

func TestManualWakesSleepersOnlyWhenDue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)
		clock := NewManual(start)
		woke := make(chan error, 1)
		go func() { woke <- clock.SleepUntil(t.Context(), start.Add(time.Hour)) }()

		clock.Advance(59 * time.Minute)
		clock.Set(start.Add(-time.Hour))
		synctest.Wait()
		if len(woke) > 0 {
			t.Fatal("woke early")
		}
		clock.Set(start.Add(time.Hour))
		if err := <-woke; err != nil {
			t.Fatal(err)
		}
	})
}

func TestRealSleepsUntilTheInstantOrTheContextEnds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		due := Real{}.Now().Add(2500 * time.Millisecond)
		if err := (Real{}).SleepUntil(t.Context(), due); err != nil || !time.Now().Equal(due) {
			t.Fatalf("woke at %v with %v, want %v", time.Now(), err, due)
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		if err := (Real{}).SleepUntil(ctx, due.Add(time.Hour)); !errors.Is(err, context.DeadlineExceeded) {
			t.Fatalf("got %v", err)
		}
	})
}
