package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"offpeak/internal/ocpp"
)

// plugIn connects one of h1's chargers, and has a car draw its first kWh there.
func (p *pilot) plugIn(name string) *ocpp.Conn {
	p.Helper()
	conn := must(ocpp.Dial(p.Context(), "ws"+strings.TrimPrefix(p.HTTPURL(), "http")+"/ocpp/elm/h1/"+name, "h1@elm", secret, nil))
	p.Cleanup(conn.Close)
	routes := ocpp.Routes{}
	ocpp.SetChargingProfile.Reply(routes, ocpp.Verdict{Status: ocpp.Accepted})
	go func() { _ = conn.Serve(routes) }() // until it is closed
	must(ocpp.BootNotification.Call(p.Context(), conn, ocpp.Boot{Vendor: "<b>Acme</b>", Model: "Wallbox"}))
	must(ocpp.StartTransaction.Call(p.Context(), conn, ocpp.Start{Connector: 1}))
	p.moveTo(p.Now().Add(3 * time.Minute))
	must(ocpp.MeterValues.Call(p.Context(), conn, ocpp.Metering{Connector: 1, Values: []ocpp.MeterValue{{Samples: []ocpp.SampledValue{{Value: "550"}}}}}))
	return conn
}

func TestAHouseholdSavesItsCarAndChargesNowOnAPhone(t *testing.T) {
	p := newPilot(t)
	p.moveTo(at(today, 18))
	p.plugIn("")
	p.plugIn("garage").Close()
	b := p.browse()
	b.screen(360, "light")
	b.open(h1Page)
	b.signIn("h1@elm", secret)
	for _, text := range []string{"0.6 of about 20.0 kWh, ready by tomorrow 07:00", "the site's default", "<b>Acme</b>", "It finishes charging by itself"} {
		b.shows(text)
	}
	b.until(`document.querySelectorAll("canvas").length == 1`)
	if faults := evaluate[[]string](b, pageFaults); len(faults) > 0 {
		t.Error(faults)
	}

	b.tabTo("#car-energy_kwh")
	b.press("12000\r")
	b.shows("Not saved. Must be from 1 to 250 kWh, got 12000.")
	b.until(`document.activeElement.id == "car-energy_kwh"`)
	evaluate[bool](b, `document.activeElement.select(), true`)
	b.press("12,5\r")
	b.shows("0.6 of about 12.5 kWh")
	b.shows("your saved car for the energy")

	b.tabTo("#chargers summary")
	b.press("\r")
	b.press("\t30\r")
	b.shows("0.6 of about 30.0 kWh")
	b.tabTo("#chargers .primary")
	b.press("\r")
	b.shows("Your car charges now.")
	b.shows("0.6 kWh so far, without waiting")
}

func TestThePageSaysWhatIsWrongWithAChangeToTheCar(t *testing.T) {
	p := newPilot(t)
	h1 := p.household("h1@elm")
	h1.get(h1Page).want(http.StatusOK, "/ocpp/elm/h1</code>")
	h1.post(h1Page+"/plug-in", url.Values{"connector": {"1"}, "charge_now": {"true"}}).want(http.StatusUnprocessableEntity, "no car is plugged in there")
	p.plugIn("")
	h1.post(h1Page+"/plug-in", url.Values{"connector": {"1"}, "ready_by": {"2026-10-24T07:00"}}).want(http.StatusUnprocessableEntity, "<details open>", "Must be in the next")
	h1.post(h1Page+"/car", url.Values{"ready_by": {"soon"}, "max_kw": {"7,4"}}).want(http.StatusUnprocessableEntity, "such as 07:00", `value="7,4"`)
	p.household("h2@elm").post(h1Page+"/car", nil).want(http.StatusForbidden)
}
