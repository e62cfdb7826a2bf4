package charging

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/ocpp"
)

// garage is one household in Berlin with one charger, against a real cycle.State.
type garage struct {
	Update
	t           *testing.T
	transaction int
}

func newGarage(t *testing.T, adjust ...func(*cycle.Site)) *garage {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax = "elm", "Europe/Berlin", 0.3
	for _, change := range adjust {
		change(&site)
	}
	g := &garage{t: t, Update: Update{Home: &Home{Meter: "h1"}, State: cycle.NewState(site, nil, nil)}}
	g.Now = g.at("2026-07-06", 18*time.Hour+time.Minute)
	return g
}

func (g *garage) at(date cycle.Date, clock time.Duration) time.Time {
	return date.At(clock, g.State.Site().Location())
}

func (g *garage) must(err error) {
	g.t.Helper()
	if err != nil {
		g.t.Fatal(err)
	}
}

func (g *garage) after(minutes int) *garage {
	g.Now = g.Now.Add(time.Duration(minutes) * time.Minute)
	return g
}

func (g *garage) stamp(minutesAgo int) ocpp.Text {
	return ocpp.Stamp(g.Now.Add(-time.Duration(minutesAgo) * time.Minute))
}

func (g *garage) start(meterWh float64, stamp ocpp.Text) {
	var err error
	g.transaction, err = g.Start("", ocpp.Start{Connector: 1, MeterWh: ocpp.Number(meterWh), Timestamp: stamp})
	g.must(err)
}

// sample sends sampled values, written as JSON without the list's brackets.
func (g *garage) sample(stamp ocpp.Text, samples string) {
	var m ocpp.Metering
	g.must(json.Unmarshal(fmt.Appendf(nil, `{"connectorId": 1, "transactionId": %d, "meterValue": [{"timestamp": %q, "sampledValue": [%s]}]}`,
		g.transaction, stamp, samples), &m))
	g.must(g.Meter("", m))
}

func (g *garage) register(wh float64, stamp ocpp.Text) {
	g.sample(stamp, fmt.Sprintf(`{"value": "%f"}`, wh))
}

func (g *garage) stop(meterWh float64, stamp ocpp.Text) {
	g.Stop("", ocpp.Stop{Transaction: ocpp.Number(g.transaction), MeterWh: ocpp.Number(meterWh), Timestamp: stamp})
}

func (g *garage) status(status ocpp.Text) {
	g.must(g.Status("", ocpp.ConnectorStatus{Connector: 1, Status: status}))
}

func (g *garage) session() *Session { return &g.Home.Sessions[len(g.Home.Sessions)-1] }

func (g *garage) order() Order {
	return g.Home.Orders("", g.State.Household("h1"), g.State.Site(), g.Config, g.Now)[0]
}

// accept has the charger take its order.
func (g *garage) accept() {
	o := g.order()
	g.Accepted(o, o.Control.Form, o.Control.form(g.Home.Charger("")).Fit(o.Limits))
}

// draw has the car take kw for some minutes, whatever its limit.
func (g *garage) draw(kw float64, minutes int) {
	for range minutes {
		g.accept()
		g.after(1)
		g.sample(g.stamp(0), fmt.Sprintf(`{"value": "%f"}, {"value": "%f", "measurand": "Power.Active.Import", "unit": "kW"}`,
			g.session().Register.DrawnWh+kw*1000/60, kw))
	}
}

func (g *garage) open() (open []cycle.Entry) {
	for _, e := range g.State.Household("h1").Requests {
		if e.Open(g.Now) {
			open = append(open, e)
		}
	}
	return open
}

func (g *garage) request() cycle.Entry {
	g.t.Helper()
	if open := g.open(); len(open) != 1 {
		g.t.Fatalf("the open requests are %+v; the session is %+v", open, g.session())
	}
	return g.open()[0]
}

// wantCounted also checks that nothing was rejected on the way.
func (g *garage) wantCounted(kwh float64, sessions int) {
	g.t.Helper()
	var counted float64
	for _, r := range g.Readings {
		counted += r.KWh
		if !r.End.After(r.Start) || r.End.After(g.Now) || g.Now.Sub(r.Start) > 30*day {
			g.t.Errorf("a reading runs from %s to %s", r.Start, r.End)
		}
	}
	if math.Abs(counted-kwh) > 1e-6 || len(g.Home.Sessions) != sessions {
		g.t.Errorf("counted %g kWh in %d sessions, want %g in %d", counted, len(g.Home.Sessions), kwh, sessions)
	}
	if rejected := g.State.Changes().Rejected; len(rejected) > 0 {
		g.t.Errorf("rejected: %+v", rejected)
	}
}
