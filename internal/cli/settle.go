package cli

import (
	"context"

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
		rows := newListing("meter", "date", "hours_read", "kwh", "currency", "bill", "flat_bill", "saving", "followed_percent", "incentive")
		for _, b := range bills {
			followed := ""
			if share, scheduled := b.Followed(); scheduled {
				followed = numberCell(100*share, 1)
			}
			rows.add(b.Meter, string(b.Date), numberCell(b.HoursRead, 2), numberCell(b.KWh, 3), site.Currency,
				numberCell(b.Bill, 2), numberCell(b.FlatBill, 2), numberCell(b.FlatBill-b.Bill, 2), followed, numberCell(b.Incentive, 2))
		}
		return printListing(console, s.Format, bills, rows, "No readings are stored for these days.")
	})
}
