package cli

import (
	"context"
	"fmt"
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
		rows := newListing("site", "connected", "solving", "plan", "next_run", "last_fault_at", "last_fault")
		for _, site := range sites {
			rows.add(site.ID, strconv.FormatBool(site.Connected), strconv.FormatBool(site.Solving), site.Plan,
				timeCell(site.NextRun, site.NextRun.Location()), timeCell(site.LastFaultAt, site.LastFaultAt.Location()), site.LastFault)
		}
		err = printListing(console, s.Format, sites, rows, "The daemon serves no site at present.")
		for _, site := range sites {
			if s.Format.forPeople() && !site.WaitingUntil.IsZero() {
				fmt.Fprintf(console.Out, "Site %s is waiting for tomorrow's spot prices, until %s at the latest.\n", site.ID, site.WaitingUntil.Format("15:04"))
			}
		}
		return err
	})
}
