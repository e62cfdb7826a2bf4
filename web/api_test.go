package web_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/study/frontier"
	"offpeak/meters"
	"offpeak/web/internal/query"
	"offpeak/web/internal/study"
)

const elmAPI = "/api/v1/sites/elm"

func TestPricesAreThePublishedOnesInEveryForm(t *testing.T) {
	p := newPilot(t)
	p.planCars()
	p.moveTo(at(today, 12.3))
	c, published := p.stranger(), must(p.Prices("elm")).Prices

	const evcc = `[{"start":"2026-10-24T12:15:00+02:00","end":"2026-10-24T12:30:00+02:00","value":0.3},`
	if body := c.get(elmAPI + "/prices").body; !strings.HasPrefix(body, evcc) {
		t.Fatalf("evcc cannot read %.100s", body)
	}
	prices := decode[[]meters.Price](c.get(elmAPI + "/prices"))
	emhass := decode[map[string]map[time.Time]float64](c.get(elmAPI + "/prices/emhass"))["load_cost_forecast"]
	rows := must(csv.NewReader(strings.NewReader(c.get(elmAPI+"/prices.csv").want(200, "start,end,price_per_kwh").body)).ReadAll())[1:]
	const slots = 47 + 100 + 48 // from 12:15, through a day of 25 hours, to noon
	if len(prices) != slots || len(emhass) != slots || len(rows) != slots || !prices[0].Start.Equal(at(today, 12.25)) {
		t.Fatalf("got %d, %d and %d prices from %v", len(prices), len(emhass), len(rows), prices[0].Start)
	}
	for i, want := range published {
		fromCSV := meters.Price{Start: must(time.Parse(time.RFC3339, rows[i][0])), End: must(time.Parse(time.RFC3339, rows[i][1])), Value: must(strconv.ParseFloat(rows[i][2], 64))}
		for _, got := range []meters.Price{prices[i], fromCSV} {
			if !got.Start.Equal(want.Start) || got.End.Sub(got.Start) != 15*time.Minute || got.Value != want.Value || emhass[want.Start.UTC()] != want.Value {
				t.Fatalf("slot %d: got %v, want %v", i, got, want)
			}
		}
	}

	quarters := decode[[]meters.Price](c.get(elmAPI + "/prices?date=" + string(tomorrow)))
	hours := decode[[]meters.Price](c.get(elmAPI + "/prices?step_minutes=60&date=" + string(tomorrow)))
	if len(quarters) != 100 || len(hours) != 25 || !slices.ContainsFunc(hours, func(p meters.Price) bool { return p.Value < 0.3 }) {
		t.Fatalf("got %d quarters and the hours %v", len(quarters), hours)
	}
	for i, hour := range hours {
		q := quarters[4*i:]
		if mean := (q[0].Value + q[1].Value + q[2].Value + q[3].Value) / 4; math.Abs(hour.Value-mean) > 1e-12 || !hour.Start.Equal(q[0].Start) {
			t.Errorf("hour %d: got %v, want %v", i, hour, mean)
		}
	}
}

func TestErrorsNameTheField(t *testing.T) {
	c := newPilot(t).operator()
	day := elmAPI + "/plans/" + string(today)
	for _, test := range []struct{ method, path, body, location string }{
		{"POST", elmAPI + "/meters/h1/requests", strings.Replace(car("car"), `"max_kw":7`, `"max_kw":7400`, 1), "body.max_kw"},
		{"POST", elmAPI + "/meters/h1/requests", `{"id":"car","energy":1}`, "body.energy"},
		{"DELETE", elmAPI + "/meters/h1/requests/a.b", "", "path.request"},
		{"PUT", elmAPI + "/meters/h1/home-assistant", `{"enabled":"yes"}`, "body.enabled"},
		{"POST", day + "/what-if", `{"peak_cost":-1}`, "body.peak_cost"},
		{"POST", day + "/what-if", `{"method":"magic"}`, "body.method"},
		{"POST", day + "/frontier", `{"peak_costs":[-1]}`, "body.peak_costs"},
		{"GET", elmAPI + "/plans/2026-02-30", "", "path.date"},
		{"GET", elmAPI + "/prices?date=soon", "", "query.date"},
		{"GET", elmAPI + "/prices?step_minutes=7", "", "query.step_minutes"},
		{"GET", elmAPI + "/plans?limit=0", "", "query.limit"},
		{"GET", elmAPI + "/plans?after=x", "", "query.after"},
		{"GET", elmAPI + "/rejections?after=-1", "", "query.after"},
	} {
		c.do(test.method, test.path, test.body).want(422, fmt.Sprintf(`"location":%q`, test.location))
	}
	c.do("POST", elmAPI+"/meters/h1/requests", "{").want(422, "not valid JSON")
	c.get("/api/v1/sites/ash/prices").want(404, `"status":404`, "ash")
	c.get(elmAPI+"/meters/nobody/schedule").want(404, "nobody")
	c.get(elmAPI+"/plans/2020-01-01").want(404, "2020-01-01")
	c.get("/api/v2").want(404, "openapi.json")
	c.do("PUT", elmAPI+"/prices", "").want(405, `"status":405`)
}

type page[T any] struct {
	Items []T
	Next  string
}

func TestPagesOfAListAddUpToIt(t *testing.T) {
	p := newPilot(t)
	p.submit("h1", car("bike"))
	p.planCars()
	for _, id := range []string{"a", "b", "c"} {
		must(p.Submit("elm", "h1", fmt.Appendf(nil, `{"id":%q}`, id)))
	}
	p.report(at(today.AddDays(-50), 10), 1)
	p.report(at(today, 10), 1)
	p.save(hourReading("h1", at(tomorrow, 10), 2))
	type item struct{ ID, Meter, Date string }
	c := p.operator()
	for path, length := range map[string]int{
		"/api/v1/sites": 2, elmAPI + "/plans": 2, elmAPI + "/meters": 2, elmAPI + "/rejections": 3, elmAPI + "/days/" + string(tomorrow) + "/schedules": 2,
		elmAPI + "/days/" + string(today) + "/settlements": 1, elmAPI + "/meters/h1/requests": 2, elmAPI + "/meters/h1/settlements": 3, elmAPI + "/meters/h2/rejections": 0,
	} {
		whole := decode[page[item]](c.get(path).want(200, `"items":[`))
		var paged []item
		for next, more := "", true; more && len(paged) <= length; more = next != "" {
			one := decode[page[item]](c.get(path + "?limit=1&after=" + next))
			paged, next = append(paged, one.Items...), one.Next
		}
		if len(whole.Items) != length || whole.Next != "" || !slices.Equal(paged, whole.Items) {
			t.Errorf("%s: got %v whole and %v paged, want %d", path, whole, paged, length)
		}
	}
}

func TestRequestsGoInAndOutOfTheDay(t *testing.T) {
	p := newPilot(t)
	own := p.household("h1@elm")
	decode[cycle.Plan](p.operator().do(http.MethodPost, elmAPI+"/plans", ""))
	own.do(http.MethodPost, elmAPI+"/meters/h1/requests", car("car")).want(200, `"status":"accepted"`)
	if runs := decode[meters.Schedule](own.get(elmAPI + "/meters/h1/schedule")).Devices; len(runs) != 1 || !runs[0].Start.Equal(at(tomorrow, 17)) {
		t.Fatalf("the schedule is %v", runs)
	}
	p.save(hourReading("h1", at(tomorrow, 17), 6))
	day := decode[query.Day](p.operator().get(elmAPI + "/days/" + string(tomorrow)))
	if slot := (17 + 1) * 4; day.PlannedPeakKW() != 7 || day.DeviceKWh != 14 || day.ReadKW[slot] != 6 || day.MetersRead[slot] != 1 {
		t.Fatalf("a late request and its reading came to %+v", day)
	}
	own.do(http.MethodDelete, elmAPI+"/meters/h1/requests/car", "").want(200, `"status":"cancelled"`)
	own.get(elmAPI+"/meters/h1/schedule").want(200, `"devices":[]`)
}

func TestStudiesPublishAndStoreNothing(t *testing.T) {
	p := newPilot(t)
	plan := p.planCars()
	c, day := p.operator(), elmAPI+"/plans/"+string(tomorrow)
	state := func() []string {
		return []string{c.get(elmAPI + "/plans").body, c.get(elmAPI + "/tariff").body, c.get(elmAPI + "/meters/h1/schedule").body}
	}
	before := state()

	if same := decode[study.Comparison](c.do(http.MethodPost, day+"/what-if", `{}`)); !reflect.DeepEqual(same.WhatIf.Planned, plan.Planned) {
		t.Errorf("with no change, got %+v, want %+v", same.WhatIf.Planned, plan.Planned)
	}
	// With a free peak, both cars charge at once at the ceiling: 28 kWh at 0.30.
	free := decode[study.Comparison](c.do(http.MethodPost, day+"/what-if", `{"peak_cost":0}`)).WhatIf.Planned
	if free.PeakKW != 14 || math.Abs(free.NetRevenue-8.4) > 1e-6 || plan.Planned.PeakKW >= 14 {
		t.Errorf("a free peak gave %+v, beside a published peak of %v", free, plan.Planned.PeakKW)
	}
	points := decode[study.Frontier](c.do(http.MethodPost, day+"/frontier", "")).Points
	falling := func(a, b frontier.Point) int { return int(math.Round(1e6 * (b.PeakKW - a.PeakKW))) }
	if len(points) < 5 || !slices.IsSortedFunc(points, falling) || points[0].PeakKW != 14 || points[len(points)-1].PeakKW > plan.Planned.PeakKW+1e-6 {
		t.Errorf("the frontier is %+v", points)
	}
	if !slices.Equal(state(), before) {
		t.Error("a study changed what is stored or published")
	}
}
