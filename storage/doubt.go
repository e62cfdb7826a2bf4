package storage

import (
	"cmp"
	"slices"
	"time"

	"offpeak/internal/cycle"
)

// RejectedBefore is the doubt about a reading that the operator has seen already. It is not held again.
const RejectedBefore = "the operator has rejected this reading"

// Doubt says why a reading should be held for the operator, or returns "". Every reading must
// pass here, whatever brought it. unsaved are the readings that will be saved with it, before it.
func (s *Store) Doubt(site cycle.Site, r MeterReading, unsaved []MeterReading) (string, error) {
	return query(s, site.ID, func(tx siteTx) (string, error) {
		doubt, err := tx.doubt(site, r, unsaved)
		if doubt == "" || err != nil {
			return "", err
		}
		// A meter may send again what the operator has accepted. That may be a correction back.
		earlier, err := get(tx.table(reviewedTable), r.held().reviewedKey(site), HeldReading{})
		switch earlier.Status {
		case HeldAccepted:
			doubt = ""
		case HeldRejected:
			doubt = RejectedBefore
		}
		return doubt, err
	})
}

func (tx siteTx) doubt(site cycle.Site, r MeterReading, unsaved []MeterReading) (string, error) {
	began := site.Date(r.Received)
	for firstPlanned := range tx.table(plansTable).dates {
		began = min(began, firstPlanned)
		break
	}
	if doubt := site.DoubtTime(r.Reading, r.Received, began); doubt != "" {
		return doubt, nil
	}
	b, err := tx.books()
	if err != nil {
		return "", err
	}
	judged := r.judged()
	doubt, err := site.DoubtSize(r.Meter, judged, func() (cycle.Usage, error) {
		return tx.usage(site, r, unsaved, func(cycle.Reading) bool { return false })
	})
	doubt = cmp.Or(textOf(b.checkCorrectable(site.Date(r.Start))), doubt, textOf(site.CheckReading(judged, r.Received)))
	if doubt != "" || err != nil {
		return doubt, err
	}
	return tx.doubtExport(site, r, unsaved)
}

func textOf(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}

// judged returns the reading by whose power r is judged. A charger's counts as at least a
// quarter of an hour long, since chargers' clocks are worse than their meters.
func (r MeterReading) judged() cycle.Reading {
	if from := r.End.Add(-15 * time.Minute); r.Charger && from.Before(r.Start) {
		r.Start = from
	}
	return r.Reading
}

// usage looks at a home's latest weeks, and at the days of r itself. It learns nothing from the ignored readings.
func (tx siteTx) usage(site cycle.Site, r MeterReading, unsaved []MeterReading, ignored func(cycle.Reading) bool) (u cycle.Usage, err error) {
	var past []cycle.Reading
	for _, other := range unsaved {
		if other.Meter == r.Meter && other.Doubt == "" {
			past = append(past, other.Reading)
			if !other.Charger {
				u.CorrectedHours += r.hoursIn(other.Reading)
			}
		}
	}
	today, first, last := site.Date(r.Received), site.Date(r.Start), site.Date(r.End)
	dates := slices.Concat(days(today.AddDays(-cycle.UsageDays), today), days(first, last))
	slices.Sort(dates)
	for _, date := range slices.Compact(dates) {
		key, reviewed := dayKey(date, r.Meter), tx.table(reviewedTable)
		day, err := tx.meterDay(key)
		if err != nil {
			return u, err
		}
		past = append(append(past, day.metered...), day.standIns()...)
		u.CorrectedHours += r.hoursIn(day.metered...)
		decided, err := list[HeldReading](reviewed, reviewed.under(key+"/"), 0)
		if err != nil {
			return u, err
		}
		for _, h := range decided {
			if h.Status == HeldAccepted {
				u.Accept(h.meterReading().judged())
			}
		}
	}
	u.Learn(site, slices.DeleteFunc(past, ignored))
	for _, date := range days(first, last) {
		day, err := tx.day(date, r.Meter)
		if err != nil {
			return u, err
		}
		if part, ok := r.Cut(date.Start(site.Location()), date.AddDays(1).Start(site.Location())); ok {
			for _, run := range day.Schedules {
				u.ScheduledKWh += run.Power().Integral(part.Start, part.End)
			}
		}
	}
	return u, nil
}

// hoursIn returns how much of r's time the others cover.
func (r MeterReading) hoursIn(others ...cycle.Reading) (hours float64) {
	for _, other := range others {
		part, _ := other.Cut(r.Start, r.End)
		hours += part.Hours()
	}
	return hours
}

// days lists the days from first to last.
func days(first, last cycle.Date) (dates []cycle.Date) {
	for date := first; date <= last; date = date.AddDays(1) {
		dates = append(dates, date)
	}
	return dates
}
