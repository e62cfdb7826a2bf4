package cli

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
)

// History is `offpeak history`.
type History struct {
	Config ConfigFile
	// Site, unless empty, is the only one to list.
	Site   string
	Days   DayRange
	Format Format
}

// Run lists what was metered on each day, and its plan.
func (h *History) Run(ctx context.Context, console Console) error {
	return h.Config.ask(admin.Read, func(client *control.Client) error {
		sites, err := h.Config.sites(h.Site)
		if err != nil {
			return err
		}
		type sitePlan struct {
			Site    string         `json:"site"`
			Metered *cycle.Metered `json:"metered,omitempty"`
			cycle.Plan
		}
		var all []sitePlan
		rows := newListing("site", "date", "revision", "method", "devices", "base_peak_kw", "peak_kw", "base_net_revenue", "net_revenue", "gap_percent", "note",
			"gain", "most_gain", "metered_peak_kw", "meters", "metered_kwh")
		for _, site := range sites {
			query, err := h.Days.query(site.ID)
			if err != nil {
				return err
			}
			plans, err := admin.Plans.Call(ctx, client, query)
			if err != nil {
				return err
			}
			metered, err := meteredDays(ctx, client, site, query)
			if err != nil {
				return err
			}
			for _, p := range slices.Backward(plans) {
				var peakKW, meters, kwh string
				if m := metered[p.Date]; m != nil {
					peakKW, meters, kwh = numberCell(m.PeakKW, 1), strconv.Itoa(m.Meters), numberCell(m.KWh, 1)
				}
				var gain, mostGain string
				if g := p.ProvenGain(); g != nil {
					gain, mostGain = numberCell(g.Planned, 2), numberCell(g.Most, 2)
				}
				all = append(all, sitePlan{site.ID, metered[p.Date], p})
				rows.add(site.ID, string(p.Date), strconv.Itoa(p.Revision), p.Method, strconv.Itoa(p.Devices),
					numberCell(p.BaseCase.PeakKW, 1), numberCell(p.Planned.PeakKW, 1),
					numberCell(p.BaseCase.NetRevenue, 2), numberCell(p.Planned.NetRevenue, 2), numberCell(100*p.Gap, 2), planRemarks(p),
					gain, mostGain, peakKW, meters, kwh)
			}
		}
		rows.leadWithMetered(h.Format, 2, 3, "peak_kw", "net_revenue")
		return printListing(console, h.Format, all, rows, "No plan is stored for these days.")
	})
}

// HistoryPrices is `offpeak history prices`.
type HistoryPrices struct {
	Site   SiteChoice
	Date   string
	Format Format
}

// Run lists the day's prices, and its metered and planned load.
func (h *HistoryPrices) Run(ctx context.Context, console Console) error {
	date, err := cycle.ParseDate(h.Date)
	if err != nil {
		return err
	}
	return h.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		plans, err := admin.Plans.Call(ctx, client, admin.Query{Site: site.ID, First: date, Last: date})
		if err != nil {
			return err
		}
		if len(plans) == 0 {
			return fmt.Errorf("site %s has no plan for %s; `offpeak history` lists those it has", site.ID, date)
		}
		totals, err := admin.Totals.Call(ctx, client, admin.Query{Site: site.ID, First: date, Last: date})
		if err != nil {
			return err
		}
		p, rows := plans[0], newListing("start", "end", "price", "spot", "base_case_kw", "planned_kw", "metered_kw", "meters")
		read := cycle.JoinTotals(totals, p.Start, p.SlotMinutes, p.DaySlots())
		for t := range p.DaySlots() {
			var meteredKW, meters string
			if read.Read(t) {
				meteredKW, meters = numberCell(read.LoadKW.Values[t], 3), numberCell(read.Meters[t], 0)
			}
			rows.add(timeCell(p.Time(t), site.Location()), timeCell(p.Time(t+1), site.Location()), numberCell(p.Prices[t], 6),
				numberCell(p.Spot[t], 6), numberCell(p.BaseCase.LoadKW[t], 3), numberCell(p.Planned.LoadKW[t], 3), meteredKW, meters)
		}
		rows.leadWithMetered(h.Format, 4, 2)
		return printListing(console, h.Format, p.Curve(p.Prices[:p.DaySlots()]).Intervals(), rows, "")
	})
}

// HistorySchedules is `offpeak history schedules`.
type HistorySchedules struct {
	Site        SiteChoice
	Date, Meter string
	Format      Format
}

// Run lists the day's runs.
func (h *HistorySchedules) Run(ctx context.Context, console Console) error {
	date, err := cycle.ParseDate(h.Date)
	if err != nil {
		return err
	}
	return h.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		days, err := admin.Days.Call(ctx, client, admin.Query{Site: site.ID, Meter: h.Meter, First: date})
		if err != nil {
			return err
		}
		rows, zone := newListing("meter", "request", "start", "end", "deadline", "energy_kwh", "cost", "flat_cost", "undrawn_kwh"), site.Location()
		for _, day := range days {
			for _, run := range day.Schedules {
				rows.add(day.Meter, run.ID, timeCell(run.Start, zone), timeCell(run.End, zone), timeCell(run.Deadline, zone),
					numberCell(run.EnergyKWh, 3), numberCell(run.Cost, 4), numberCell(run.FlatCost, 4), numberCell(max(0, run.ShortKWh), 3))
			}
		}
		return printListing(console, h.Format, days, rows, "Nothing is scheduled on that day.")
	})
}

// HistoryRejected is `offpeak history rejected`.
type HistoryRejected struct {
	Site  SiteChoice
	Meter string
	// Limit is how many to list. 0 means all that are kept.
	Limit  uint16
	Format Format
}

// Run lists the latest requests that were rejected or missed.
func (h *HistoryRejected) Run(ctx context.Context, console Console) error {
	return h.Site.ask(admin.Read, func(client *control.Client, site cycle.Site) error {
		rejections, err := admin.Rejections.Call(ctx, client, admin.Query{Site: site.ID, Meter: h.Meter, Limit: int(h.Limit)})
		if err != nil {
			return err
		}
		rows := newListing("time", "meter", "request", "reason")
		for _, r := range rejections {
			rows.add(timeCell(r.Time, site.Location()), r.Meter, r.ID, r.Reason)
		}
		return printListing(console, h.Format, rejections, rows, "No request has been rejected.")
	})
}
