package feed

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/feed/remote"
)

const (
	// mostTries of one request take 15 seconds of pauses, or a minute if they are throttled.
	mostTries = 5
	// patience is how long a request goes on retrying. It outlasts a limit of one request a minute.
	patience = 65 * time.Second
	// throttledPauses is how much longer the pauses are after a 429 that names none.
	throttledPauses = 4
)

// A source is a URL with its headers, and what has passed between it and all the sites.
type source struct {
	clock      clock.Clock
	firstPause time.Duration

	// own holds this URL back, and server every URL of its host. A 429 is about who
	// asks, but another failure may be one service's only.
	own, server *hold

	turn    chan struct{}     // guards the rest
	replies map[string]*reply // the latest, by address
	kept    map[string]*kept  // by file name
}

// A reply is the end of a request, after its retries and pages.
type reply struct {
	body     []byte
	err      error     // with a body, it is about a later page
	asked    time.Time // by the calendar
	arrived  time.Time // by the steady clock
	outcomes map[*kept]error
}

// A hold is a server's Retry-After. It ends by whichever clock gets there first,
// since the calendar may jump or be moved by hand.
type hold struct {
	mu               sync.Mutex
	cause            *remote.Error
	calendar, steady time.Time
}

func (h *hold) begin(cause *remote.Error, now time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.cause, h.calendar, h.steady = cause, now.Add(cause.RetryAfter), time.Now().Add(cause.RetryAfter)
}

func (h *hold) left(now time.Time) (time.Duration, *remote.Error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return min(time.Until(h.steady), h.calendar.Sub(now)), h.cause
}

func newSource(clock clock.Clock, firstPause time.Duration, server *hold) *source {
	return &source{
		clock: clock, firstPause: firstPause, own: new(hold), server: server,
		turn: make(chan struct{}, 1), replies: map[string]*reply{}, kept: map[string]*kept{},
	}
}

// ask makes a request, but never before the server allows it.
func (s *source) ask(ctx context.Context, request remote.Request, retry bool) *reply {
	giveUp := time.Now().Add(patience)
	wait := func(pause time.Duration) bool { return retry && pause <= time.Until(giveUp) && sleep(ctx, pause) }
	got := &reply{outcomes: map[*kept]error{}}
	for _, h := range []*hold{s.own, s.server} {
		if left, cause := h.left(s.clock.Now()); left > 0 && !wait(left) {
			got.err = fmt.Errorf("%w, and wants no request for another %s", cause, left.Round(time.Second))
			return got
		}
	}
	tries := 0
	request.Retry = func(failure *remote.Error) bool {
		pause := s.firstPause << tries
		tries++
		switch {
		case failure.RetryAfter > 0:
			s.holdFor(failure).begin(failure, s.clock.Now())
			pause = max(pause, failure.RetryAfter)
		case failure.Kind == remote.Throttled:
			pause *= throttledPauses
		case failure.Kind == remote.Refused, failure.Kind == remote.Unpublished:
			return false
		}
		return tries < mostTries && wait(pause)
	}
	got.asked = s.clock.Now()
	got.body, got.err = request.Get(ctx)
	got.arrived = time.Now()
	if !errors.Is(ctx.Err(), context.Canceled) { // a site that stops says nothing about the server
		s.replies[request.Address] = got
	}
	return got
}

func (s *source) holdFor(failure *remote.Error) *hold {
	if failure.Kind == remote.Throttled {
		return s.server
	}
	return s.own
}

// sleep reports whether the pause ran its course.
func sleep(ctx context.Context, pause time.Duration) bool {
	select {
	case <-time.After(pause):
		return true
	case <-ctx.Done():
		return false
	}
}

func (s *source) forgetOldReplies() {
	now := s.clock.Now()
	maps.DeleteFunc(s.replies, func(_ string, r *reply) bool { return now.Sub(r.asked).Abs() > 24*time.Hour })
}

// keptFor returns what has been read from the source in the same way, by any site.
func (s *source) keptFor(r reading, dir string) *kept {
	name := fingerprint(r.URL, r.Headers, r.Options, r.Quantity, r.Site.TimeZone, r.Site.Currency) + keptSuffix
	if s.kept[name] == nil {
		s.kept[name] = loadKept(dir, name)
	}
	return s.kept[name]
}
