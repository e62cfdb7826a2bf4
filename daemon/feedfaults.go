package daemon

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"offpeak/internal/feed"
	"offpeak/internal/feed/remote"
	"offpeak/internal/safetext"
)

// retryFeedsEvery is how often a feed that is down is read between runs, to learn that it is back.
const retryFeedsEvery = 15 * time.Minute

// noteFeed begins or ends a feed's lasting fault. A failure that is covered by what was fetched
// before does neither, nor does a day that is not out yet, so that a shaky server is one alert.
func (s *site) noteFeed(key string, result feed.Result) {
	switch {
	case s.ctx.Err() != nil:
	case isBroken(result):
		s.stands(faultFeed, key, finding{text: fmt.Sprintf("the %s feed cannot be read: %.300s", key, safetext.Line(result.Err.Error()))})
	case result.Err == nil, result.Complete && (errors.Is(result.Err, remote.ErrPaging) || remote.Is(result.Err, remote.Unpublished)):
		s.mended(faultFeed, key)
	}
}

// retryFeeds reads the feeds that are down, for the latest day that has needed them.
func (s *site) retryFeeds(now time.Time) {
	date, _ := s.due(now)
	latest, _ := s.board.current()
	need := feed.Need{Site: s.config.Site, Date: max(date, latest.Date), RenewAfter: retryFeedsEvery, RepeatAfter: retryFeedsEvery}
	for key, f := range s.config.feeds() {
		if !s.alerts.stand(faultFeed, key) {
			continue
		}
		if result := f.read(s.ctx, s.daemon.fetcher, key, need); !isBroken(result) { // a run may have mended it meanwhile
			s.noteFeed(key, result)
		}
	}
}

// forgetRemovedFeeds ends the faults of feeds that are no longer configured. No loop of the site runs yet.
func (s *site) forgetRemovedFeeds() {
	configured := maps.Collect(s.config.feeds())
	for _, e := range slices.Clone(s.alerts.ledger.Standing) {
		if e.Kind == string(faultFeed) && configured[e.Subject] == nil {
			s.alerts.ledger.End(e.Kind, e.Subject, "the "+e.Subject+" feed has been removed", s.clock.Now())
		}
	}
}
