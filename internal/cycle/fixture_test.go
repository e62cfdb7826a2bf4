package cycle_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/scheduler"
)

func berlin() cycle.Site {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.PeakCost = "elm", "Europe/Berlin", 0.30, 0.50
	return site
}

// at reads a time on Berlin's clocks. Without a year, it is a day of January 2026: "14 18:00".
func at(text string) time.Time {
	if len(text) == len("14 18:00") {
		text = "2026-01-" + text
	}
	t, err := time.ParseInLocation("2006-01-02 15:04", text, berlin().Location())
	if err != nil {
		panic(err)
	}
	return t
}

func car(id, earliest, deadline string, kWh float64) cycle.Request {
	return cycle.Request{ID: id, Kind: grid.Preemptive, Earliest: at(earliest), Deadline: at(deadline), EnergyKWh: kWh, MaxKW: 7, DelayCost: new(0.001)}
}

func dishes(id, earliest, deadline string) cycle.Request {
	return cycle.Request{ID: id, Kind: grid.NonPreemptive, Earliest: at(earliest), Deadline: at(deadline),
		ProfileKW: []float64{2, 0, 1, 0.5}, StepMinutes: 30, DelayCost: new(0.001)}
}

// night drives one site. Each step commits.
type night struct {
	*testing.T
	*cycle.State
	now time.Time
}

func newNight(t *testing.T, site cycle.Site, now string) *night {
	t.Helper()
	if err := site.Validate(); err != nil {
		t.Fatal(err)
	}
	return &night{t, cycle.NewState(site, nil, nil), at(now)}
}

func (n *night) until(now string) *night {
	n.now = at(now)
	return n
}

func (n *night) accept(meter string, r cycle.Request) {
	n.Helper()
	if receipt := n.Submit(meter, r, n.now); receipt.Status == cycle.Rejected {
		n.Fatalf("%s/%s: %s", meter, r.ID, receipt.Reason)
	}
	n.Commit()
}

func (n *night) refuse(meter string, r cycle.Request, reason string) {
	n.Helper()
	receipt := n.Submit(meter, r, n.now)
	if receipt.Status != cycle.Rejected || !strings.Contains(receipt.Reason, reason) {
		n.Fatalf("got %+v, want a rejection with %q", receipt, reason)
	}
	if changes := n.Changes(); len(changes.Households) != 0 || len(changes.Rejected) != 1 {
		n.Fatalf("a rejection made the changes %+v", changes)
	}
	n.Commit()
}

func (n *night) prepare(date cycle.Date) *cycle.Inputs {
	n.Helper()
	in, err := n.Prepare(date, cycle.Forecast{}, n.now)
	if err != nil {
		n.Fatal(err)
	}
	return in
}

// adopt stands in for the solver: prices are as high as they may be, but 0.10
// from 02:00 to 05:00 of the day.
func (n *night) adopt(in *cycle.Inputs) cycle.Plan {
	n.Helper()
	return n.adoptPrices(in, func(t int) float64 {
		if hour := in.Time(t).Hour(); t < in.DaySlots() && 2 <= hour && hour < 5 {
			return 0.10
		}
		return math.Inf(1)
	})
}

func (n *night) adoptPrices(in *cycle.Inputs, wish func(slot int) float64) cycle.Plan {
	n.Helper()
	problem, err := in.Problem()
	if err != nil {
		n.Fatal(err)
	}
	prices := make([]float64, problem.Slots)
	for t := range prices {
		prices[t] = max(problem.PriceMin.At(t), min(problem.PriceMax.At(t), wish(t)))
	}
	plan, err := n.Adopt(in, scheduler.Respond(problem, prices), "", n.now)
	if err != nil {
		n.Fatal(err)
	}
	return plan
}

func (n *night) plan(date cycle.Date) cycle.Plan {
	n.Helper()
	defer n.Commit()
	return n.adopt(n.prepare(date))
}

// restart takes the households through JSON, as the store does.
func (n *night) restart(site cycle.Site, plans ...cycle.Plan) {
	n.Helper()
	n.State = cycle.NewState(site, throughJSON(n.T, plans), throughJSON(n.T, n.Households()))
}

func throughJSON[T any](t *testing.T, v T) (out T) {
	t.Helper()
	data, err := json.Marshal(v)
	if err == nil {
		err = json.Unmarshal(data, &out)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// runs describes a meter's published schedules, such as "ev 15 02:00-04:00 14kWh".
func (n *night) runs(meter string) string {
	var runs []string
	for _, s := range n.Household(meter).Schedules(n.now) {
		zone := n.Site().Location()
		kWh := s.Power().Integral(s.Start, s.End)
		runs = append(runs, fmt.Sprintf("%s %s-%s %.6gkWh", s.ID, s.Start.In(zone).Format("02 15:04"), s.End.In(zone).Format("15:04"), kWh))
	}
	return strings.Join(runs, "; ")
}

func (n *night) expect(meter, want string) {
	n.Helper()
	if got := n.runs(meter); got != want {
		n.Fatalf("schedule of %s at %s:\n got %q\nwant %q", meter, n.now.Format("02 15:04"), got, want)
	}
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-6) {
		t.Errorf("%s = %.9g, want %.9g", what, got, want)
	}
}
