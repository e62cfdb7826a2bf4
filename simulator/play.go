package simulator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"math"
	"slices"
	"time"

	"offpeak/grid"
	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/requestlog"
	"offpeak/meters"
)

// Play is a recorded stretch of time, played through simulated meters and a
// daemon of its own. Each meter asks at its plug-in, and the requests before First are the site's history.
type Play struct {
	Requests []importer.Request
	Spot     *importer.Series
	// Site has slots of 15 minutes. Its DelayCost and MinKW are for requests that state none.
	Site cycle.Site
	// MaxKW is for requests that state no power.
	MaxKW float64
	// Announced has each meter ask on the day before, as if its owner knew.
	Announced bool
	// The requests that open on the Days from First on are played, each to its end.
	First cycle.Date
	Days  int
	Surroundings
}

// An unserved request is one that did not get its energy on a schedule.
type unserved struct {
	meter string
	cycle.Request
	reason string
}

// Run prints before and after, and accounts for every request. It fails if a
// schedule was faulty or an accepted request not served.
func (p Play) Run(ctx context.Context, out io.Writer) error {
	if err := p.check(); err != nil {
		return err
	}
	sc, last, listed := p.scene()
	if len(sc.homes)+len(listed) == 0 {
		return p.nothingToPlay()
	}
	o, err := perform(ctx, sc, last, p.Surroundings)
	if err != nil {
		return err
	}
	o.printCharts(out, min(p.Days+1, len(o.plans)))
	if err := o.printTable(out, p.Days); err != nil {
		return err
	}
	return errors.Join(p.account(out, o, listed), o.err())
}

// scene returns what to play and up to which day, and apart the requests that are of no use.
func (p Play) scene() (scene, cycle.Date, []unserved) {
	byMeter, listed := p.sort()
	sc := scene{site: p.Site, first: p.First, readEvery: time.Hour, forecasts: forecasts{spot: p.spot}, log: p.log(), logKW: p.MaxKW}
	last := p.First.AddDays(p.Days - 1)
	for _, id := range slices.Sorted(maps.Keys(byMeter)) {
		sc.homes = append(sc.homes, p.home(id, byMeter[id]))
		for _, r := range byMeter[id] {
			if p.Site.Check(r) == nil {
				last = max(last, p.Site.Date(r.Deadline))
			} else {
				last = max(last, p.Site.Date(newJob(r, habits{}).unmanagedKW.End()))
			}
		}
	}
	return sc, min(last, p.First.AddDays(p.Days+p.Site.Limits.WindowHours/24)), listed
}

func (p Play) check() error {
	if err := errors.Join(checkDays(p.Days), p.Site.Validate()); err != nil {
		return err
	}
	if p.Site.Slot() != step {
		return fmt.Errorf("slots must be of %s, not %s", step, p.Site.Slot())
	}
	if !(p.MaxKW > 0 && p.MaxKW <= p.Site.Limits.DeviceKW) {
		return fmt.Errorf("the default power must be above 0 and at most %g kW, not %g", p.Site.Limits.DeviceKW, p.MaxKW)
	}
	start, end := p.First.Start(p.Site.Location()), p.First.AddDays(p.Days).Start(p.Site.Location())
	if _, gaps := p.Spot.Slots(start, step, int(end.Sub(start)/step)); len(gaps) > 0 {
		return fmt.Errorf("there are no spot prices from %s to %s", gaps[0].Start.Format(time.RFC3339), gaps[0].End.Format(time.RFC3339))
	}
	return nil
}

func (p Play) nothingToPlay() error {
	if len(p.Requests) == 0 {
		return errors.New("there are no requests")
	}
	return fmt.Errorf("no request opens from %s to %s; the first is on %s and the last on %s", p.First, p.First.AddDays(p.Days-1),
		p.Site.Date(p.Requests[0].Earliest), p.Site.Date(p.Requests[len(p.Requests)-1].Earliest))
}

func (p Play) spot(t time.Time) float64 {
	values, _ := p.Spot.Slots(t, step, 1)
	return values[0]
}

// sort returns the days' requests by meter, and apart those that the file shows to be of no use.
func (p Play) sort() (byMeter map[string][]cycle.Request, listed []unserved) {
	byMeter = map[string][]cycle.Request{}
	for _, row := range p.Requests {
		if date := p.Site.Date(row.Earliest); date < p.First || date >= p.First.AddDays(p.Days) {
			continue
		}
		if row.Problem != "" {
			r := cycle.Request{ID: row.ID, Kind: grid.Kind(row.Kind), Earliest: row.Earliest, EnergyKWh: row.EnergyKWh}
			listed = append(listed, unserved{row.Meter, r, row.Problem})
		} else {
			byMeter[row.Meter] = append(byMeter[row.Meter], p.request(row))
		}
	}
	return byMeter, listed
}

// request returns a row with all that its meter needs to know: a delay cost, and a least power or a profile.
func (p Play) request(row importer.Request) cycle.Request {
	r := requestlog.Powers{MaxKW: p.MaxKW}.Request(p.Site, row)
	r.DelayCost = cmp.Or(r.DelayCost, &p.Site.DelayCost)
	if r.MaxKW > 0 {
		r.MinKW = cmp.Or(r.MinKW, new(min(p.Site.MinKW, r.MaxKW)))
	}
	if r.PowerKW > 0 && r.DurationMinutes < maxDays*24*60 {
		minutes := math.Ceil(r.DurationMinutes)
		r.ProfileKW, r.StepMinutes = []float64{r.PowerKW * r.DurationMinutes / minutes}, minutes
		r.PowerKW, r.DurationMinutes = 0, 0
	}
	return r
}

// log returns the requests of the days before the first that can be learned from.
func (p Play) log() []importer.Request {
	return slices.DeleteFunc(slices.Clone(p.Requests), func(row importer.Request) bool {
		return p.Announced || row.Problem != "" || p.Site.Date(row.Earliest) >= p.First || p.Site.Check(p.request(row)) != nil
	})
}

func (p Play) home(id string, requests []cycle.Request) home {
	return home{
		id: id, manner: neighbourhood.Punctual, habits: habits{Unannounced: !p.Announced},
		baseKW: func(time.Time) float64 { return 0 },
		requests: func(date cycle.Date) []cycle.Request {
			return slices.DeleteFunc(slices.Clone(requests), func(r cycle.Request) bool { return p.Site.Date(r.Earliest) != date })
		},
	}
}

// account prints what became of the requests, and fails if an accepted one was not served.
func (p Play) account(w io.Writer, o *outcome, listed []unserved) error {
	var served, broken int
	var servedKWh, listedKWh float64
	for _, j := range o.history.jobs {
		switch {
		case j.receipt.Status != meters.Accepted:
			listed = append(listed, unserved{j.meter, j.Request, fmt.Sprintf("rejected, so it drew %.2f kWh at once: %s", j.drawnKWh, j.receipt.Reason)})
		case !j.following || !j.served():
			broken++
			listed = append(listed, unserved{j.meter, j.Request, "accepted, but given no schedule that serves it"})
		default:
			served, servedKWh = served+1, servedKWh+j.drawnKWh
		}
	}
	slices.SortFunc(listed, func(a, b unserved) int {
		return cmp.Or(a.Earliest.Compare(b.Earliest), cmp.Compare(a.meter, b.meter), cmp.Compare(a.ID, b.ID))
	})
	for _, u := range listed {
		listedKWh += u.Energy()
	}

	fmt.Fprintf(w, "Assumed    %g kW and a delay cost of %g per kWh and hour where the file gives none; a peak cost of %g per kW and %s\n",
		p.MaxKW, p.Site.DelayCost, p.Site.PeakCost, cmp.Or(p.Site.PeakPeriod, cycle.PerDay))
	if !p.Announced {
		fmt.Fprintf(w, "Asking     each meter at its plug-in; its charger draws nothing below %g kW where the file gives no least power\n", p.Site.MinKW)
	}
	fmt.Fprintf(w, "Requests   %d for %.2f kWh: %d for %.2f kWh served in full by their deadline, %d for %.2f kWh listed below\n",
		served+len(listed), servedKWh+listedKWh, served, servedKWh, len(listed), listedKWh)
	o.printTraffic(w)
	for _, u := range listed {
		fmt.Fprintf(w, "\n%s, request %s, %.2f kWh from %s\n  %s\n", u.meter, u.ID, u.Energy(), o.clockTime(u.Earliest), u.reason)
	}
	if broken > 0 {
		return fmt.Errorf("%d accepted requests were not served", broken)
	}
	return nil
}
