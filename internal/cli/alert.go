package cli

import (
	"context"
	"fmt"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

// AlertTest is `offpeak alert test`.
type AlertTest struct {
	Site SiteChoice
}

// Run has the daemon call its webhook.
func (a *AlertTest) Run(ctx context.Context, console Console) error {
	return a.Site.ask(admin.Running, func(client *control.Client, site cycle.Site) error {
		if _, err := admin.TestWebhook.Call(ctx, client, site.ID); err != nil {
			return err
		}
		fmt.Fprintln(console.Out, "The webhook took the test message.")
		return nil
	})
}
