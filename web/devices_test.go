package web_test

import (
	"math"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
	"offpeak/internal/solver"
)

func values(pairs ...string) url.Values {
	form := url.Values{}
	for pair := range slices.Chunk(pairs, 2) {
		form.Set(pair[0], pair[1])
	}
	return form
}

// evening is a pilot at 18:00 tomorrow, with cheap hours from 22:00 to 24:00, in which h1 has saved a car.
func evening(t *testing.T, changes ...func(*daemon.Config)) (*pilot, client) {
	p := newPilot(t, changes...)
	p.restartWith(solver.Func(cheapLate))
	p.submit("h2", car("van"))
	must(p.PlanNow(t.Context(), "elm"))
	p.moveTo(at(tomorrow, 18))
	c := p.household("h1@elm")
	c.post(h1Page+"/device", values("kind", "car", "name", "Zoë", "battery_kwh", "45", "max_kw", "7", "ready_by", "06:30")).want(303)
	return p, c
}

func inPercent(from, to, readyBy string, more ...string) url.Values {
	return values(append(more, "id", "zoe", "unit", "percent", "from_percent", from, "to_percent", to, "ready_by", readyBy)...)
}

func TestASavedCarIsAskedForInPercentAndOfferedAgain(t *testing.T) {
	p, c := evening(t)
	c.get(h1Page).want(200, `value="2026-10-26T06:30"`, `value="percent" checked`)
	c.post(h1Page+"/device/use", inPercent("52", "80", "2026-10-26T06:30")).leadsTo(h1Page + "?done=device-planned")
	if got := p.request("zoe"); got.EnergyKWh != 14 || got.MaxKW != 7 { // 28 % of 45 kWh, and a tenth is lost
		t.Errorf("got %+v", got)
	}
	c.get(h1Page).want(200, "Tomorrow 06:30", "<b>52&nbsp;%</b> now", "Today 22:00–00:00</b><small>at 7.0\u00a0kW", "<b>2.80 EUR</b>",
		"Done today 20:00, for about 1.40 EUR more")

	// Half way, the car shows less than was reckoned. What it has drawn is not asked for again.
	p.moveTo(at(tomorrow, 23))
	c.get(h1Page).want(200, ">charging<", "<b>66&nbsp;%</b> now")
	c.post(h1Page+"/device/use", inPercent("64", "90", "2026-10-26T06:30")).want(303)
	entry, _ := must(p.Household("elm", "h1")).Find("zoe")
	if left := entry.Schedule.Power().Integral(p.Now(), entry.Deadline); math.Abs(left-13) > 1e-6 {
		t.Errorf("%g kWh are left, want 13", left)
	}
	c.post(h1Page+"/now", values("id", "zoe")).want(303)
	c.get(h1Page).want(200, "<b>64&nbsp;%</b> now", "Without waiting", "Tomorrow 01:00")
	c.post(h1Page+"/device/use", inPercent("64", "90", "2026-10-26T06:30")).want(303)
	c.get(h1Page).want(200, "<b>64&nbsp;%</b> now", "Tomorrow 06:30")

	p.restartWith(solver.Func(cheapLate))
	p.moveTo(at(tomorrow, 24+18))
	c.get(h1Page).want(200, "Plan the charge", `name="from_percent" value="50"`, `name="to_percent" value="90"`, `value="2026-10-27T06:30"`)
	c.post(h1Page+"/device/use", values("id", "zoe", "unit", "kwh", "energy_kwh", "3,5", "charge_now", "true")).want(303)
	c.get(h1Page).want(200, "<b>3.5 kWh</b>", "Today 18:00–18:30", `value="kwh" checked`)
}

func TestADeadlineThatIsTooNearOffersWhatFits(t *testing.T) {
	for name, test := range map[string]struct {
		contractedKW cycle.Daily
		readyBy      string
		fitsKWh      float64
		offer        string
	}{
		"by the car's power": {nil, "2026-10-25T20:05", 13.9, "13.9&nbsp;kWh fit, which brings it to about 48&nbsp;%"},
		"by the contract":    {cycle.Daily{"00:00": 4}, "2026-10-25T23:05", 19.9, "19.9&nbsp;kWh fit, which brings it to about 60&nbsp;%"},
	} {
		t.Run(name, func(t *testing.T) {
			p, c := evening(t, func(c *daemon.Config) { c.Sites[0].ContractedKW = test.contractedKW })
			p.moveTo(p.Now().Add(5 * time.Minute))
			c.post(h1Page+"/device/use", inPercent("20", "80", test.readyBy)).want(422, test.offer, "Charge what fits")
			if p.request("zoe").ID != "" {
				t.Fatal("the offer was taken unasked")
			}
			c.post(h1Page+"/device/use", inPercent("20", "80", test.readyBy, "fit", "true")).want(303)
			entry, _ := must(p.Household("elm", "h1")).Find("zoe")
			if run := entry.Schedule; !run.Start.Equal(p.Now()) || math.Abs(run.EnergyKWh-test.fitsKWh) > 1e-6 || entry.Missed != "" {
				t.Errorf("got %+v", run)
			}
		})
	}

	p, c := evening(t)
	p.moveTo(p.Now().Add(5 * time.Minute))
	c.post(h1Page+"/device/use", inPercent("54", "80", "2026-10-25T20:00")).want(303) // 13 kWh fit only by starting this minute
	c.post(h1Page+"/requests", carForm("id", "pump", "earliest", "2026-10-25T21:00", "deadline", "2026-10-25T22:00")).want(422, "Charge what fits")
	c.post(h1Page+"/requests", carForm("id", "pump", "earliest", "2026-10-25T21:00", "deadline", "2026-10-25T22:00", "fit", "true")).want(303)
	if got := p.request("pump"); got.EnergyKWh != 7 || got.ChargeNow || !p.request("zoe").ChargeNow {
		t.Errorf("got %+v and %+v", got, p.request("zoe"))
	}
}

func TestADevicesFormsSayWhatIsWrong(t *testing.T) {
	p, c := evening(t)
	const morning = "2026-10-26T06:30"
	for says, form := range map[string]url.Values{
		"Fill this in":         inPercent("", "80", morning),
		"from 0 to 100":        inPercent("-1", "80", morning),
		"above the present 90": inPercent("90", "80", morning),
		"That time has passed": inPercent("20", "80", "2026-10-25T06:30"),
		"the limit is 336":     inPercent("20", "80", "2027-10-25T06:30"),
		"from 1 to 250 kWh":    values("id", "zoe", "energy_kwh", "12000", "ready_by", morning),
	} {
		c.post(h1Page+"/device/use", form).want(422, says)
	}
	for says, form := range map[string]url.Values{
		"of this name already": values("kind", "car", "name", "ZOË"),
		"1 to 40 characters":   values("kind", "car", "name", "a\x1bb"),
		"such as 07:00":        values("kind", "car", "name", "Van", "ready_by", "soon"),
		"from 1 to 250 kWh":    values("id", "zoe", "name", "Zoë", "battery_kwh", "45000"),
		"1 to 1440 minutes":    values("kind", "appliance", "name", "Dryer", "energy_kwh", "2", "duration_minutes", "0", "ready_by", "07:00"),
	} {
		c.post(h1Page+"/device", form).want(422, says)
	}
	c.get(h1Page + "/device?kind=boat").want(404)
	c.post(h1Page+"/device/use", values("id", "van")).want(404)
	c.post(h1Page+"/now", values("id", "van")).want(422, "has ended")
	p.household("h2@elm").post(h1Page+"/device/remove", values("id", "zoe")).want(403)
	if devices := must(p.Charging("elm", "h1")).Devices; len(devices) != 1 || devices[0].Car.BatteryKWh != 45 || p.request("zoe").ID != "" {
		t.Errorf("a refused form changed something: %+v", devices)
	}
}

func TestASavedApplianceRunsWithOneTapAndKeepsAStandingRequest(t *testing.T) {
	p, c := evening(t)
	const dishes = elmAPI + "/meters/h1/devices/dishes"
	c.with("Content-Type", "application/json").do(http.MethodPut, dishes,
		`{"name":"Dishes","kind":"appliance","appliance":{"energy_kwh":3,"duration_minutes":90,"ready_by":"19:00"}}`).want(200)
	c.get(h1Page).want(200, "Done by tomorrow 19:00") // today's is too near
	c.post(h1Page+"/device/use", values("id", "dishes")).want(303)
	if got := p.request("dishes"); got.PowerKW != 2 || !got.Deadline.Equal(at(tomorrow, 24+19)) {
		t.Errorf("got %+v", got)
	}
	c.get(h1Page).want(200, "Runs today 22:00–23:30")
	c.post(h1Page+"/now", values("id", "dishes")).want(303)
	c.get(h1Page).want(200, "Runs today 18:00–19:30")

	p.submit("h1", `{"id":"zoe","kind":"preemptive","energy_kwh":5,"max_kw":7,"repeat":{"days":["fri"],"earliest":"18:00","deadline":"07:00"}}`)
	c.post(h1Page+"/device/use", inPercent("52", "80", "2026-10-26T06:30")).want(303)
	if c.get(h1Page).want(200, "<b>52&nbsp;%</b> now"); p.request("zoe").Repeat == nil {
		t.Error("the standing request is gone")
	}
	p.submit("h1", car("my-ev")) // another program asks for the same car
	c.post(h1Page+"/cancel", values("id", "zoe_2026-10-25")).want(303)
	c.get(h1Page).want(200, "Change this charge", "Cancel my-ev").lacks("Change my-ev")
	if left := decode[[]saved.Device](c.do(http.MethodDelete, dishes, "")); len(left) != 1 || left[0].ID != "zoe" {
		t.Errorf("%+v are left", left)
	}
}

func TestAHomeInTheControlGroupIsToldSo(t *testing.T) {
	p, _ := evening(t, func(c *daemon.Config) { c.Sites[0].ControlGroup.Share = 0.5 })
	told := 0
	for _, meter := range strings.Fields("h1 h2 h3 h4 h5 h6 h7 h8") {
		p.submit(meter, car("car"))
		page := p.operator().get("/sites/elm/meters/" + meter).want(200)
		if must(p.Schedule("elm", meter)).FlatPrice == nil {
			page.want(200, "Today 22:00").lacks("comparison group")
			continue
		}
		told++
		page.want(200, "You pay the flat tariff, and your devices start at once", "Today 18:00–20:00").lacks("Planned runs save")
	}
	if told == 0 || told == 8 {
		t.Errorf("%d of 8 homes are in the group", told)
	}
}

// aboveTheFold holds if the first screen of a small phone shows the element whole.
func (b browser) aboveTheFold(selector string) {
	b.Helper()
	b.screen(360, "light")
	const smallPhoneHeight = "640"
	b.until(`document.querySelector("` + selector + `").getBoundingClientRect().bottom + scrollY <= ` + smallPhoneHeight)
}

func TestAHouseholdJoinsSavesItsCarAndChargesOnAPhone(t *testing.T) {
	p, _ := evening(t)
	p.check(p.RemoveDevice("elm", "h1", "zoe"))
	b := p.browse()
	b.open(p.invite())
	b.fits("join")
	b.tabTo(".primary")
	b.press("\r")
	b.shows("Add your car")
	b.fits("home-new")

	b.open(h1Page + "/device?kind=appliance")
	b.tabTo(".primary")
	b.press("\r")
	b.shows("Done by tomorrow 07:00")
	b.tabTo("#cars .primary")
	b.press("\r")
	b.shows("Size of the battery")
	b.fits("car-form")
	b.tabTo("#battery_kwh")
	b.press("45\r")
	b.shows("Battery now")
	b.open(h1Page)
	b.fits("home-idle")
	b.aboveTheFold("#cars [name=charge_now]")

	evaluate[string](b, `document.getElementById("use-car-ready_by").value = "2026-10-25T19:00"`)
	b.tabTo("#use-car-from_percent")
	b.press("40\r")
	b.shows("That is too soon for all of it")
	b.fits("home-offer")
	evaluate[string](b, `document.getElementById("use-car-ready_by").value = "2026-10-26T07:00"`)
	b.tabTo("#use-car-from_percent")
	b.press("\r")
	b.shows("Tomorrow 07:00")
	b.tabTo("#devices .primary")
	b.press("\r")
	b.shows("Runs today 21:00")
	b.open(h1Page)
	b.fits("home-planned")
	b.aboveTheFold("#cars [name=charge_now]")

	b.tabTo("#cars [name=charge_now]")
	b.press("\r")
	b.shows("Without waiting")
	b.fits("home-charging")
	b.open(h1Page + "/account")
	b.tabTo(".primary")
	b.press("\r")
	b.shows("It works once")
	b.fits("account")
}
