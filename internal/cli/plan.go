package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

// Plan is `offpeak plan`.
type Plan struct {
	Site SiteChoice
	JSON bool
	// Strict makes a second-best plan an error, though it is published.
	Strict bool
}

var errSecondBest = errors.New("is published, but is second best")

// ExitStatus returns the exit status for a command's error. It lets a script tell a second-best
// plan from none.
func ExitStatus(err error) int {
	if errors.Is(err, errSecondBest) {
		return 3
	}
	return 1
}

// Run has the daemon plan tomorrow, and says what it published.
func (p *Plan) Run(ctx context.Context, console Console) error {
	return p.Site.ask(admin.Running, func(client *control.Client, site cycle.Site) error {
		plan, err := admin.PlanNow.Call(ctx, client, site.ID)
		if err != nil {
			return err
		}
		if p.JSON {
			err = writeJSON(console.Out, plan)
		} else {
			err = printPublished(ctx, console.Out, client, site, plan)
		}
		if err == nil && p.Strict && (plan.Fallback != "" || plan.SpotStandIn) {
			return fmt.Errorf("plan %s %w: %s", plan.ID, errSecondBest, planRemarks(plan))
		}
		return err
	})
}

func printPublished(ctx context.Context, out io.Writer, client *control.Client, site cycle.Site, plan cycle.Plan) error {
	fmt.Fprintf(out, "Published plan %s for site %s: %d devices in %d households.\n", plan.ID, site.ID, plan.Devices, plan.Households)
	fmt.Fprintf(out, "Peak %.1f kW (base case %.1f), net revenue %.2f %s (base case %.2f).\n",
		plan.Planned.PeakKW, plan.BaseCase.PeakKW, plan.Planned.NetRevenue, plan.Currency, plan.BaseCase.NetRevenue)
	if m := plan.MonthPeak; m != nil {
		fmt.Fprintf(out, "The month's peak is %.1f kW so far, and the plan pays only for load above %.1f kW.\n", m.SoFarKW, m.PaidKW())
	}
	fmt.Fprint(out, overLimit(plan.FeederLimitKW, plan.Planned.PeakKW))
	if gain := plan.ProvenGain(); gain != nil {
		fmt.Fprintf(out, "That gains %.2f %s, of at most %.2f.\n", gain.Planned, plan.Currency, gain.Most)
	}
	if err := printExpectation(ctx, out, client, site, plan); err != nil {
		return err
	}
	if remarks := planRemarks(plan); remarks != "" {
		fmt.Fprintf(out, "Note: %s.\n", remarks)
	}
	return nil
}

// printExpectation says what the plan reckons with, and how the days before met their plans.
func printExpectation(ctx context.Context, out io.Writer, client *control.Client, site cycle.Site, plan cycle.Plan) error {
	e := plan.Expectation
	if e == nil {
		return nil
	}
	if plan.Expects() {
		fmt.Fprintf(out, "That reckons with %s that have yet to ask.\n", e.Late)
	}
	if e.Learning() {
		fmt.Fprintf(out, "The forecast is still learning: it has seen %d of its first 7 days.\n", e.HistoryDays)
	}
	days := admin.Query{Site: site.ID, First: plan.Date.AddDays(-2), Last: plan.Date.AddDays(-1)}
	plans, err := admin.Plans.Call(ctx, client, days)
	if err != nil {
		return err
	}
	loads, err := admin.Loads.Call(ctx, client, days)
	came := map[cycle.Date]cycle.Arrivals{}
	for _, load := range loads {
		came[load.Date] = load.Came
	}
	for _, past := range plans {
		if past.Expectation != nil && past.Expectation.All().Requests+came[past.Date].Requests > 0 {
			fmt.Fprintf(out, "%s: expected %s; so far came %s.\n", past.Date, past.Expectation.All(), came[past.Date])
		}
	}
	return err
}

func planRemarks(plan cycle.Plan) string {
	if plan.Fallback == "" {
		return strings.Join(plan.Notes, "; ")
	}
	return strings.Join(append([]string{"fallback: " + plan.Fallback}, plan.Notes...), "; ")
}
