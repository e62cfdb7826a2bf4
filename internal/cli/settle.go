package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

// Settle is `offpeak settle`.
type Settle struct {
	Site SiteChoice
	Days DayRange
	// Meter, unless empty, asks for that meter's days in place of every meter's sum.
	Meter  string
	Format Format
}

// Run lists the bills.
func (s *Settle) Run(ctx context.Context, console Console) error {
	return s.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		query, err := s.Days.query(site.ID)
		if err != nil {
			return err
		}
		query.Meter = s.Meter
		bills, err := admin.Settlements.Call(ctx, client, query)
		if err != nil {
			return err
		}
		rows := newListing("meter", "date", "hours_read", "kwh", "currency", "bill", "flat_bill", "saving", "followed_percent", "incentive", "excess_kwh", "group")
		for _, b := range bills {
			followed := ""
			if share, scheduled := b.Followed(); scheduled {
				followed = numberCell(100*share, 1)
			}
			rows.add(b.Meter, string(b.Date), numberCell(b.HoursRead, 2), numberCell(b.KWh, 3), site.Currency,
				moneyCell(b.Bill), moneyCell(b.FlatBill), moneyCell(b.FlatBill-b.Bill), followed, moneyCell(b.Incentive),
				numberCell(b.ExcessKWh, 3), groupCell(b.Control))
		}
		if s.Format.forPeople() && s.Meter == "" && len(bills) > 0 {
			if err := printMetered(ctx, client, console.Out, site, query, bills); err != nil {
				return err
			}
		}
		return printListing(console, s.Format, bills, rows, "No readings are stored for these days.")
	})
}

// printMetered says what all meters' bills add up to, and how much of the site they cover.
func printMetered(ctx context.Context, client *control.Client, w io.Writer, site cycle.Site, query admin.Query, bills []cycle.Settlement) error {
	days, err := meteredDays(ctx, client, site, query)
	if err != nil || len(days) == 0 {
		return err
	}
	known, err := admin.ListMeters.Call(ctx, client, admin.MeterQuery{Site: site.ID})
	if err != nil {
		return err
	}
	var total cycle.Settlement
	for _, b := range bills {
		total = total.Add(b)
	}
	peak := slices.MaxFunc(slices.Collect(maps.Values(days)), func(a, b *cycle.Metered) int {
		return cmp.Or(cmp.Compare(a.PeakKW, b.PeakKW), b.PeakAt.Compare(a.PeakAt))
	})
	fmt.Fprintf(w, "Metered    %.1f kWh from %d of %d meters\n", total.KWh, len(bills), len(known))
	fmt.Fprintf(w, "Peak       %.1f kW metered at %s; meters that reported it: %d\n", peak.PeakKW, peak.PeakAt.Format("2006-01-02 15:04"), peak.Meters)
	if share, scheduled := total.Followed(); scheduled {
		fmt.Fprintf(w, "Followed   %.1f %%: %.1f kWh were planned for the time that was read, and %.1f kWh drawn far beyond that\n",
			100*share, total.ScheduledKWh, total.ExcessKWh)
	}
	_, err = fmt.Fprintln(w)
	return err
}
