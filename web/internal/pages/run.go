package pages

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
	"offpeak/web/internal/query"
)

// run is an open request, in words for its household.
type run struct {
	cycle.Entry
	Site query.Site
	Name string
	// Running also holds while a cycle is Paused between its phases.
	Running, Paused bool
	When, Why       string
	// Times is the part of When that says when a scheduled request runs.
	Times string
	Track *track
}

func describeRun(site query.Site, e cycle.Entry, prices cycle.Curve, firmUntil time.Time) run {
	d := run{Entry: e, Site: site, Name: cmp.Or(e.Standing, e.ID)}
	switch run := e.Schedule; {
	case e.Repeat != nil:
		days := cmp.Or(strings.Join(e.Repeat.Days, ", "), "every day")
		d.When = fmt.Sprintf("Between %s and %s: %s", e.Repeat.Earliest, e.Repeat.Deadline, days)
		if e.Repeat.Until != "" {
			d.When += ", until " + day(e.Repeat.Until)
		}
		d.Why = "Each run shows here once its day has prices."
	case run == nil:
		d.When = "May run " + span(site, e.Earliest, e.Deadline)
		d.Why = "It gets its time once that day has prices."
	case run.Skipped:
		d.When, d.Why = "Does not run "+span(site, run.Earliest, run.Deadline), explainSkipping(site, *run)
	default:
		now, bursts := site.Daemon.Now(), run.Bursts()
		on := slices.ContainsFunc(bursts, func(b cycle.Interval) bool { return !now.Before(b.Start) && now.Before(b.End) })
		d.Paused = !on && len(run.Phases) > 0 && !now.Before(run.Start) && now.Before(run.End)
		d.Running, d.Times = on || d.Paused, listTimes(site, bursts)
		d.When, d.Why = "Runs "+d.Times, explainTiming(site, *run, prices)
		if run.End.After(firmUntil) && !run.ChargeNow && !site.InControlGroup(site.Payer()) {
			d.Why += " Prices from " + when(site, firmUntil) + " on may still fall, and what runs after that may move."
		}
		d.Track = new(timeline{site: site, from: run.Earliest, to: run.Deadline}.row("", *run))
	}
	return d
}

// listTimes says when a device is on. It is empty if that is never.
func listTimes(site query.Site, bursts []cycle.Interval) string {
	if len(bursts) > 2 {
		return fmt.Sprintf("%s, in %d parts", overnight(site, bursts[0].Start, bursts[len(bursts)-1].End), len(bursts))
	}
	var spans []string
	for _, burst := range bursts {
		spans = append(spans, overnight(site, burst.Start, burst.End))
	}
	return strings.Join(spans, " and ")
}

// overnight is like span, but leaves the second day unnamed where the clock times say it.
func overnight(site query.Site, from, to time.Time) string {
	const longestNight = 16 * time.Hour
	if to.Sub(from) > longestNight {
		return span(site, from, to)
	}
	return when(site, from) + to.In(site.Location()).Format("–15:04")
}

func explainSkipping(site query.Site, run cycle.Schedule) string {
	worth := money(*run.SkipCost) + " " + site.Currency
	switch {
	case run.Coordinated && run.Incentive > 0:
		return fmt.Sprintf("Leaving it out helps to flatten the neighbourhood's load, and you are paid %s %s for that.", money(run.Incentive), site.Currency)
	case run.Coordinated:
		return "You allowed it to be left out at a cost of " + worth + ", and the plan does so."
	case run.Shared:
		return "Beside your other devices, no time is left at which it costs less than the " + worth + " that you set."
	}
	return "At any time it would cost more than the " + worth + " that you set, waiting included."
}

// explainTiming explains a run's timing, by comparing its cost with that of starting at once at the same
// prices.
func explainTiming(site query.Site, run cycle.Schedule, prices cycle.Curve) string {
	const (
		noDelayHours = 1e-6
		// sameBill is the share of the flat bill below which a difference is only the rounding of
		// prices.
		sameBill = 1e-4
	)
	var atOnce float64
	for _, slot := range run.Unmanaged().Intervals() {
		atOnce += slot.Value * prices.Integral(slot.Start, slot.End)
	}
	wait, gain := run.DelayHours(), atOnce-run.Cost
	switch {
	case run.ChargeNow:
		return "It was started without waiting."
	case wait < noDelayHours && site.InControlGroup(site.Payer()):
		return "It starts as early as it can, as all do on the flat tariff."
	case wait < noDelayHours && run.End.Equal(run.Deadline):
		return "Its window leaves no other time."
	case len(run.CompetitorKW) > 0:
		return fmt.Sprintf("It is cheapest, waiting included, with %s %s of it bought from the other supplier.", money(run.CompetitorCost), site.Currency)
	case run.Shared && wait >= noDelayHours && gain <= sameBill*run.FlatCost:
		return "Your devices share your contracted power, and this is their cheapest order."
	case wait < noDelayHours:
		return "It starts as early as it can: no later time is cheap enough to be worth the wait."
	case run.Coordinated:
		return "This time helps to flatten the neighbourhood's load. If it adds to your bill, you are paid the difference."
	case gain < -sameBill*run.FlatCost:
		return "It was the cheapest time left when this run was last planned."
	case gain <= sameBill*run.FlatCost:
		return "No earlier time is cheaper, and this one helps to keep the neighbourhood's peak down."
	}
	if money(gain) == money(0) {
		return fmt.Sprintf("Waiting %s makes it slightly cheaper than starting at once.", duration(wait))
	}
	why := fmt.Sprintf("Waiting %s brings its price from %s down to %s, which is %s %s less than starting at once.",
		duration(wait), price(atOnce/run.EnergyKWh), price(run.Cost/run.EnergyKWh), money(gain), site.Currency)
	if cost := money(run.DelayCost * run.EnergyKWh * wait); cost != money(0) {
		why += fmt.Sprintf(" Your cost of waiting comes to %s %s.", cost, site.Currency)
	}
	return why
}
