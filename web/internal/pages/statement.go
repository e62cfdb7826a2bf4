package pages

import (
	"net/http"
	"slices"

	"offpeak/internal/cycle"
	"offpeak/storage"
	"offpeak/web/internal/query"
)

type statementView struct {
	frame
	Choice    monthChoice
	Meter     query.Meter
	Statement cycle.Statement
	Days      []cycle.Settlement
	// UnreadHours is the time that no reading covers, once the month is over.
	UnreadHours float64
	// Held counts the household's readings of the month that wait for the operator.
	Held        int
	Corrections []readingRow
}

// lastClosed is the month of the newest final statement.
func lastClosed(c monthChoice) cycle.Month {
	for _, m := range c.Months {
		if !m.Closed.IsZero() {
			return m.Month
		}
	}
	return ""
}

func statementPage(v visit) (err error) {
	site, view := v.site, statementView{}
	if view.Meter, err = site.Meter(v.r.PathValue("meter")); err != nil {
		return err
	}
	if view.Choice, err = v.chooseMonth(lastClosed); err != nil {
		return err
	}
	meter, month := view.Meter.ID, view.Choice.Month
	view.frame = v.frame("Statement for "+month.Name(), "bills")
	if view.Statement, err = site.Store.Statement(site.Site, meter, month); err != nil {
		return err
	}
	if view.Days, err = site.Store.Settlements(site.ID, meter, month.First(), month.Last()); err != nil {
		return err
	}
	if view.Choice.Over {
		view.UnreadHours = month.Add(1).First().Start(site.Location()).Sub(month.First().Start(site.Location())).Hours() - view.Statement.HoursRead
	}
	if view.Corrections, err = v.corrections(meter, month.First(), month.Last()); err != nil {
		return err
	}
	held, err := site.Store.Held(site.ID, meter)
	if err != nil {
		return err
	}
	view.Held = len(slices.DeleteFunc(held, func(h storage.HeldReading) bool { return site.Date(h.Start).Month() != month }))
	return v.render(http.StatusOK, "statement", view)
}
