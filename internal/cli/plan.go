package cli

import (
	"context"
	"fmt"
	"strings"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

// Plan is `offpeak plan`.
type Plan struct {
	Site SiteChoice
	JSON bool
}

// Run has the daemon plan tomorrow, and says what it published.
func (p *Plan) Run(ctx context.Context, console Console) error {
	return p.Site.ask(admin.Running, func(client *control.Client, site cycle.Site) error {
		plan, err := admin.PlanNow.Call(ctx, client, site.ID)
		if err != nil {
			return err
		}
		if p.JSON {
			return writeJSON(console.Out, plan)
		}
		fmt.Fprintf(console.Out, "Published plan %s for site %s: %d devices in %d households.\n", plan.ID, site.ID, plan.Devices, plan.Households)
		fmt.Fprintf(console.Out, "Peak %.1f kW (base case %.1f), net revenue %.2f %s (base case %.2f).\n",
			plan.Planned.PeakKW, plan.BaseCase.PeakKW, plan.Planned.NetRevenue, plan.Currency, plan.BaseCase.NetRevenue)
		if remarks := planRemarks(plan); remarks != "" {
			fmt.Fprintf(console.Out, "Note: %s.\n", remarks)
		}
		return nil
	})
}

func planRemarks(plan cycle.Plan) string {
	if plan.Fallback == "" {
		return strings.Join(plan.Notes, "; ")
	}
	return strings.Join(append([]string{"fallback: " + plan.Fallback}, plan.Notes...), "; ")
}
