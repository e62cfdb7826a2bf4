// Package alert tells an operator of faults that last.
//
// A [Ledger] holds the faults that stand at a site, and decides which [Message] each is worth. A
// [Webhook] delivers those. Messages go to a third party, so they count households but name none.
package alert

import (
	"crypto/rand"
	"fmt"
	"slices"
	"time"
)

const (
	// growth is by what factor a fault's count must rise to be worth another message, and growthPause
	// how long after the last. So a thousand homes that go silent one by one are a few messages.
	growth      = 2
	growthPause = time.Hour
	// calm is how long a fault must stay away to be over for good. One that is back sooner has its
	// next end told only after that long, so one that comes and goes all day is four messages.
	calm = time.Hour
	// mostWaiting bounds the messages that are kept for a webhook that is down. The oldest go first.
	mostWaiting = 100
)

// Fault is a trouble that stands until it ends.
type Fault struct {
	Kind string `json:"fault"`
	// Subject tells apart the faults of one kind, such as two feeds'.
	Subject string `json:"subject,omitempty"`
	Text    string `json:"text"`
	// Count is how many homes or readings it concerns, if it counts any.
	Count int       `json:"count,omitempty"`
	Since time.Time `json:"since,omitzero"`
}

func (f Fault) is(kind, subject string) bool { return f.Kind == kind && f.Subject == subject }

// Event is why a message is sent.
type Event string

// The events.
const (
	Began Event = "began"
	Grew  Event = "grew"
	Ended Event = "ended"
	Test  Event = "test"
)

// Message is the body of one call to a webhook. Its Text can be read alone.
type Message struct {
	// ID is the same in each try.
	ID    string    `json:"id"`
	Event Event     `json:"event"`
	Site  string    `json:"site"`
	Time  time.Time `json:"time"`
	Fault
}

// NewMessage returns a message about a fault.
func NewMessage(event Event, site string, f Fault, now time.Time) Message {
	f.Text, f.Since = fmt.Sprintf("Offpeak, site %s: %s", site, f.Text), f.Since.UTC().Truncate(time.Second)
	return Message{rand.Text(), event, site, now.UTC().Truncate(time.Second), f}
}

// Entry is a standing fault, and what has been said of it.
type Entry struct {
	Fault
	// Told is when the latest message about it was made, or zero.
	Told time.Time `json:"told,omitzero"`
	// Least is its lowest count since then.
	Least int `json:"least,omitempty"`
	// Relapsed says that it came back soon after it had ended.
	Relapsed bool `json:"relapsed,omitempty"`
}

// Lull is a told fault that has ended lately, with the words for its end as its Text. That end is
// yet to be told if it had relapsed.
type Lull struct {
	Entry
	Ended time.Time `json:"ended"`
}

// Ledger is a site's standing faults and undelivered messages, both oldest first. It is stored, so that a restart
// neither repeats a message nor loses one.
type Ledger struct {
	Site     string    `json:"site"`
	Standing []Entry   `json:"standing,omitempty"`
	Lulls    []Lull    `json:"lulls,omitempty"`
	Waiting  []Message `json:"waiting,omitempty"`
}

// Clone returns a copy that shares nothing with l.
func (l *Ledger) Clone() Ledger {
	return Ledger{l.Site, slices.Clone(l.Standing), slices.Clone(l.Lulls), slices.Clone(l.Waiting)}
}

// Equal reports whether two ledgers of a site hold the same.
func (l *Ledger) Equal(other Ledger) bool {
	return slices.Equal(l.Standing, other.Standing) && slices.Equal(l.Lulls, other.Lulls) && slices.Equal(l.Waiting, other.Waiting)
}

func (l *Ledger) index(kind, subject string) int {
	return slices.IndexFunc(l.Standing, func(e Entry) bool { return e.is(kind, subject) })
}

// Stand notes that a fault stands, and reports whether it has just begun.
func (l *Ledger) Stand(f Fault) (began bool) {
	i := l.index(f.Kind, f.Subject)
	if i < 0 {
		began, i = true, len(l.Standing)
		l.Standing = append(l.Standing, l.begin(f))
	}
	e := &l.Standing[i]
	e.Text, e.Count, e.Least = f.Text, f.Count, min(e.Least, f.Count)
	return began
}

// begin returns the entry for a fault that did not stand. If its last end is untold, that entry goes on.
func (l *Ledger) begin(f Fault) Entry {
	l.settle(f.Since)
	i := slices.IndexFunc(l.Lulls, func(u Lull) bool { return u.is(f.Kind, f.Subject) })
	if i < 0 {
		return Entry{Fault: f}
	}
	last := l.Lulls[i].Entry
	if !last.Relapsed {
		return Entry{Fault: f, Relapsed: true}
	}
	l.Lulls = slices.Delete(l.Lulls, i, i+1)
	return last
}

// settle forgets the lulls that have lasted, and tells the ends that waited for that.
func (l *Ledger) settle(now time.Time) {
	l.Lulls = slices.DeleteFunc(l.Lulls, func(u Lull) bool {
		over := now.Sub(u.Ended).Abs() >= calm
		if over && u.Relapsed {
			l.queue(Ended, u.Fault, now)
		}
		return over
	})
}

// End notes that a fault does not stand, and reports whether it did. If its beginning was told,
// so is its end, in the given words: at once, unless it had relapsed.
func (l *Ledger) End(kind, subject, text string, now time.Time) (ended bool) {
	i := l.index(kind, subject)
	if i < 0 {
		return false
	}
	if e := l.Standing[i]; !e.Told.IsZero() {
		e.Text, e.Count = text, 0
		l.Lulls = slices.DeleteFunc(l.Lulls, func(u Lull) bool { return u.is(kind, subject) })
		l.Lulls = append(l.Lulls, Lull{e, now.UTC()})
		if !e.Relapsed {
			l.queue(Ended, e.Fault, now)
		}
	}
	l.Standing = slices.Delete(l.Standing, i, i+1)
	return true
}

// Tell makes a message of each fault that is ripe, and is new or has grown, and of each end that has held.
func (l *Ledger) Tell(now time.Time, ripe func(Fault) bool) {
	l.settle(now)
	for i := range l.Standing {
		e := &l.Standing[i]
		switch {
		case !ripe(e.Fault):
			continue
		case e.Told.IsZero():
			l.queue(Began, e.Fault, now)
		case e.Count > 0 && e.Count >= growth*e.Least && now.Sub(e.Told).Abs() >= growthPause: // the clock may have gone back
			l.queue(Grew, e.Fault, now)
		default:
			continue
		}
		e.Told, e.Least = now, e.Count
	}
}

func (l *Ledger) queue(event Event, f Fault, now time.Time) {
	l.Waiting = append(l.Waiting, NewMessage(event, l.Site, f, now))
	l.Waiting = l.Waiting[max(0, len(l.Waiting)-mostWaiting):]
}

// Delivered takes a message off those that wait.
func (l *Ledger) Delivered(id string) {
	l.Waiting = slices.DeleteFunc(l.Waiting, func(m Message) bool { return m.ID == id })
}
