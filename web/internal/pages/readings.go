package pages

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
	"offpeak/storage"
)

const (
	heldMetersShown   = 25
	heldShownPerMeter = 10
	correctionsShown  = 25
	// correctionDays is how far back the dashboard lists corrections.
	correctionDays = 62
)

// readingRow is a reading as a table shows it.
type readingRow struct {
	ID, Meter, Span, Reason string
	KWh                     float64
	// OldKWh is what it has replaced, or would if it were accepted.
	OldKWh   float64
	Received time.Time
}

// heldGroup is one meter's held readings.
type heldGroup struct {
	Meter string
	Count int
	Shown []readingRow
	// Through is the newest arrival among them. Deciding on all leaves out any that came later, unseen.
	Through string
}

type readingsView struct {
	frame
	Held        int
	Groups      []heldGroup
	MoreMeters  int
	Corrections []readingRow
}

func readingsPage(v visit) error {
	held, err := v.site.Store.Held(v.site.ID, "")
	if err != nil {
		return err
	}
	view := readingsView{frame: v.frame("Readings", "bills"), Held: len(held)}
	for len(held) > 0 {
		n := slices.IndexFunc(held, func(h storage.HeldReading) bool { return h.Meter != held[0].Meter })
		if n < 0 {
			n = len(held)
		}
		if len(view.Groups) == heldMetersShown {
			view.MoreMeters++
		} else {
			group, err := v.heldGroup(held[:n])
			if err != nil {
				return err
			}
			view.Groups = append(view.Groups, group)
		}
		held = held[n:]
	}
	if view.Corrections, err = v.corrections("", v.site.Today().AddDays(-correctionDays), ""); err != nil {
		return err
	}
	return v.render(http.StatusOK, "readings", view)
}

func (v visit) heldGroup(held []storage.HeldReading) (heldGroup, error) {
	newest := slices.MaxFunc(held, func(a, b storage.HeldReading) int { return a.Received.Compare(b.Received) })
	group := heldGroup{Meter: newest.Meter, Count: len(held), Through: newest.Received.Format(time.RFC3339Nano)}
	for _, h := range held[:min(len(held), heldShownPerMeter)] {
		row := readingRow{ID: h.ID, Span: span(v.site, h.Start, h.End), Reason: sentence(withoutField(h.Reason)), KWh: h.KWh}
		billed, err := v.site.Store.Readings(v.site.ID, h.Meter, v.site.Date(h.Start), v.site.Date(h.End))
		if err != nil {
			return heldGroup{}, err
		}
		for _, r := range billed {
			if part, ok := r.Cut(h.Start, h.End); ok && !h.Charger {
				row.OldKWh += part.KWh
			}
		}
		group.Shown = append(group.Shown, row)
	}
	return group, nil
}

// withoutField drops the name of the payload's key with which a reason begins.
func withoutField(reason string) string {
	_, text, _ := strings.Cut(reason, ": ")
	return cmp.Or(text, reason)
}

// corrections returns the latest corrections to the days from first to last, newest first.
func (v visit) corrections(meter string, first, last cycle.Date) (rows []readingRow, err error) {
	all, err := v.site.Store.Corrections(v.site.ID, meter, first, last)
	slices.Reverse(all)
	slices.SortStableFunc(all, func(a, b storage.Correction) int { return b.Received.Compare(a.Received) })
	for _, c := range all[:min(len(all), correctionsShown)] {
		rows = append(rows, readingRow{Meter: c.Meter, Span: span(v.site, c.Start, c.End), KWh: c.KWh, OldKWh: c.ReplacedKWh(), Received: c.Received})
	}
	return rows, err
}

func reviewReadings(v visit) error {
	decision := v.r.PostFormValue("decision")
	if decision != "accept" && decision != "reject" {
		return &cycle.FieldError{Field: "decision", Reason: "must be accept or reject"}
	}
	review := storage.Review{Accept: decision == "accept", IDs: v.r.PostForm["id"], Meter: v.r.PostFormValue("meter")}
	review.Through, _ = time.Parse(time.RFC3339Nano, v.r.PostFormValue("through")) // none is no limit
	if _, err := v.site.Daemon.ReviewReadings(v.site.ID, review); err != nil {
		return err
	}
	return v.redirect(sitePath(v.site.ID) + "/readings?done=" + decision + "ed")
}
