package main

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

func init() {
	cmd := historyCommand()
	cmd.AddCommand(historyPricesCommand(), historySchedulesCommand(), historyRejectedCommand())
	root.AddCommand(cmd)
}

func historyCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "history", Short: "List stored plans, whether or not the daemon is running", Args: cobra.NoArgs}
	file, form, days := configFlag(cmd), listingFlags(cmd), dayRangeFlags(cmd)
	id := cmd.Flags().String("site", "", "only the site with this `id`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return file.ask(admin.Read, func(client *control.Client) error {
			sites, err := file.sites(*id)
			if err != nil {
				return err
			}
			type sitePlan struct {
				Site string `json:"site"`
				cycle.Plan
			}
			var all []sitePlan
			rows := newListing("site", "date", "revision", "method", "devices", "base_peak_kw", "peak_kw", "base_net_revenue", "net_revenue", "gap_percent", "note")
			for _, site := range sites {
				query, err := days.query(site.ID)
				if err != nil {
					return err
				}
				plans, err := admin.Plans.Call(cmd.Context(), client, query)
				if err != nil {
					return err
				}
				for _, p := range slices.Backward(plans) {
					all = append(all, sitePlan{site.ID, p})
					rows.add(site.ID, string(p.Date), strconv.Itoa(p.Revision), p.Method, strconv.Itoa(p.Devices),
						numberCell(p.BaseCase.PeakKW, 1), numberCell(p.Planned.PeakKW, 1),
						numberCell(p.BaseCase.NetRevenue, 2), numberCell(p.Planned.NetRevenue, 2), numberCell(100*p.Gap, 2), planRemarks(p))
				}
			}
			return printListing(cmd, form, all, rows, "No plan is stored for these days.")
		})
	}
	return cmd
}

func planRemarks(plan cycle.Plan) string {
	if plan.Fallback == "" {
		return strings.Join(plan.Notes, "; ")
	}
	return strings.Join(append([]string{"fallback: " + plan.Fallback}, plan.Notes...), "; ")
}

// dayCommand returns a command that lists something of one site's day.
func dayCommand(name, short string, list func(*cobra.Command, *control.Client, cycle.Site, cycle.Date, *listingForm) error) *cobra.Command {
	cmd := &cobra.Command{Use: name + " DATE", Short: short, Args: cobra.ExactArgs(1)}
	file, id, form := configFlag(cmd), siteFlag(cmd), listingFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		date, err := cycle.ParseDate(args[0])
		if err != nil {
			return err
		}
		return file.ask(admin.Read, func(client *control.Client) error {
			site, err := file.site(*id)
			if err != nil {
				return err
			}
			return list(cmd, client, site, date, form)
		})
	}
	return cmd
}

func historyPricesCommand() *cobra.Command {
	return dayCommand("prices", "Show a day's prices and planned load, slot by slot",
		func(cmd *cobra.Command, client *control.Client, site cycle.Site, date cycle.Date, form *listingForm) error {
			plans, err := admin.Plans.Call(cmd.Context(), client, admin.Query{Site: site.ID, First: date, Last: date})
			if err != nil {
				return err
			}
			if len(plans) == 0 {
				return fmt.Errorf("site %s has no plan for %s; `offpeak history` lists those it has", site.ID, date)
			}
			p, rows := plans[0], newListing("start", "end", "price", "spot", "base_case_kw", "planned_kw")
			for t := range p.DaySlots() {
				rows.add(timeCell(p.Time(t), site.Location()), timeCell(p.Time(t+1), site.Location()), numberCell(p.Prices[t], 6),
					numberCell(p.Spot[t], 6), numberCell(p.BaseCase.LoadKW[t], 3), numberCell(p.Planned.LoadKW[t], 3))
			}
			return printListing(cmd, form, p.Curve(p.Prices[:p.DaySlots()]).Intervals(), rows, "")
		})
}

func historySchedulesCommand() *cobra.Command {
	var meter string
	cmd := dayCommand("schedules", "Show when each device ran, or is to run, on a day",
		func(cmd *cobra.Command, client *control.Client, site cycle.Site, date cycle.Date, form *listingForm) error {
			days, err := admin.Days.Call(cmd.Context(), client, admin.Query{Site: site.ID, Meter: meter, First: date})
			if err != nil {
				return err
			}
			rows, zone := newListing("meter", "request", "start", "end", "deadline", "energy_kwh", "cost", "flat_cost"), site.Location()
			for _, day := range days {
				for _, run := range day.Schedules {
					rows.add(day.Meter, run.ID, timeCell(run.Start, zone), timeCell(run.End, zone), timeCell(run.Deadline, zone),
						numberCell(run.EnergyKWh, 3), numberCell(run.Cost, 4), numberCell(run.FlatCost, 4))
				}
			}
			return printListing(cmd, form, days, rows, "Nothing is scheduled on that day.")
		})
	cmd.Flags().StringVar(&meter, "meter", "", "only the meter with this `id`")
	return cmd
}

func historyRejectedCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "rejected", Short: "List the latest requests that were rejected or missed, with reasons", Args: cobra.NoArgs}
	file, id, form := configFlag(cmd), siteFlag(cmd), listingFlags(cmd)
	meter := cmd.Flags().String("meter", "", "only the meter with this `id`")
	limit := cmd.Flags().Uint16("limit", 50, "how many at most; 0 for all that are kept")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return file.ask(admin.Read, func(client *control.Client) error {
			site, err := file.site(*id)
			if err != nil {
				return err
			}
			rejections, err := admin.Rejections.Call(cmd.Context(), client, admin.Query{Site: site.ID, Meter: *meter, Limit: int(*limit)})
			if err != nil {
				return err
			}
			rows := newListing("time", "meter", "request", "reason")
			for _, r := range rejections {
				rows.add(timeCell(r.Time, site.Location()), r.Meter, r.ID, r.Reason)
			}
			return printListing(cmd, form, rejections, rows, "No request has been rejected.")
		})
	}
	return cmd
}

// dayRange is the --from and --to flags.
type dayRange struct{ from, to string }

func dayRangeFlags(cmd *cobra.Command) *dayRange {
	days := new(dayRange)
	cmd.Flags().StringVar(&days.from, "from", "", "first `day`, such as 2026-03-01 (default: the earliest)")
	cmd.Flags().StringVar(&days.to, "to", "", "last `day` (default: the latest)")
	return days
}

func (r *dayRange) query(site string) (admin.Query, error) {
	for flag, text := range map[string]string{"--from": r.from, "--to": r.to} {
		if _, err := cycle.ParseDate(text); err != nil && text != "" {
			return admin.Query{}, fmt.Errorf("%s: %w", flag, err)
		}
	}
	if r.to != "" && r.to < r.from {
		return admin.Query{}, fmt.Errorf("--to: %s is before --from", r.to)
	}
	return admin.Query{Site: site, First: cycle.Date(r.from), Last: cycle.Date(r.to)}, nil
}
