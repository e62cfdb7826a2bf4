package feed

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/feed/remote"
)

const (
	// roundTimeout bounds all the requests for one need.
	roundTimeout = 5 * time.Minute
	// lookAheadTimeout is short, since a plan does well enough without those days.
	lookAheadTimeout = 30 * time.Second
	// ageSlack lets what is due every minute be due at each minute's tick.
	ageSlack = 5 * time.Second
)

// A round is one reading's turn at a source.
type round struct {
	reading
	source *source
	kept   *kept
	began  time.Time // by the steady clock, before it waited for its turn
}

func (r round) run(ctx context.Context) Result {
	ctx, cancel := context.WithTimeoutCause(ctx, roundTimeout, fmt.Errorf("fetching it took over %s", roundTimeout))
	defer cancel()
	r.source.forgetOldReplies()
	err := r.update(ctx, r.Date, r.RepeatAfter, true)
	var flaws []string
	if !remote.Is(err, remote.Unanswered) && !remote.Is(err, remote.Throttled) {
		r.updateEarlierDays(ctx)
		flaws = r.updateLookAhead(ctx)
	}
	if err := r.kept.save(); err != nil {
		flaws = append(flaws, "what was fetched will not outlast a restart: "+err.Error())
	}
	remarks := r.kept.Fetches[r.key(r.Date)].Remarks
	remarks.Flaws = slices.Concat(remarks.Flaws, flaws)
	return r.result(r.kept.Intervals, remarks, err)
}

// updateEarlierDays goes back to the latest day that can stand in for a gap. The day
// before also holds the first hour of a site that lies east of its market.
func (r round) updateEarlierDays(ctx context.Context) {
	const largestShift = 3 * time.Hour // between a site's day and its market's
	missing := func(day cycle.Date) time.Duration { return r.Site.Missing(r.published(r.kept.Intervals), day) }
	for back := 1; back <= cycle.StandInDays && missing(r.Date) > 0; back++ {
		day := r.Date.AddDays(-back)
		if missing(day) > largestShift && r.key(day) != r.key(r.Date) {
			if err := r.update(ctx, day, time.Hour, false); err != nil && !remote.Is(err, remote.Unpublished) {
				return
			}
		}
		if missing(day) <= largestShift {
			return
		}
	}
}

// updateLookAhead stops at the first day that is not out, which for prices is usual.
func (r round) updateLookAhead(ctx context.Context) (flaws []string) {
	ctx, cancel := context.WithTimeout(ctx, lookAheadTimeout)
	defer cancel()
	last := r.Site.Date(r.Site.Horizon(r.Date).End.Add(-time.Second))
	if r.DayAhead {
		last = min(last, r.today.AddDays(1))
	}
	for day := r.Date.AddDays(1); day <= last && (r.Quantity != Prices || r.has(day.AddDays(-1))); day = day.AddDays(1) {
		if r.key(day) == r.key(r.Date) {
			continue
		}
		err := r.update(ctx, day, r.RenewAfter, false)
		if err != nil && r.Quantity != Prices && !remote.Is(err, remote.Unpublished) {
			flaws = append(flaws, "left out "+err.Error())
		}
	}
	return flaws
}

// update asks for a day unless it is had, or was asked for less than repeatAfter ago.
func (r round) update(ctx context.Context, day cycle.Date, repeatAfter time.Duration, retry bool) error {
	request := remote.Request{Address: r.template().Fill(day.Start(r.Site.Location()), r.from, r.to), Headers: r.Headers}
	last := r.source.replies[request.Address]
	var err error
	if last != nil { // perhaps to another site
		err = r.take(ctx, day, request, last)
	}
	if r.has(day) {
		if r.isSettled(day) {
			return nil
		}
		repeatAfter, retry = r.RenewAfter, false
	}
	if last != nil && (last.arrived.After(r.began) || r.isYounger(last.asked, repeatAfter)) {
		return err
	}
	failedBefore := last != nil && last.err != nil && !remote.Is(last.err, remote.Unpublished)
	request.Enough = r.enough(ctx)
	retry = retry && (r.Insist || !failedBefore)
	last = r.source.ask(ctx, request, retry)
	err = r.take(ctx, day, request, last)
	if err != nil && retry && isMishap(last.body) && sleep(ctx, r.source.firstPause) {
		err = r.take(ctx, day, request, r.source.ask(ctx, request, retry))
	}
	return err
}

var webPage, jsonText = regexp.MustCompile(`(?i)^\s*<(!doctype )?html`), regexp.MustCompile(`^\s*[\[{]`)

// isMishap reports whether a document that cannot be read is a proxy's error page or
// JSON that broke off. Any other would be no more readable the next time.
func isMishap(document []byte) bool {
	return webPage.Match(document) || jsonText.Match(document) && !json.Valid(document)
}

func (r round) has(day cycle.Date) bool { return r.covers(r.published(r.kept.Intervals), day) }

// isSettled reports whether a complete day needs no renewing. A day's own prices
// are final once their auction is over; before that they may have been a forecast.
func (r round) isSettled(day cycle.Date) bool {
	const auctionsOver = 14 * time.Hour // on the eve
	fetched := r.kept.Fetches[r.key(day)].At
	afterAuction := r.DayAhead || !fetched.Before(day.AddDays(-1).At(auctionsOver, r.Site.Location()))
	final := r.Quantity == Prices && r.template().ByDay() && afterAuction
	return final || r.isYounger(fetched, r.RenewAfter)
}

func (r round) isYounger(t time.Time, than time.Duration) bool {
	age := r.source.clock.Now().Sub(t)
	return age >= 0 && age < than-ageSlack
}

// take adds a reply to what is kept, once, and returns why that failed.
func (r round) take(ctx context.Context, day cycle.Date, request remote.Request, reply *reply) error {
	if err, taken := reply.outcomes[r.kept]; taken {
		return err
	}
	err := reply.err
	if reply.body != nil {
		answered := r.WithAnswer(reply.body)
		answered.URL = request.Address // so that messages name the day
		// What has arrived is read, even if time has run out meanwhile.
		intervals, remarks, unreadable := r.parse(context.WithoutCancel(ctx), answered)
		if err != nil {
			remarks.Flaws = append(remarks.Flaws, err.Error())
		}
		for _, texts := range [][]string{remarks.Flaws, remarks.Assumptions} {
			for i, text := range texts {
				texts[i] = request.Scrub(text)
			}
		}
		if unreadable == nil {
			r.kept.add(r.reading, intervals, r.key(day), fetch{reply.asked, remarks})
		} else if err == nil {
			err = errors.New(request.Scrub(unreadable.Error()))
		}
	}
	if reply.err != nil {
		err = fmt.Errorf("%s: %w", remote.Redact(request.Address), err)
	}
	reply.outcomes[r.kept] = err
	return err
}

// enough ends the paging of a URL that names no period, and so offers years. That is once
// the pages reach back to today, and either run backwards or reach the period's end too.
func (r round) enough(ctx context.Context) func([]byte) bool {
	var startBefore time.Time
	return func(document []byte) bool {
		intervals, _, err := r.parse(ctx, r.WithAnswer(document))
		if err != nil {
			return false
		}
		start, end := intervals[0].Start, intervals[len(intervals)-1].End
		backwards := start.Before(startBefore)
		startBefore = start
		return !start.After(r.today.Start(r.Site.Location())) && (backwards || !end.Before(r.to))
	}
}

func (r round) template() remote.Template { return remote.Template(r.URL) }

// key names the document that holds a day. That may be the day's, its month's, or the only one.
func (r round) key(day cycle.Date) string {
	return fingerprint(r.template().Fill(day.Start(r.Site.Location()), time.Time{}, time.Time{}))
}
