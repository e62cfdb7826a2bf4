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
	for _, text := range []string{"0.6 of about 20.0 kWh", "Tomorrow 07:00", "the site's default", "<b>Acme</b>", "It finishes charging by itself"} {
		b.shows(text)
	}
	b.until(`document.querySelectorAll("canvas").length == 1`)
	b.open(h1Page)
	b.fits("home-charger")
	b.aboveTheFold("#cars [name=charge_now]")
	b.tabTo("#cars a")
	b.press("\r")
	b.shows("Each plug-in is planned by these")
	b.tabTo("#battery_kwh")
	b.press("45")
	b.tabTo("#energy_kwh")
	b.press("12000\r")
	b.shows("Not saved. Must be from 1 to 250 kWh, got 12000.")
	b.until(`document.activeElement.id == "energy_kwh"`)
	evaluate[bool](b, `document.activeElement.select(), true`)
	b.press("12,5\r")
	b.shows("0.6 of about 12.5 kWh")
	b.shows("your saved car for the energy")

	b.tabTo("#cars summary")
	b.press("\r")
	b.tabTo("[name=from_percent]")
	b.press("30\r")
	b.shows("About 30\u00a0% now")
	if need := must(p.Charging("elm", "h1")).Sessions[0].Need; need.EnergyKWh != 25.6 {
		t.Errorf("from 30 to 80 %% comes to %+v", need)
	}
	b.tabTo("#cars .primary")
	b.press("\r")
	b.shows("It starts now.")
	b.shows("Without waiting")
}

func TestThePageSaysWhatIsWrongWithAChangeToTheCar(t *testing.T) {
	p := newPilot(t)
	h1 := p.household("h1@elm")
	h1.get(h1Page).want(http.StatusOK, "/ocpp/elm/h1</code>")
	h1.post(h1Page+"/plug-in", url.Values{"connector": {"1"}, "charge_now": {"true"}}).want(http.StatusUnprocessableEntity, "no car is plugged in there")
	p.plugIn("")
	h1.post(h1Page+"/plug-in", url.Values{"connector": {"1"}, "ready_by": {"2026-10-24T07:00"}}).want(http.StatusUnprocessableEntity, "<details open>", "That time has passed")
	h1.post(h1Page+"/plug-in", values("connector", "1", "energy_kwh", "30", "ready_by", "2026-10-24T13:03")).want(http.StatusSeeOther)
	h1.get(h1Page).want(http.StatusOK, "Only about 11.6 kWh fit by today 13:03")
}
