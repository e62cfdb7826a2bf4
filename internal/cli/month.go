package cli

import (
	"context"
	"fmt"
	"strconv"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/statements"
)

// MonthList is `offpeak month list`.
type MonthList struct {
	Site   SiteChoice
	Format Format
}

// Run lists the months.
func (c *MonthList) Run(ctx context.Context, console Console) error {
	return c.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		months, err := admin.Months.Call(ctx, client, site.ID)
		if err != nil {
			return err
		}
		rows := newListing("month", "status", "closed", "households", "kwh", "currency", "rebates", "due")
		for _, m := range months {
			if m.Closed.IsZero() {
				rows.add(string(m.Month), "open", "", "", "", "", "", "")
			} else {
				rows.add(string(m.Month), "closed", timeCell(m.Closed, site.Location()), strconv.Itoa(m.Households), numberCell(m.KWh, 3),
					m.Currency, numberCell(m.Rebates, 2), numberCell(m.Due, 2))
			}
		}
		return printListing(console, c.Format, months, rows, "No readings are stored yet.")
	})
}

// MonthClose is `offpeak month close`.
type MonthClose struct {
	Site  SiteChoice
	Month string
}

// Run closes the month.
func (c *MonthClose) Run(ctx context.Context, console Console) error {
	month, err := cycle.ParseMonth(c.Month)
	if err != nil {
		return err
	}
	return c.Site.ask(admin.Write, func(client *control.Client, site cycle.Site) error {
		m, err := admin.CloseMonth.Call(ctx, client, admin.SiteMonth{Site: site, Month: month})
		if err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "Closed %s at site %s. Statements: %d. Due in all: %.2f %s.\n", month, site.ID, m.Households, m.Due, m.Currency)
		if m.RebateShare > 0 {
			fmt.Fprintf(console.Out, "The provider gained %.2f %s, and gives back %.2f as rebates.\n", m.Gain, m.Currency, m.Rebates)
		}
		if m.Incomplete {
			fmt.Fprintln(console.Err, "warning: retention had deleted some of the month's days, which are not billed")
		}
		held, err := admin.Held.Call(ctx, client, admin.Query{Site: site.ID})
		if len(held) > 0 {
			fmt.Fprintf(console.Err, "warning: readings still held: %d. Any that you accept goes onto an open month; see `offpeak readings held`\n", len(held))
		}
		return err
	})
}

// MonthStatements is `offpeak month statements`.
type MonthStatements struct {
	Site         SiteChoice
	Month, Meter string
	Format       Format
}

// Run lists the month's statements.
func (c *MonthStatements) Run(ctx context.Context, console Console) error {
	month, err := cycle.ParseMonth(c.Month)
	if err != nil {
		return err
	}
	return c.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		list, err := admin.Statements.Call(ctx, client, admin.SiteMonth{Site: site, Month: month, Meter: c.Meter})
		if err != nil {
			return err
		}
		meters, err := admin.ListMeters.Call(ctx, client, admin.MeterQuery{Site: site.ID})
		if err != nil {
			return err
		}
		labels := map[string]string{}
		for _, m := range meters {
			labels[m.ID] = m.Label
		}
		return printListing(console, c.Format, list, &listing{statements.Rows(list, labels)}, "There is nothing to bill in this month.")
	})
}
