package web_test

import (
	"net/url"
	"slices"
	"testing"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"offpeak/internal/admin"
)

const vtn = "/openadr3/3.1.0"

type event struct {
	Intervals []struct {
		ID       int
		Payloads []struct{ Values []float64 }
	}
}

func TestAnOAuthClientGetsATokenThatOnlyReadsPrices(t *testing.T) {
	const secret = "a secret+with/odd=characters"
	p := newPilot(t)
	command(p, admin.AddMeters, admin.Enrolment{Logins: []admin.Login{{Meter: admin.Meter{Site: "elm", ID: "h1"}, Secret: secret}}, Replace: true})
	tokenURL := decode[map[string]string](p.stranger().get(vtn + "/auth/server"))["tokenURL"]
	var ven client
	for _, style := range []oauth2.AuthStyle{oauth2.AuthStyleInParams, oauth2.AuthStyleInHeader} {
		token, err := (&clientcredentials.Config{ClientID: "h1@elm", ClientSecret: secret, TokenURL: tokenURL, AuthStyle: style}).Token(t.Context())
		p.check(err)
		ven = p.stranger().with("Authorization", token.TokenType+" "+token.AccessToken)
		ven.get(vtn+"/programs").want(200, "elm")
		ven.get(elmAPI + "/meters/h1").want(401)
		p.stranger().with("Cookie", "offpeak_session="+token.AccessToken).get("/").leadsTo("/login")
	}
	p.revoke("h1")
	ven.get(vtn+"/events").want(401, `"status":401`)

	ask := func(grant, id string) answer {
		return p.stranger().post(vtn+"/auth/token", url.Values{"grant_type": {grant}, "client_id": {id}, "client_secret": {secret}})
	}
	ask("client_credentials", "h1@elm").want(401, `"error":"invalid_client"`)
	ask("password", "h2@elm").want(400, `"error":"unsupported_grant_type"`)
	ask("client_credentials", "").want(400, `"error":"invalid_request"`)
}

func TestObjectsHaveTheFormOfOpenADR(t *testing.T) {
	p := newPilot(t)
	p.planCars()
	p.moveTo(at(today, 13))
	plan, c := must(p.PlanNow(t.Context(), "elm")), p.stranger()

	const descriptors = `"payloadDescriptors":[{"objectType":"EVENT_PAYLOAD_DESCRIPTOR","payloadType":"PRICE","units":"KWH","currency":"EUR"}]`
	c.get(vtn+"/programs/elm").want(200,
		`{"id":"elm","createdDateTime":"2026-10-24T10:00:00Z","modificationDateTime":"2026-10-24T10:00:00Z","objectType":"PROGRAM","programName":"elm",`+descriptors+`}`)
	got := decode[event](c.get(vtn+"/events/elm_2026-10-25").want(200,
		`{"id":"elm_2026-10-25","createdDateTime":"2026-10-24T10:00:00Z","modificationDateTime":"2026-10-24T11:00:00Z","objectType":"EVENT",`+
			`"programID":"elm","eventName":"2026-10-25",`+descriptors+`,"intervalPeriod":{"start":"2026-10-24T22:00:00Z","duration":"PT15M"},`+
			`"intervals":[{"id":0,"payloads":[{"type":"PRICE","values":[`))
	if len(got.Intervals) != 100 {
		t.Fatalf("got %d intervals", len(got.Intervals))
	}
	for i, interval := range got.Intervals {
		if interval.ID != i || !slices.Equal(interval.Payloads[0].Values, plan.Prices[i:i+1]) {
			t.Fatalf("interval %d is %+v, want the price %v", i, interval, plan.Prices[i])
		}
	}
}

func TestOpenADRSearchesPageAndFilter(t *testing.T) {
	p := newPilot(t)
	p.moveTo(at(tomorrow, 1))
	c := p.stranger()
	for search, want := range map[string][]string{
		"/events":                              {"elm_2026-10-25", "oak_2026-10-25", "elm_2026-10-24", "oak_2026-10-24"},
		"/events?skip=1&limit=2":               {"oak_2026-10-25", "elm_2026-10-24"},
		"/events?programID=oak":                {"oak_2026-10-25", "oak_2026-10-24"},
		"/events?programID=elm&active=true":    {"elm_2026-10-25"},
		"/events?programID=ash":                nil,
		"/events?skip=9":                       nil,
		"/events?limit=0":                      nil,
		"/events?targets=group-1&targets=area": nil,
		"/programs?skip=1":                     {"oak"},
	} {
		var got []string
		for _, e := range decode[[]struct{ ID string }](c.get(vtn+search).want(200, "[")) {
			got = append(got, e.ID)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", search, got, want)
		}
	}
	for search, field := range map[string]string{"limit=51": "limit", "skip=-1": "skip", "active=perhaps": "active"} {
		c.get(vtn+"/events?"+search).want(400, `"detail":"`+field)
	}
	for _, path := range []string{"/programs/ash", "/events/elm", "/events/elm_2020-01-01", "/events/2026-10-25", "/vens"} {
		c.get(vtn+path).want(404, `"status":404`)
	}
	c.do("POST", vtn+"/events", "{}").want(403, `"status":403`)
}
