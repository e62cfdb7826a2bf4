package simulator

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"offpeak/daemon"
	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/requestlog"
)

// maxDays bounds a run that keeps every step for its report.
const maxDays = 366

// Demo is a generated neighbourhood with a daemon of its own, on a fast clock.
type Demo struct {
	Neighbourhood neighbourhood.Config
	// First is the first of the Days on which homes have needs.
	First cycle.Date
	Days  int
	// Effort is the site's, for each night's plan.
	Effort float64
	// ControlShare is the share of homes in a control group, drawn with the neighbourhood's seed.
	ControlShare float64
	// Overrides change the site's terms.
	Overrides cycle.Overrides
	Surroundings
}

// Run plays the days, and one more in which the last requests finish, and prints
// before and after. It fails if a schedule was faulty or a request not served.
func (d Demo) Run(ctx context.Context, out io.Writer) error {
	sc, err := d.scene()
	if err != nil {
		return err
	}
	for i, h := range sc.homes {
		sc.homes[i].requests = func(date cycle.Date) []cycle.Request {
			if date < d.First || date >= d.First.AddDays(d.Days) {
				return nil
			}
			return h.requests(date)
		}
	}
	o, err := perform(ctx, sc, d.First.AddDays(d.Days), d.Surroundings)
	if err != nil {
		return err
	}

	manners := map[neighbourhood.Manner]int{}
	unannounced := 0
	for _, h := range sc.homes {
		manners[h.manner]++
		if h.Unannounced && h.manner != neighbourhood.Late {
			unannounced++
		}
	}
	o.printCharts(out, d.Days)
	if err := o.printTable(out, d.Days); err != nil {
		return err
	}
	fmt.Fprintf(out, "Homes      %d, each with its own MQTT connection: %d late, %d offline at night, %d disobedient\n",
		len(sc.homes), manners[neighbourhood.Late], manners[neighbourhood.Offline], manners[neighbourhood.Disobedient])
	if unannounced > 0 {
		fmt.Fprintf(out, "Asking     %d ask only when a device is ready; the plans learn from the %d days before\n", unannounced, logDays)
	}
	o.print(out)
	if o.effect.Days > 0 {
		fmt.Fprint(out, "\nAs `offpeak effect` would say:\n")
		if err := o.effect.Print(out); err != nil {
			return err
		}
	}
	if o.cutShort > 0 {
		return fmt.Errorf("%d requests were not served in full", o.cutShort)
	}
	return o.err()
}

// Watch says how a Demo is kept running behind a dashboard.
type Watch struct {
	// Listen is where Handler is served.
	Listen  string
	Handler func(context.Context, *daemon.Daemon) http.Handler
	// Pace is how long a quarter of an hour takes.
	Pace time.Duration
	// Ready is told the dashboard's address.
	Ready func(url string)
}

// Watch plays the Days at full speed, so that there is a history, and then goes
// on at a steady pace until ctx ends.
func (d Demo) Watch(ctx context.Context, w Watch, out io.Writer) error {
	sc, err := d.scene()
	if err != nil {
		return err
	}
	if w.Pace <= 0 {
		return fmt.Errorf("the pace must be above 0, not %s", w.Pace)
	}
	sc.readEvery, sc.listen, sc.handler = step, w.Listen, w.Handler
	s, err := openStage(ctx, sc, d.Surroundings)
	if err != nil {
		return err
	}
	defer s.close()
	w.Ready(s.daemon.HTTPURL())

	err = s.runUntil(ctx, d.First.AddDays(d.Days-1).At(12*time.Hour, sc.site.Location()), d.Progress)
	ticker := time.NewTicker(w.Pace)
	defer ticker.Stop()
	for err == nil && ctx.Err() == nil {
		select {
		case <-ticker.C:
			err = s.moveTo(ctx, s.clock.Now().Add(step))
		case <-ctx.Done():
		}
	}
	if ctx.Err() == nil {
		return err
	}
	s.tally.print(out)
	return s.tally.err()
}

func (d Demo) scene() (scene, error) {
	if err := checkDays(d.Days); err != nil {
		return scene{}, err
	}
	n, err := neighbourhood.New(d.Neighbourhood)
	if err != nil {
		return scene{}, err
	}
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.Effort = "demo", "Europe/Berlin", d.Effort
	site.PriceMax, site.PeakCost, site.DelayCost = neighbourhood.PriceMax, neighbourhood.PeakCost, d.Neighbourhood.PatientDelayCost
	if d.ControlShare != 0 {
		site.ControlGroup = cycle.ControlGroup{Share: d.ControlShare, Seed: d.Neighbourhood.Seed}
	}
	if site, err = site.With(d.Overrides); err != nil {
		return scene{}, err
	}
	homes := generatedHomes(n, site.Location())
	return scene{
		site: site, homes: homes, log: logOf(homes, d.First), first: d.First, readEvery: time.Hour,
		forecasts: forecasts{
			spot: n.Spot, outdoorCelsius: n.ExpectedOutdoorCelsius,
			baseKW:  func(t time.Time) float64 { return n.ExpectedBaseKW(t) + n.ExpectedThermostatKW(t) },
			otherKW: func(t time.Time) float64 { return 0 - n.SolarKW(t) },
		},
	}, nil
}

// logDays is how much history a demo's site starts with.
const logDays = 14

// logOf returns what the homes that ask unannounced did on the days before first.
func logOf(homes []home, first cycle.Date) (log []importer.Request) {
	for date := first.AddDays(-logDays); date < first; date = date.AddDays(1) {
		for _, h := range homes {
			for _, r := range h.requests(date) {
				if !h.asksAt(r).IsZero() {
					log = append(log, requestlog.Row(h.id, unphased(r)))
				}
			}
		}
	}
	return log
}

func checkDays(days int) error {
	if days < 1 || days > maxDays {
		return fmt.Errorf("days must be from 1 to %d, not %d", maxDays, days)
	}
	return nil
}
