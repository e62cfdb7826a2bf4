package web_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/internal/effect"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/web/internal/query"
)

// nightCar asks for some kWh from 18:00 tomorrow to 07:00.
func nightCar(kWh float64) string {
	return fmt.Sprintf(`{"id":"car","kind":"preemptive","earliest":%q,"deadline":%q,"energy_kwh":%g,"max_kw":7.4}`,
		at(tomorrow, 18).Format(time.RFC3339), at(tomorrow, 31).Format(time.RFC3339), kWh)
}

func (p *pilot) save(readings ...storage.MeterReading) {
	p.Helper()
	p.check(p.Store().Save(storage.Batch{Site: p.config.Sites[0].Site, Readings: readings}))
}

// hourReading arrives as its hour ends, whatever the pilot's clock says.
func hourReading(meter string, from time.Time, kWh float64) storage.MeterReading {
	end := from.Add(time.Hour)
	return storage.MeterReading{Meter: meter, Received: end, Reading: cycle.Reading{Start: from, End: end, KWh: kWh}}
}

func TestTheMeteredPeakLeadsWhenHomesIgnoreThePlan(t *testing.T) {
	p := newPilot(t, anonymous)
	for home := range 30 {
		p.submit(fmt.Sprint("h", home), nightCar(15))
	}
	must(p.PlanNow(t.Context(), "elm"))
	p.moveTo(at(tomorrow, 19))
	var readings []storage.MeterReading
	for home := range 30 {
		readings = append(readings, hourReading(fmt.Sprint("h", home), at(tomorrow, 18), 7.4))
	}
	p.save(readings...)

	c := p.operator()
	c.get("/sites/elm").want(200, "did not follow the plan", "Metered peak", "<b>222</b>", "at 18:00, from 30 of 30 meters", "Planned peak").lacks("if followed")
	c.get("/sites/elm/history").want(200, "<b>222</b>", "from 30 of 30 meters", "over plan")
	c.get("/").want(200, "222&nbsp;", "30&nbsp;meters", "over plan")
	days := decode[struct{ Items []query.Day }](c.get("/api/v1/sites/elm/days"))
	if got := days.Items[0].Metered; got.Meters != 30 || got.PeakKW < 221.9 || got.PeakKW > 222.1 || days.Items[1].Metered != nil {
		t.Errorf("got %+v", got)
	}
	var total cycle.Settlement
	for _, bill := range decode[struct{ Items []cycle.Settlement }](c.get("/api/v1/sites/elm/days/2026-10-25/settlements")).Items {
		total = total.Add(bill)
	}
	if followed, scheduled := total.Followed(); !scheduled || followed > 0.2 {
		t.Errorf("they followed %g of %+v", followed, total)
	}
}

func TestTonightRunsFromNoonToNoonAndLeavesOutWhatWasNotDrawn(t *testing.T) {
	p := newPilot(t, anonymous, func(c *daemon.Config) { c.Sites[0].PeakCost = 0 })
	p.submit("h1", nightCar(74))
	p.moveTo(at(tomorrow, 17))
	p.moveTo(at(tomorrow, 19))
	p.submit("h1", `{"id":"car","progress":{"drawn_kwh":0}}`)
	p.moveTo(at(tomorrow, 23))

	c := p.operator()
	page := c.get("/sites/elm?view=night").want(200, "Night after Sun 25 Oct", "<b>74.0</b> kWh", "without 7.4&nbsp;kWh", "date=2026-10-26&amp;view=night")
	if n := strings.Count(page.body, ">h1</a> car"); n != 1 {
		t.Errorf("the car has %d rows", n)
	}
	if day := decode[query.Day](c.get(elmAPI + "/days/2026-10-25")); day.UndrawnKWh < 1 || math.Abs(day.DeviceKWh-kWhOf(day.PlanKW)) > 1e-6 {
		t.Errorf("device_kwh is %g, with %g undrawn, but plan_kw holds %g", day.DeviceKWh, day.UndrawnKWh, kWhOf(day.PlanKW))
	}
	p.moveTo(at(tomorrow, 26))
	c.get("/sites/elm?view=night").want(200, "Night after Sun 25 Oct")
	c.get("/sites/elm?view=night&date=2026-10-24").want(200, "No device runs in this night")
	c.get("/sites/elm?view=night&date=2020-01-01").want(200, "has no plan")
}

// kWhOf adds up kW in quarters of an hour.
func kWhOf(loadKW []float64) (kWh float64) {
	for _, kw := range loadKW {
		kWh += kw / 4
	}
	return kWh
}

func TestTheNightInWhichTheClocksGoBackHas25Hours(t *testing.T) {
	p := newPilot(t, anonymous)
	must(p.PlanNow(t.Context(), "elm"))
	p.moveTo(at(tomorrow, 13))
	noon := at(today, 12)
	for hour := -1; hour <= 25; hour++ {
		p.save(hourReading("h1", noon.Add(time.Duration(hour)*time.Hour), 1+float64(hour)/100))
	}
	night := must(must(query.Open(p.Daemon, "elm")).Night(today))
	if m := night.Metered; len(night.PlanKW) != 100 || !night.End().Equal(at(tomorrow, 12)) || math.Abs(m.KWh-28) > 1e-6 || !m.PeakAt.Equal(at(tomorrow, 11)) || night.PartlyPlanned() {
		t.Errorf("%d slots until %s, with %+v", len(night.PlanKW), night.End(), m)
	}
}

func TestLoadBeforeTheFirstPlanIsNotOverPlan(t *testing.T) {
	p := newPilot(t, anonymous)
	p.save(hourReading("h1", at(today.AddDays(-1), 18), 9))
	p.operator().get("/sites/elm?view=night&date=2026-10-23").want(200, "<b>9.0</b> kW", "Plans cover only").lacks("did not follow")
}

var half = cycle.ControlGroup{Share: 0.5, Seed: 1}

func withControlGroup(c *daemon.Config) { c.Sites[0].ControlGroup = half }

// playTrial has 20 homes report all of today. The control homes draw more at 18:00.
func (p *pilot) playTrial() {
	p.moveTo(at(tomorrow, 1))
	var readings []storage.MeterReading
	for home := range 20 {
		for hour := range 24 {
			meter, kw := fmt.Sprint("h", home), 0.5+float64((home+hour)%5)/10
			if half.Has(meter) && hour == 18 {
				kw += 5
			}
			readings = append(readings, hourReading(meter, at(today, float64(hour)), kw))
		}
	}
	p.save(readings...)
}

func TestTheEffectIsShownToTheOperatorAlone(t *testing.T) {
	p := newPilot(t, withControlGroup)
	c := p.operator()
	c.get("/sites/oak/effect").want(200, "no control group")
	c.get("/sites/elm/effect").want(200, "nothing to compare")
	p.playTrial()
	c.get("/sites/elm/effect").want(200, "kW per home lower than the control group")
	if r := decode[effect.Report](c.get("/api/v1/sites/elm/effect?from=2026-10-01")); r.Days != 1 || r.Hours[18].Finding() != "lower" || r.Hours[17].Clear() {
		t.Errorf("got %+v", r)
	}
	c.get("/api/v1/sites/elm/effect?from=soon").want(422, "query.from")
	c.get("/sites/elm/effect?from=2026-10-02&to=2026-10-01").want(422, "is before")
	p.household("h1@elm").get("/api/v1/sites/elm/effect").want(403)
}

func TestAControlHomeIsToldTheFlatTariff(t *testing.T) {
	p := newPilot(t, anonymous, withControlGroup)
	for home := range 12 {
		p.submit(fmt.Sprint("h", home), nightCar(15))
	}
	must(p.PlanNow(t.Context(), "elm"))
	site := must(query.Open(p.Daemon, "elm"))
	for home := range 12 {
		meter := fmt.Sprint("h", home)
		schedule := decode[meters.Schedule](p.operator().get("/api/v1/sites/elm/meters/" + meter + "/schedule"))
		prices, _, err := site.For(meter).CurrentPrices()
		p.check(err)
		page := p.operator().get("/sites/elm/meters/" + meter).want(200)
		if told := strings.Contains(page.body, "comparison group"); told != half.Has(meter) {
			t.Errorf("the page of %s tells of the group: %t", meter, told)
		}
		flat := slices.Min(prices.Values) == 0.30
		if control := half.Has(meter); flat != control || (schedule.FlatPrice != nil) != control || control && !schedule.Devices[0].End.Equal(at(tomorrow, 20.25)) {
			t.Errorf("%s, control %t, has flat prices %t and %+v", meter, control, flat, schedule)
		}
	}
}

func TestAControlHomesChargerDoesNotWaitForCheapHours(t *testing.T) {
	for share, waits := range map[float64]bool{0: true, 0.999: false} {
		p := newPilot(t, func(c *daemon.Config) {
			c.Sites[0].ControlGroup.Share = share
			c.Sites[0].Incentives = &cycle.Incentives{Tariff: cycle.Daily{"00:00": 0.1, "06:00": 0.3}}
		})
		p.moveTo(at(today, 18))
		p.plugIn("")
		p.moveTo(at(today, 18.1))
		run := must(p.Schedule("elm", "h1")).Devices[0]
		if run.End.After(at(tomorrow, 0)) != waits || !waits && (run.Start.After(at(today, 18.25)) || math.Abs(run.Cost-0.3*kWhOf(run.PowerKW)) > 1e-6) {
			t.Errorf("with a share of %g: %+v", share, run)
		}
	}
}

func TestTheMeteredPagesFitAPhoneAndADesktop(t *testing.T) {
	p := newPilot(t, anonymous, withControlGroup)
	p.playTrial()
	b := p.browse()
	for width, scheme := range map[int64]string{1280: "light", 360: "dark"} {
		b.screen(width, scheme)
		for page, charts := range map[string]int{"/sites/elm/effect": 2, "/sites/oak/effect": 0, "/sites/elm?view=night": 2} {
			b.open(page)
			b.until(fmt.Sprint(`document.querySelectorAll("canvas").length == `, charts))
			if faults := evaluate[[]string](b, pageFaults); len(faults) > 0 {
				t.Errorf("%s, %d wide and %s: %v", page, width, scheme, faults)
			}
		}
	}
}
