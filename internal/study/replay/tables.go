package replay

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"offpeak/internal/cycle"
)

// Table is rows of text under a header.
type Table struct {
	Header []string
	Rows   [][]string
}

func (t *Table) add(cells ...string) { t.Rows = append(t.Rows, cells) }

// Views names the tables that a result has.
var Views = []string{"strategy", "day", "household", "slot", "unserved", "plan", "plan-slot"}

// Table returns one of the Views.
func (r *Result) Table(view string) Table {
	return map[string]func() Table{
		"strategy": r.strategyTable, "day": r.dayTable, "household": r.householdTable, "slot": r.slotTable,
		"unserved": r.unservedTable, "plan": r.planTable, "plan-slot": r.planSlotTable,
	}[view]()
}

func fixed(value float64, decimals int) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	if rounded, _ := strconv.ParseFloat(text, 64); rounded == 0 { // not "-0.00"
		return strconv.FormatFloat(0, 'f', decimals, 64)
	}
	return text
}

// percentBelow is by how much value undercuts base.
func percentBelow(value, base float64) float64 { return 100 * ratio(base-value, base) }

func (r *Result) strategyTable() Table {
	t := Table{Header: []string{"strategy", "peak_kw", "daily_peak_kw", "peak_cut_percent", "net_revenue", "bill", "saving_percent", "delay_hours", "inconvenience"}}
	flat := r.Strategies[0]
	for _, s := range r.Strategies {
		t.add(s.Name, fixed(s.PeakKW, 1), fixed(s.MeanDailyPeakKW, 1), fixed(percentBelow(s.MeanDailyPeakKW, flat.MeanDailyPeakKW), 1),
			fixed(s.NetRevenue, 2), fixed(s.Bill, 2), fixed(percentBelow(s.Bill, flat.Bill), 1), fixed(s.MeanDelayHours, 2), fixed(s.Inconvenience, 2))
	}
	column := func(name string, cell func(Strategy) string) {
		t.Header = append(t.Header, name)
		for i, s := range r.Strategies {
			t.Rows[i] = append(t.Rows[i], cell(s))
		}
	}
	if slices.ContainsFunc(r.Strategies, func(s Strategy) bool { return s.Discomfort > 0 || s.Skipped > 0 }) {
		column("discomfort", func(s Strategy) string { return fixed(s.Discomfort, 2) })
		column("skipped", func(s Strategy) string { return strconv.Itoa(s.Skipped) })
	}
	if r.PeakPeriod == cycle.PerMonth {
		column("monthly_peak_kw", func(s Strategy) string { return fixed(s.MeanMonthlyPeakKW, 1) })
	}
	if r.FeederLimitKW > 0 {
		column("hours_over_limit", func(s Strategy) string { return fixed(s.HoursOverLimit, 2) })
	}
	return t
}

func (r *Result) dayTable() Table {
	t := Table{Header: []string{"date", "strategy", "peak_kw", "energy_kwh", "net_revenue"}}
	for i := range r.Strategies[0].Days {
		for _, s := range r.Strategies {
			day := s.Days[i]
			t.add(string(day.Date), s.Name, fixed(day.PeakKW, 2), fixed(day.EnergyKWh, 2), fixed(day.NetRevenue, 2))
		}
	}
	return t
}

func (r *Result) householdTable() Table {
	t := Table{Header: []string{"meter", "strategy", "energy_kwh", "bill", "saving", "delay_hours"}}
	for _, s := range r.Strategies {
		for _, h := range s.Households {
			t.add(h.Meter, s.Name, fixed(h.EnergyKWh, 2), fixed(h.Bill, 2), fixed(h.Saving, 2), fixed(h.MeanDelayHours, 2))
		}
	}
	return t
}

func (r *Result) slotTable() Table {
	t := Table{Header: []string{"start", "spot"}}
	for _, s := range r.Strategies {
		t.Header = append(t.Header, s.Name+"_price", s.Name+"_kw")
	}
	for i, spot := range r.Spot.Values {
		row := []string{r.Spot.Time(i).Format(time.RFC3339), fixed(spot, 6)}
		for _, s := range r.Strategies {
			row = append(row, fixed(s.Prices[i], 6), fixed(s.LoadKW[i], 3))
		}
		t.add(row...)
	}
	return t
}

func (r *Result) unservedTable() Table {
	t := Table{Header: []string{"line", "meter", "request", "energy_kwh", "reason"}}
	for _, u := range r.Unserved {
		t.add(strconv.Itoa(u.Line), u.Meter, u.ID, fixed(u.EnergyKWh, 2), u.Reason)
	}
	return t
}

func (r *Result) planTable() Table {
	t := Table{Header: []string{"plan", "verdict", "devices", "peak_kw", "replay_peak_kw", "net_revenue", "replay_net_revenue", "bill", "replay_bill"}}
	for _, c := range r.Plans {
		was, is, verdict := c.Stored.Planned, c.Replayed.Planned, string(c.Verdict)
		if c.Verdict == WhatIf && c.Replayed.CutOff {
			verdict += ", cut off"
		}
		t.add(c.Stored.ID, verdict, strconv.Itoa(c.Stored.Devices), fixed(was.PeakKW, 1), fixed(is.PeakKW, 1),
			fixed(was.NetRevenue, 2), fixed(is.NetRevenue, 2), fixed(was.Bill, 2), fixed(is.Bill, 2))
	}
	return t
}

func (r *Result) planSlotTable() Table {
	t := Table{Header: []string{"plan", "start", "spot", "ceiling", "price", "replay_price", "fixed_kw", "base_case_kw", "planned_kw", "replay_kw"}}
	for _, c := range r.Plans {
		p := c.Stored
		for i := range p.Slots() {
			t.add(p.ID, p.Time(i).In(c.site.Location()).Format(time.RFC3339), fixed(p.Spot[i], 6), fixed(c.Ceilings[i], 6), fixed(p.Prices[i], 6), fixed(c.Replayed.Prices[i], 6),
				fixed(p.BaseLoadKW[i]+p.OtherLoadKW[i], 3), fixed(p.BaseCase.LoadKW[i], 3), fixed(p.Planned.LoadKW[i], 3), fixed(c.Replayed.Planned.LoadKW[i], 3))
		}
	}
	return t
}

// Scope says in a line what was replayed.
func (r *Result) Scope() string {
	days, ours := string(r.First), r.Strategies[len(r.Strategies)-1]
	if r.Last != r.First {
		days += " to " + string(r.Last)
	}
	text := fmt.Sprintf("%s, %s: %d requests. %s kWh went to %d households.", days, r.TimeZone, r.Requests, fixed(ours.EnergyKWh, 2), len(ours.Households))
	if len(r.Unserved) == 0 {
		return text
	}
	var kWh float64
	for _, u := range r.Unserved {
		kWh += u.EnergyKWh
	}
	return text + fmt.Sprintf(" Not served in full: %d, which asked for %s kWh.", len(r.Unserved), fixed(kWh, 2))
}

// Explanations says what each verdict among the result's plans means.
func (r *Result) Explanations() []string {
	meanings := map[Verdict]string{
		Reproduced:   "every price and schedule is the stored one, to the last digit",
		WhatIf:       "the replay has the overrides; each day starts from its stored carry-over",
		WasCutOff:    "the stored plan was cut off by its time limit, so it cannot be reproduced exactly",
		WasFallback:  "the stored plan was a fallback; the replay is what the solver gives",
		MeterErased:  "a meter's devices have since been erased from the inputs, and count as fixed load",
		ReplayCutOff: "the replay was cut off by its time limit; give it a longer one",
		Differs:      "the stored plan was not cut off, and yet differs; another release may have made it",
	}
	var lines []string
	for _, c := range r.Plans {
		if meaning := meanings[c.Verdict]; meaning != "" {
			lines = append(lines, string(c.Verdict)+": "+meaning+".")
			delete(meanings, c.Verdict)
		}
	}
	return lines
}

// title is a strategy's name for people.
func title(name string) string {
	return cmp.Or(map[string]string{Flat: "Flat tariff", DayNight: "Day and night", Spot: "Following spot", Offpeak: "Offpeak"}[name], name)
}
