package effect

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"offpeak/internal/cycle"
	"offpeak/storage"
)

// homesAtOnce keeps a transaction short and its result small.
const homesAtOnce = 500

// Measure compares the groups on the days from first to last that are over. An empty date does not limit.
// Of several control groups in that time it takes the latest, and leaves out the other days.
func Measure(ctx context.Context, store *storage.Store, site cycle.Site, first, last cycle.Date, now time.Time) (Report, error) {
	// Until a day is over, load that was put off would count as load that was saved.
	yesterday := site.Date(now).AddDays(-1)
	last = min(cmp.Or(last, yesterday), yesterday)
	plans, plansErr := store.Plans(site.ID, first, last, 0)
	totals, totalsErr := store.Totals(site.ID, first, last)
	if err := errors.Join(plansErr, totalsErr); err != nil {
		return Report{}, err
	}
	plans = slices.DeleteFunc(plans, func(p cycle.Plan) bool {
		return !slices.ContainsFunc(totals, func(t cycle.ReadingTotals) bool { return t.Date == p.Date })
	})
	latest := slices.IndexFunc(plans, func(p cycle.Plan) bool { return p.ControlGroup.Share > 0 })
	if latest < 0 {
		r := NewTrial(site).Report()
		r.DaysLeftOut = len(totals)
		return r, nil
	}
	site.ControlGroup, site.Currency = plans[latest].ControlGroup, plans[latest].Currency
	plans = slices.DeleteFunc(plans, func(p cycle.Plan) bool { return p.ControlGroup != site.ControlGroup })
	first, last = plans[len(plans)-1].Date, plans[0].Date
	chargersOnly, err := store.ChargersOnly(site.ID, first, last)
	if err != nil {
		return Report{}, err
	}
	t := NewTrial(site)
	for _, plan := range plans {
		if err := t.addStored(ctx, store, plan, chargersOnly); err != nil {
			return Report{}, err
		}
	}
	r := t.Report()
	r.From, r.To, r.Days, r.DaysLeftOut = first, last, len(plans), len(totals)-len(plans)
	return r, nil
}

// addStored counts one day.
//
// A charger reports only while a car is there, and when that is depends on the group. So it never
// fills a meter's gap here, and where there is no meter its silence counts as no load.
func (t *Trial) addStored(ctx context.Context, store *storage.Store, plan cycle.Plan, chargersOnly map[string]bool) error {
	settler := t.site.Settler(plan.Date, []cycle.Plan{plan})
	for after := ""; ; {
		homes, err := store.HomeDays(t.site.ID, plan.Date, after, homesAtOnce)
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		if len(homes) == 0 {
			t.EndDay()
			return nil
		}
		for _, home := range homes {
			readings := home.Metered
			if chargersOnly[home.Meter] {
				readings = everySlot(plan.Horizon, home.Charged)
			}
			t.Add(plan.Horizon, home.HouseholdDay, readings, settler.Settle(home.HouseholdDay, readings))
			after = home.Meter
		}
	}
}

// everySlot returns a reading for each slot of the day, with the energy that some have in it.
func everySlot(h cycle.Horizon, some []cycle.Reading) []cycle.Reading {
	all := make([]cycle.Reading, h.DaySlots())
	for t := range all {
		all[t] = cycle.Reading{Start: h.Time(t), End: h.Time(t + 1)}
		for _, r := range some {
			part, _ := r.Cut(all[t].Start, all[t].End)
			all[t].KWh += part.KWh
		}
	}
	return all
}
