package web_test

import (
	"math"
	"net/http"
	"net/url"
	"slices"
	"testing"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/internal/saved"
)

func batteryForm(more ...string) url.Values {
	return values(append([]string{"kind", "battery", "name", "Battery", "capacity_kwh", "10", "max_kw", "5", "reserve_percent", "10", "home_load_kw", "1"}, more...)...)
}

func tankForm(more ...string) url.Values {
	return values(append([]string{"kind", "tank", "name", "Tank", "litres", "200", "max_kw", "2", "min_celsius", "50", "max_celsius", "75"}, more...)...)
}

// washerForm washes for an hour, and dries for another up to two hours later.
func washerForm(more ...string) url.Values {
	return values(append([]string{
		"kind", "appliance", "name", "Washer", "energy_kwh", "0.02", "duration_minutes", "60", "ready_by", "07:00",
		"then[1].max_pause_minutes", "120", "then[1].duration_minutes", "60", "then[1].energy_kwh", "2",
	}, more...)...)
}

func (p *pilot) schedule(id string) cycle.Schedule {
	p.Helper()
	entry, _ := must(p.Household("elm", "h1")).Find(id)
	if entry.Schedule == nil {
		p.Fatalf("%s has no schedule: %+v", id, entry)
	}
	return *entry.Schedule
}

func TestASavedBatteryIsPlannedCorrectedChangedAndStopped(t *testing.T) {
	p, c := evening(t)
	c.post(h1Page+"/device", batteryForm()).want(303)
	c.post(h1Page+"/device/use", values("id", "battery", "level", "150")).want(422, "from 0 to 100", `aria-invalid="true"`)
	c.post(h1Page+"/device/use", values("id", "battery", "level", "50")).want(303)
	// The 4 kWh above its reserve last the home until the cheap hours.
	c.get(h1Page).want(200, ">supplying<", "50\u00a0%", "Kept from 10 to 100", "Today 18:00–22:00</b><small>4.0&nbsp;kWh for your home")
	p.operator().get("/sites/elm").want(200, `class="supply"`, "supplies 4.0 kWh")

	p.moveTo(at(tomorrow, 19.1))
	c.get(h1Page).want(200, "39\u00a0%")
	c.post(h1Page+"/level", values("id", "battery", "level", "")).want(422, "Fill this in")
	c.post(h1Page+"/level", values("id", "battery", "level", "900")).want(422, "from 0 to 100")
	p.household("h2@elm").post(h1Page+"/level", values("id", "battery", "level", "80")).want(403)
	c.post(h1Page+"/level", values("id", "battery", "level", "80")).leadsTo(h1Page + "?done=level-taken")
	c.get(h1Page).want(200, "Now about</small>7")

	p.moveTo(at(tomorrow, 19.4)) // it loses 10 % an hour, so 4 % from the report to 19:30
	c.post(h1Page+"/device", batteryForm("id", "battery", "reserve_percent", "70")).want(303)
	run := p.schedule("battery_2026-10-25")
	if first, last := run.LevelAt(at(tomorrow, 19.5)), run.LevelAt(run.End); math.Abs(first-76) > 1e-6 || math.Abs(last-70) > 1e-6 {
		t.Errorf("it goes from %g to %g %%, want from 76 to its new reserve", first, last)
	}
	p.submit("h1", `{"id":"battery_2026-10-25","kind":"storage","max_kw":5,"battery":{"capacity_kwh":10,"percent":80,"reserve_percent":30},"earliest":"2026-10-25T00:00:00+02:00","deadline":"2026-10-26T00:00:00+01:00"}`)
	c.get(h1Page).want(200, "Kept from 30").lacks("Kept from 70") // one card, with today's terms
	c.post(h1Page+"/cancel", values("id", "battery")).want(303)
	c.get(h1Page).want(200, "Plan it every day").lacks("Kept from")
	c.post(h1Page+"/level", values("id", "battery", "level", "80")).want(422, "has ended")
}

func TestHeatIsDescribedInAHouseholdsTerms(t *testing.T) {
	p, c := evening(t)
	c.post(h1Page+"/device", tankForm("use[0].at", "20:00", "use[0].litres", "60", "use[1].at", "20:00", "use[1].litres", "40")).want(303)
	c.get(h1Page+"/device?id=tank").want(200, `name="use[0].litres" value="100"`, `name="use[2].at"`)
	c.post(h1Page+"/device/use", values("id", "tank", "level", "52,5")).want(303)
	if run := p.schedule("tank_2026-10-25"); run.EnergyKWh < 3 || slices.Min(run.Level) < 50-1e-6 { // 100 litres take 3.5 kWh
		t.Errorf("got %+v", run)
	}
	c.get(h1Page).want(200, "52.5\u00a0°C", "Kept from 50 to 75", "Heats")

	put := func(body string) answer {
		return c.with("Content-Type", "application/json").do(http.MethodPut, elmAPI+"/meters/h1/devices/pump", body)
	}
	put(`{"name":"Pump","kind":"building","building":{"max_kw":3,"min_celsius":20,"max_celsius":23,"floor_m2":120}}`).want(200)
	c.post(h1Page+"/device/use", values("id", "pump", "level", "21")).want(303)
	put(`{"name":"Pump","kind":"building","building":{"max_kw":0.05,"min_celsius":20.9,"max_celsius":23,"floor_m2":120}}`).want(200)
	c.get(h1Page).want(200, "Kept from 20.9 to 23", "even at all the power that it has")
}

func TestAStoreThatAProgramSendsIsNoCarAndHasNoRequestForm(t *testing.T) {
	p, c := evening(t)
	p.submit("h1", `{"id":"ev-store","kind":"storage","capacity_kwh":8,"start_kwh":2,"end_kwh":6,"max_kw":2,"earliest":"2026-10-25T18:00:00+01:00","deadline":"2026-10-26T00:00:00+01:00"}`)
	c.get(h1Page+"?change=ev-store").want(200, "Plan the charge", "2.0\u00a0kWh", "Today 22:00–00:00", "0.80 EUR").lacks("Change ev-store")
	c.post(h1Page+"/device/use", inPercent("52", "80", "2026-10-26T06:30")).want(303)
	c.post(h1Page+"/level", values("id", "ev-store", "level", "4")).want(303)
	if got := p.schedule("ev-store").EnergyKWh; math.Abs(got-2) > 1e-6 {
		t.Errorf("it draws %g kWh, want 2", got)
	}
}

func TestAnApplianceWaitsBetweenItsPhasesOrIsSkipped(t *testing.T) {
	p, c := evening(t)
	c.post(h1Page+"/device", washerForm()).want(303)
	c.get(h1Page+"/device?id=washer").want(200, `name="then[0].max_pause_minutes" value="120"`)
	c.post(h1Page+"/device/use", values("id", "washer")).want(303)
	c.get(h1Page).want(200, "Runs today 19:00–20:00 and today 22:00–23:00")
	p.moveTo(at(tomorrow, 21))
	c.get(h1Page).want(200, "between phases").lacks("Start washer now")

	pool := carForm("id", "pool", "kind", "nonpreemptive", "power_kw", "2", "duration_minutes", "60", "skip_cost", "0.39")
	c.post(h1Page+"/requests", pool).want(303)
	c.get(h1Page+"?change=pool").want(200, ">skipped<", "more than the 0.39 EUR that you set", `name="skip_cost" value="0.39"`, `name="power_kw" value="2"`)
	p.operator().get("/sites/elm").want(200, "pool (skipped)")
	c.post(h1Page+"/now", values("id", "pool")).want(303)
	c.get(h1Page).want(200, "Runs today 21:00–22:00").lacks(">skipped<")

	// A change on the page keeps the phases that a device sent. Its name puts it on the car's card.
	p.submit("h1", `{"id":"car-heater","kind":"phased","phases":[{"power_kw":1,"duration_minutes":30},{"power_kw":2,"duration_minutes":30}],"earliest":"2026-10-25T22:00:00+01:00","deadline":"2026-10-26T00:00:00+01:00"}`)
	c.post(h1Page+"/requests", carForm("id", "car-heater", "change", "car-heater", "kind", "nonpreemptive", "skip_cost", "0")).want(303)
	if run := p.schedule("car-heater"); len(run.Phases) != 2 || !run.Skipped {
		t.Errorf("got %+v", run)
	}
	c.get(h1Page).want(200, "Does not run")
}

func TestTheFormsOfStoresAndPhasesMarkWhatIsWrong(t *testing.T) {
	p, c := evening(t)
	for field, form := range map[string]url.Values{
		"capacity_kwh":              batteryForm("capacity_kwh", "10000"),
		"reserve_percent":           batteryForm("reserve_percent", "-5"),
		"max_kw":                    tankForm("max_kw", "2000"),
		"max_celsius":               tankForm("max_celsius", "40"),
		"cost_per_degree_hour":      tankForm("target_celsius", "60"),
		"target_celsius":            tankForm("target_celsius", "90", "cost_per_degree_hour", "0.01"),
		"use[1].at":                 tankForm("use[1].litres", "50"),
		"floor_m2":                  values("kind", "building", "name", "Pump", "max_kw", "3", "min_celsius", "20", "max_celsius", "22"),
		"skip_cost":                 washerForm("skip_cost", "-1"),
		"then[0].energy_kwh":        washerForm("then[1].energy_kwh", "2000"),
		"then[0].max_pause_minutes": washerForm("then[1].max_pause_minutes", "-1"),
	} {
		c.post(h1Page+"/device", form).want(422, `id="`+field+`-hint" class="bad"`)
	}
	if devices := must(p.Charging("elm", "h1")).Devices; len(devices) != 1 || devices[0].Kind != saved.KindCar {
		t.Errorf("a refused form saved something: %+v", devices)
	}
	_, c = evening(t, func(c *daemon.Config) { c.Sites[0].Margin = 0.001 })
	c.post(h1Page+"/device", batteryForm()).want(422, "is not taken at a site with a margin")
	c.post(h1Page+"/device", washerForm()).want(422, "is not taken at a site with a margin")
}

func TestAHouseholdPlansItsStoresOnAPhone(t *testing.T) {
	p, c := evening(t)
	p.check(p.RemoveDevice("elm", "h1", "zoe"))
	c.post(h1Page+"/device", washerForm()).want(303)
	c.post(h1Page+"/device/use", values("id", "washer")).want(303)
	c.post(h1Page+"/requests", carForm("id", "pool", "kind", "nonpreemptive", "power_kw", "2", "duration_minutes", "60", "skip_cost", "0.1")).want(303)
	b := p.browse()
	b.open("/")
	b.signIn("operator", p.token())
	b.open(h1Page + "/device?id=washer")
	b.fits("phases-form")
	for _, store := range [][3]string{{"battery", "battery", "20"}, {"tank", "hot-water", "55"}, {"building", "heating", "20,5"}} {
		kind, id, level := store[0], store[1], store[2]
		b.open(h1Page + "/device?kind=" + kind)
		b.fits(kind + "-form")
		b.tabTo("#name")
		b.press("\r")
		b.shows("Plan it every day")
		b.tabTo("#use-" + id + "-level")
		b.press(level + "\r")
		b.shows("It is planned")
	}
	b.tabTo("#stores summary")
	b.press("\r")
	b.shows("Planned power")
	b.until(`getComputedStyle(document.querySelector(".track .supply")).fill == getComputedStyle(document.querySelector(".key.supply")).backgroundColor`)
	b.fits("stores-charts")
	b.tabTo("#stores details + details summary")
	b.press("\r\t60\r")
	b.shows("60\u00a0%")
	b.fits("stores")
	b.open("/sites/elm")
	b.shows("pool (skipped)")
	b.fits("stores-day")
}
