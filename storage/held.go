package storage

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
)

// HeldStatus is what has become of a held reading.
type HeldStatus string

// The statuses of a [HeldReading].
const (
	HeldWaiting  HeldStatus = "held"
	HeldAccepted HeldStatus = "accepted"
	HeldRejected HeldStatus = "rejected"
)

// HeldReading is a reading that was kept, but not believed. Unless the operator accepts
// it, it is in no bill, total or forecast.
type HeldReading struct {
	// ID is the same whenever the meter sends the same reading.
	ID    string `json:"id"`
	Meter string `json:"meter"`
	cycle.Reading
	Charger  bool       `json:"charger,omitempty"`
	Received time.Time  `json:"received"`
	Reason   string     `json:"reason"`
	Status   HeldStatus `json:"status"`
	Reviewed time.Time  `json:"reviewed,omitzero"`
}

func (r MeterReading) held() HeldReading {
	sum := sha256.Sum256(fmt.Append(nil, r.Meter, "/", r.Start.UnixNano(), r.End.UnixNano(), r.KWh, r.Charger))
	return HeldReading{
		ID: fmt.Sprintf("%.6x", sum), Meter: r.Meter, Reading: r.Reading, Charger: r.Charger,
		Received: r.Received.UTC(), Reason: r.Doubt, Status: HeldWaiting,
	}
}

func (h HeldReading) meterReading() MeterReading {
	return MeterReading{Meter: h.Meter, Received: h.Received, Reading: h.Reading, Charger: h.Charger}
}

func (h HeldReading) key() string { return h.Meter + "/" + h.ID }

func (h HeldReading) reviewedKey(site cycle.Site) string { return dayKey(site.Date(h.Start), h.key()) }

// HeldCount returns how many of a site's readings wait for the operator, without reading them.
func (s *Store) HeldCount(site string) (int, error) {
	return query(s, site, func(tx siteTx) (int, error) { return tx.table(heldTable).count(), nil })
}

// Held returns the readings that wait for the operator, by meter and time: one meter's, or all if
// meter is empty.
func (s *Store) Held(site, meter string) ([]HeldReading, error) {
	return query(s, site, func(tx siteTx) ([]HeldReading, error) { return tx.held(meter) })
}

func (tx siteTx) held(meter string) ([]HeldReading, error) {
	t := tx.table(heldTable)
	held, err := list[HeldReading](t, t.under(strings.TrimPrefix(meter+"/", "/")), 0)
	slices.SortFunc(held, func(a, b HeldReading) int {
		return cmp.Or(cmp.Compare(a.Meter, b.Meter), a.Start.Compare(b.Start), a.Received.Compare(b.Received))
	})
	return held, err
}

// Reviewed returns the readings that the operator has accepted or rejected, of the days from
// first to last: one meter's, or all if meter is empty. An empty date does not limit.
func (s *Store) Reviewed(site, meter string, first, last cycle.Date) ([]HeldReading, error) {
	return meterRecords[HeldReading](s, site, reviewedTable, meter, first, last)
}

// holdDoubted stores the doubted readings for the operator, and returns the others.
func (tx siteTx) holdDoubted(site cycle.Site, readings []MeterReading) (believed []MeterReading, err error) {
	t := tx.table(heldTable)
	for _, r := range readings {
		switch {
		case r.Doubt != "":
			if h := r.held(); t.value(h.key()) == nil && tx.table(reviewedTable).value(h.reviewedKey(site)) == nil {
				err = put(t, h.key(), h)
			}
		case t.count() > 0: // it may have been held when it came before its time
			believed, err = append(believed, r), t.set(r.held().key(), nil)
		default:
			believed = append(believed, r)
		}
		if err != nil {
			return nil, err
		}
	}
	return believed, nil
}

// Review is the operator's decision on held readings.
type Review struct {
	Accept bool
	// IDs name the readings. Without any, it is on all of Meter's.
	IDs   []string
	Meter string
	// Through, unless zero, leaves out the readings that arrived after it.
	Through time.Time
}

// Review decides on held readings: on all that it names, or on an error on none. An accepted
// one counts as if it had arrived now. It returns them as decided.
func (s *Store) Review(site cycle.Site, review Review, now time.Time) (decided []HeldReading, err error) {
	err = s.remove(site.ID, func(tx siteTx) error {
		if decided, err = tx.chosen(review); err != nil {
			return err
		}
		var accepted []MeterReading
		for i := range decided {
			h := &decided[i]
			h.Status, h.Reviewed = HeldRejected, now.UTC()
			if review.Accept {
				r := h.meterReading()
				h.Status, r.Received = HeldAccepted, now
				accepted = append(accepted, r)
			}
			if err := errors.Join(tx.table(heldTable).set(h.key(), nil), put(tx.table(reviewedTable), h.reviewedKey(site), h)); err != nil {
				return err
			}
		}
		return tx.saveAccepted(site, accepted)
	})
	return decided, err
}

// chosen returns the readings that a review names, in the order of their arrival.
func (tx siteTx) chosen(review Review) ([]HeldReading, error) {
	if review.Meter == "" && len(review.IDs) == 0 {
		return nil, &cycle.FieldError{Field: "ids", Reason: "name at least one reading, or a meter"}
	}
	held, err := tx.held(review.Meter)
	if err != nil {
		return nil, err
	}
	held = slices.DeleteFunc(held, func(h HeldReading) bool {
		return len(review.IDs) > 0 && !slices.Contains(review.IDs, h.ID) || !review.Through.IsZero() && h.Received.After(review.Through)
	})
	for _, id := range review.IDs {
		if !slices.ContainsFunc(held, func(h HeldReading) bool { return h.ID == id }) {
			return nil, fmt.Errorf("held reading %.40q of site %s: %w; it may have been decided already", id, tx.id, ErrNotFound)
		}
	}
	if len(held) == 0 {
		return nil, fmt.Errorf("held readings of meter %.80q of site %s: %w", review.Meter, tx.id, ErrNotFound)
	}
	slices.SortStableFunc(held, func(a, b HeldReading) int { return a.Received.Compare(b.Received) })
	return held, nil
}

func (tx siteTx) saveAccepted(site cycle.Site, accepted []MeterReading) error {
	for _, r := range accepted {
		if r.End.After(r.Received) {
			continue
		}
		if err := tx.updateMeter(r.Meter, func(m *Meter) { *m = m.advanced(Meter{LastReading: r.End}) }); err != nil {
			return err
		}
	}
	return tx.saveReadings(site, accepted)
}

// forgetHeld deletes the held readings that arrived before a time, and says how many.
func (tx siteTx) forgetHeld(before time.Time) (int, error) {
	held, err := tx.held("")
	if err != nil {
		return 0, err
	}
	var rows []row
	for _, h := range held {
		if h.Received.Before(before) {
			rows = append(rows, row{table: heldTable, key: h.key()})
		}
	}
	return len(rows), tx.setRows(rows)
}
