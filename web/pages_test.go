package web_test

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"

	"offpeak/daemon"
	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/scheduler"
)

const h1Page = "/sites/elm/meters/h1"

// carForm is the form as a browser sends it, but for the given names and values.
func carForm(changes ...string) url.Values {
	form := url.Values{
		"id": {"car"}, "kind": {"preemptive"}, "energy_kwh": {"14"}, "max_kw": {"7"},
		"earliest": {"2026-10-25T18:00"}, "deadline": {"2026-10-26T07:00"},
	}
	for pair := range slices.Chunk(changes, 2) {
		form.Set(pair[0], pair[1])
	}
	return form
}

func (p *pilot) request(id string) cycle.Request {
	entry, _ := must(p.Household("elm", "h1")).Find(id)
	return entry.Request
}

func TestTheFormReadsWhatPeopleType(t *testing.T) {
	p := newPilot(t)
	c := p.household("h1@elm")
	c.post(h1Page+"/requests", carForm("id", " my car ", "max_kw", "7,4", "deadline", "2026-10-25T24:00")).leadsTo(h1Page + "?done=saved")
	got := p.request("my-car")
	if got.MaxKW != 7.4 || got.Earliest.UTC().Hour() != 17 || !got.Deadline.Equal(at(tomorrow, 24)) {
		t.Errorf("got %+v", got)
	}

	c.post(h1Page+"/requests", carForm("days", "sun")).want(303)
	if got, want := p.request("car").Repeat, (&cycle.Repeat{Days: []string{"sun"}, Earliest: "18:00", Deadline: "07:00"}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	c.get(h1Page+"?change=car").want(200, `value="sun" checked`, "T18:00", "T07:00").lacks(`value="mon" checked`)
}

func TestTheFormMarksTheFieldAndKeepsWhatWasTyped(t *testing.T) {
	p := newPilot(t)
	p.submit("h1", car("taken"))
	for _, test := range []struct {
		field, value, says string
		others             []string
	}{
		{"max_kw", "7400", "watts", nil},
		{"max_kw", "7,400", "must be a number", nil},
		{"max_kw", "NaN", "must be a number", nil},
		{"energy_kwh", "", "fill this in", nil},
		{"energy_kwh", "26", "at most 14 kwh fit", []string{"deadline", "2026-10-25T20:00"}},
		{"deadline", "2026-10-25T06:00", "must be after", nil},
		{"deadline", "2026-10-27T07:00", "within 24 hours", []string{"days", "mon"}},
		{"earliest", "soon", "a date and a time", nil},
		{"id", "taken", "change that one", nil},
	} {
		a := p.household("h1@elm").post(h1Page+"/requests", carForm(append(test.others, test.field, test.value)...))
		_, marked, _ := strings.Cut(a.want(422).body, fmt.Sprintf(`id=%[1]q name=%[1]q value=%[2]q`, test.field, test.value))
		marked, _, _ = strings.Cut(marked, "</div>")
		if !strings.Contains(marked, `aria-invalid="true"`) || !strings.Contains(strings.ToLower(marked), test.says) {
			t.Errorf("%s = %q: the field reads %s", test.field, test.value, marked)
		}
	}
	if p.request("car").ID != "" {
		t.Error("a refused request was stored")
	}
}

func TestAChangeKeepsWhatTheFormCannotShow(t *testing.T) {
	p := newPilot(t)
	p.submit("h1", `{"id":"wash","kind":"nonpreemptive","profile_kw":[2,0.5],"step_minutes":30,
		"earliest":"2026-10-25T02:30:00+01:00","deadline":"2026-10-25T08:00:00+01:00"}`) // the second 02:30 of that night
	want := p.request("wash")
	want.Deadline = at(tomorrow, 9)
	form := carForm("change", "wash", "id", "wash", "kind", "nonpreemptive", "earliest", "2026-10-25T02:30", "deadline", "2026-10-25T09:00")
	p.household("h1@elm").post(h1Page+"/requests", form).want(303)
	if got := p.request("wash"); !slices.Equal(got.ProfileKW, want.ProfileKW) || !got.Earliest.Equal(want.Earliest) || !got.Deadline.Equal(want.Deadline) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

// cheapLate prices 22:00 to 24:00 at 0.20, whatever that does to the revenue.
func cheapLate(_ context.Context, job solver.Job) (*grid.Plan, error) {
	prices := job.Problem.PriceMax.Expand(job.Problem.Slots)
	if job.Problem.DeviceCount() > 0 {
		copy(prices[92:100], slices.Repeat([]float64{0.2}, 8))
	}
	return scheduler.Respond(job.Problem, prices), nil
}

func TestAHouseholdIsToldWhenWhyAndWhatItSaves(t *testing.T) {
	p := newPilot(t)
	p.restartWith(solver.Func(cheapLate))
	p.submit("h1", car("car"))
	c := p.household("h1@elm")
	c.get(h1Page).want(200, "May run tomorrow 17:00", "once that day has prices")

	must(p.PlanNow(t.Context(), "elm"))
	p.submit("h1", `{"id":"oven","kind":"nonpreemptive","power_kw":2,"duration_minutes":60,"earliest":"2026-10-25T12:00:00+01:00","deadline":"2026-10-25T13:00:00+01:00"}`)
	p.submit("h1", `{"id":"wash","kind":"nonpreemptive","power_kw":2,"duration_minutes":60,"earliest":"2026-10-25T08:00:00+01:00","deadline":"2026-10-25T12:00:00+01:00"}`)
	c.get(h1Page).want(200,
		"Tomorrow 22:00–00:00", "2.80 EUR</b> for 14.0&nbsp;kWh<small>against 4.20 on the flat tariff", "<b>1.40</b> EUR",
		"Waiting 5 h brings its price from 0.300 down to 0.200, which is 1.40 EUR less", "Your cost of waiting comes to 0.14 EUR",
		"Its window leaves no other time", "It starts as early as it can")
	p.moveTo(at(tomorrow, 23))
	p.report(at(tomorrow, 22), 7)
	c.get(h1Page).want(200, ">charging<", "<b>0.70</b> EUR", "on 7.0 kWh").lacks("Cancel oven")
}

func TestAFallbackShowsWhereverItsPlanDoes(t *testing.T) {
	p := newPilot(t)
	p.restartWith(solver.Func(func(context.Context, solver.Job) (*grid.Plan, error) { return nil, errors.New("out of memory") }))
	p.planCars()
	c := p.operator()
	c.get("/").want(200, ">fallback<")
	c.get("/sites/elm/history").want(200, ">fallback<", "1 with a fallback")
	c.get("/sites/elm?date="+string(tomorrow)).want(200, "This plan is a fallback")
	c.do("POST", elmAPI+"/plans/"+string(tomorrow)+"/what-if", "{}").want(422, "out of memory")
}

func TestEmptyStatesSayWhatToDoNext(t *testing.T) {
	c := newPilot(t, anonymous).stranger()
	for page, advice := range map[string]string{
		"/": "See how to connect one", "/sites/elm": "as soon as their meters send requests", "/sites/elm/meters": "offpeak simulate",
		"/sites/elm?date=2026-10-25": "Plan tomorrow now", "/sites/elm?date=2020-01-01": "lists the days that have one",
		"/sites/elm/history?date=2020-01-01": "Show the latest days", "/sites/elm/what-if": "choose Solve", "/sites/elm/frontier": "Choose a day",
		h1Page: "Say by when a device must be done",
	} {
		c.get(page).want(200, advice)
	}
	c.get("/sites/ash").want(404, "Go to the start page")
	c.get("/sites/elm/meters/a.b").want(404)
}

func TestLongListsComeInPages(t *testing.T) {
	p := newPilot(t, anonymous, func(c *daemon.Config) { c.Sites[0].Method = "base" })
	for i := range 30 {
		p.submit(fmt.Sprintf("m%02d", i), car("car"))
	}
	must(p.PlanNow(t.Context(), "elm"))
	c, day := p.stranger(), "/sites/elm?date="+string(tomorrow)
	c.get(day).want(200, ">m23<", "after=m23").lacks(">m24<")
	c.get(day+"&after=m23").want(200, ">m24<", ">m29<").lacks("Next households")
	c.get("/sites/elm/meters").want(200, ">m24<", `name="after" value="m24"`).lacks(">m25<")
	c.get("/sites/elm/meters?after=m24").want(200, ">m25<").lacks(">m24<")
	c.get("/sites/elm/meters?find=M1").want(200, ">m10<", ">m19<").lacks(">m01<")
}
