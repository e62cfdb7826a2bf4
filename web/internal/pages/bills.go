package pages

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/statements"
	"offpeak/storage"
)

// monthChoice is the month that a page shows, among those of the site.
type monthChoice struct {
	storage.BillingMonth
	// Months is newest first.
	Months []storage.BillingMonth
	// FirstOpen is the month whose turn it is to be closed.
	FirstOpen cycle.Month
	Over      bool
}

// chooseMonth returns the month that the request names, or else the one that otherwise picks.
func (v visit) chooseMonth(otherwise func(monthChoice) cycle.Month) (monthChoice, error) {
	months, err := v.site.Store.Months(v.site.ID)
	if err != nil {
		return monthChoice{}, err
	}
	slices.Reverse(months)
	choice, running := monthChoice{Months: months}, v.site.Today().Month()
	for _, m := range months {
		if m.Closed.IsZero() {
			choice.FirstOpen = m.Month
		}
	}
	if choice.Month, err = cycle.ParseMonth(cmp.Or(v.r.FormValue("month"), string(otherwise(choice)), string(running))); err != nil {
		return monthChoice{}, err
	}
	at, listed := slices.BinarySearchFunc(months, choice.Month, func(m storage.BillingMonth, month cycle.Month) int { return cmp.Compare(month, m.Month) })
	if !listed {
		choice.Months = slices.Insert(months, at, choice.BillingMonth)
	}
	choice.BillingMonth, choice.Over = choice.Months[at], choice.Month < running
	return choice, nil
}

type billsView struct {
	frame
	Choice      monthChoice
	Held        int
	Statements  []cycle.Statement
	Labels      map[string]string
	After, Next string
}

// billsPage settles only the meters that it shows, so it does not slow down as the site grows.
func billsPage(v visit) error {
	choice, err := v.chooseMonth(func(c monthChoice) cycle.Month { return c.FirstOpen })
	if err != nil {
		return err
	}
	view := billsView{frame: v.frame("Bills", "bills"), Choice: choice, After: v.r.FormValue("after")}
	if view.Held, err = v.site.Store.HeldCount(v.site.ID); err != nil {
		return err
	}
	meters, err := v.site.Store.Meters(v.site.ID, view.After, metersPerPage+1)
	if err != nil {
		return err
	}
	if len(meters) > metersPerPage {
		meters, view.Next = meters[:metersPerPage], meters[metersPerPage-1].ID
	}
	view.Labels = labelsOf(meters)
	for _, meter := range meters {
		statement, err := v.site.Store.Statement(v.site.Site, meter.ID, choice.Month)
		if err != nil {
			return err
		}
		view.Statements = append(view.Statements, statement)
	}
	return v.render(http.StatusOK, "bills", view)
}

func labelsOf(meters []storage.Meter) map[string]string {
	labels := map[string]string{}
	for _, m := range meters {
		labels[m.ID] = m.Label
	}
	return labels
}

func closeMonth(v visit) error {
	month, err := cycle.ParseMonth(v.r.PostFormValue("month"))
	if err != nil {
		return err
	}
	if _, err := v.site.Store.CloseMonth(v.r.Context(), v.site.Site, month, v.site.Daemon.Now()); err != nil {
		return err
	}
	return v.redirect(fmt.Sprintf("%s/bills?month=%s&done=closed", sitePath(v.site.ID), month))
}

func downloadStatements(v visit) error {
	month, err := cycle.ParseMonth(v.r.FormValue("month"))
	if err != nil {
		return err
	}
	list, err := v.site.Store.Statements(v.r.Context(), v.site.Site, month)
	if err != nil {
		return err
	}
	meters, err := v.site.Store.Meters(v.site.ID, "", 0)
	if err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/csv; charset=utf-8")
	v.w.Header().Set("Content-Disposition", fmt.Sprintf(`attachment; filename="statements-%s-%s.csv"`, v.site.ID, month))
	out := importer.NewCSVWriter(v.w)
	for _, row := range statements.Rows(list, labelsOf(meters)) {
		out.Write(row)
	}
	_ = out.Flush() // fails only if the client has gone
	return nil
}
