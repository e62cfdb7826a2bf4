package cli

import (
	"context"
	"fmt"
	"io"
	"strconv"

	"offpeak/internal/admin"
	"offpeak/internal/control"
)

// Status is `offpeak status`.
type Status struct {
	Config ConfigFile
	Format Format
}

// Run lists the running daemon's sites.
func (s *Status) Run(ctx context.Context, console Console) error {
	return s.Config.ask(admin.Running, func(client *control.Client) error {
		sites, err := admin.Status.Call(ctx, client, admin.None{})
		if err != nil {
			return err
		}
		rows := newListing("site", "connected", "solving", "plan", "next_run", "last_fault_at", "last_fault", "state")
		for _, site := range sites {
			rows.add(site.ID, strconv.FormatBool(site.Connected), strconv.FormatBool(site.Solving), site.Plan,
				timeCell(site.NextRun, site.NextRun.Location()), timeCell(site.LastFaultAt, site.LastFaultAt.Location()), site.LastFault, site.State)
		}
		err = printListing(console, s.Format, sites, rows, "The daemon serves no site at present.")
		for _, site := range sites {
			if s.Format.forPeople() {
				printTrouble(console.Out, site)
			}
		}
		return err
	})
}

func printTrouble(out io.Writer, site admin.SiteStatus) {
	if !site.WaitingUntil.IsZero() {
		fmt.Fprintf(out, "Site %s is waiting for tomorrow's spot prices, until %s at the latest.\n", site.ID, site.WaitingUntil.Format("15:04"))
	}
	for _, fault := range site.Faults() {
		fmt.Fprintf(out, "Site %s, since %s: %s.\n", site.ID, timeCell(fault.Since, site.NextRun.Location()), fault.Text)
	}
	if t := site.Trouble; t != nil && t.Undelivered > 0 {
		fmt.Fprintf(out, "Site %s has undelivered alerts (%d): %s.\n", site.ID, t.Undelivered, t.WebhookError)
	}
}
