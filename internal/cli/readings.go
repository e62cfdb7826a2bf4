package cli

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

// ReadingsHeld is `offpeak readings held`.
type ReadingsHeld struct {
	Site  SiteChoice
	Meter string
	// Decided asks for those that were accepted or rejected, in place of those that wait.
	Decided bool
	Format  Format
}

// Run lists the held readings.
func (c *ReadingsHeld) Run(ctx context.Context, console Console) error {
	return c.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		list, ifEmpty := admin.Held, "No reading is held."
		if c.Decided {
			list, ifEmpty = admin.Reviewed, "No held reading has been accepted or rejected."
		}
		held, err := list.Call(ctx, client, admin.Query{Site: site.ID, Meter: c.Meter})
		if err != nil {
			return err
		}
		rows, zone := newListing("id", "meter", "start", "end", "kwh", "received", "status", "reason"), site.Location()
		for _, h := range held {
			rows.add(h.ID, h.Meter, timeCell(h.Start, zone), timeCell(h.End, zone), strconv.FormatFloat(h.KWh, 'f', -1, 64),
				timeCell(h.Received, zone), string(h.Status), h.Reason)
		}
		return printListing(console, c.Format, held, rows, ifEmpty)
	})
}

// ReadingsReview is `offpeak readings accept` and `offpeak readings reject`.
type ReadingsReview struct {
	Site SiteChoice
	storage.Review
}

// Run decides on held readings.
func (c *ReadingsReview) Run(ctx context.Context, console Console) error {
	if len(c.IDs) == 0 && c.Meter == "" {
		return errors.New("give the ID of a reading from `offpeak readings held`, or --meter for all of one meter's")
	}
	return c.Site.ask(admin.Write, func(client *control.Client, site cycle.Site) error {
		decided, err := admin.Review.Call(ctx, client, admin.Decision{Site: site, Review: c.Review})
		for _, h := range decided {
			fmt.Fprintf(console.Out, "%s %s: %g kWh of meter %s from %s\n", h.Status, h.ID, h.KWh, h.Meter, timeCell(h.Start, site.Location()))
		}
		return err
	})
}

// ReadingsCorrections is `offpeak readings corrections`.
type ReadingsCorrections struct {
	Site   SiteChoice
	Days   DayRange
	Meter  string
	Format Format
}

// Run lists the corrections.
func (c *ReadingsCorrections) Run(ctx context.Context, console Console) error {
	return c.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		query, err := c.Days.query(site.ID)
		if err != nil {
			return err
		}
		query.Meter = c.Meter
		corrections, err := admin.Corrections.Call(ctx, client, query)
		if err != nil {
			return err
		}
		rows, zone := newListing("meter", "start", "end", "kwh", "replaced_kwh", "received"), site.Location()
		for _, r := range corrections {
			rows.add(r.Meter, timeCell(r.Start, zone), timeCell(r.End, zone), numberCell(r.KWh, 3), numberCell(r.ReplacedKWh(), 3), timeCell(r.Received, zone))
		}
		return printListing(console, c.Format, corrections, rows, "No reading of these days has been corrected.")
	})
}
