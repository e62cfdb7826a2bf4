package cli

import (
	"context"
	"fmt"
	"slices"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/effect"
)

// Effect is `offpeak effect`.
type Effect struct {
	Site   SiteChoice
	Days   DayRange
	Format Format
}

// Run compares the managed homes with the control group.
func (e *Effect) Run(ctx context.Context, console Console) error {
	return e.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		query, err := e.Days.query(site.ID)
		if err != nil {
			return err
		}
		report, err := admin.Effect.Call(ctx, client, admin.EffectQuery{Site: site, First: query.First, Last: query.Last})
		switch {
		case err != nil:
			return err
		case report.Days == 0 && site.ControlGroup.Share == 0:
			return fmt.Errorf("site %s has no control group; give it `control_group: {share: 0.25, seed: 1}`, and come back in some weeks", site.ID)
		case report.Days == 0:
			return fmt.Errorf("none of these days is over and has both readings and a control group; site %s's begins with the first day that is planned after it was set", site.ID)
		case e.Format.JSON:
			return writeJSON(console.Out, report)
		case e.Format.CSV:
			return effectCSV(report).writeCSV(console.Out)
		}
		return report.Print(console.Out)
	})
}

func effectCSV(report effect.Report) *listing {
	rows := newListing("measure", "unit", "control", "managed", "difference", "low", "high", "finding")
	comparisons := slices.Clone(report.Measures)
	for _, hour := range report.Hours {
		comparisons = append(comparisons, hour.Comparison)
	}
	for _, c := range comparisons {
		var low, high string
		if c.Interval != nil {
			low, high = numberCell(c.Interval.Low, 4), numberCell(c.Interval.High, 4)
		}
		rows.add(c.ID, c.Unit, numberCell(c.Control, 4), numberCell(c.Managed, 4), numberCell(c.Difference, 4), low, high, c.Finding())
	}
	return rows
}

// EffectGroups is `offpeak effect groups`.
type EffectGroups struct {
	Site   SiteChoice
	Format Format
}

// Run lists each meter's group, by the configuration.
func (e *EffectGroups) Run(ctx context.Context, console Console) error {
	return e.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		known, err := admin.ListMeters.Call(ctx, client, admin.MeterQuery{Site: site.ID})
		if err != nil {
			return err
		}
		type member struct {
			Meter string `json:"meter"`
			Group string `json:"group"`
		}
		var members []member
		rows := newListing("meter", "group")
		for _, m := range known {
			group := groupCell(site.ControlGroup.Has(m.ID))
			members = append(members, member{m.ID, group})
			rows.add(m.ID, group)
		}
		return printListing(console, e.Format, members, rows, "The site has no meters yet.")
	})
}

func groupCell(control bool) string {
	if control {
		return "control"
	}
	return "managed"
}
