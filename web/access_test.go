package web_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

type description struct {
	Paths map[string]map[string]struct{ Security []map[string][]string }
}

// The routes come from the description, so a new one cannot be left out.
func TestEachRouteAdmitsWhomItsDescriptionSays(t *testing.T) {
	p := newPilot(t)
	p.planCars()
	fill := strings.NewReplacer("{id}", "elm", "{meter}", "h1", "{date}", string(tomorrow), "{month}", "2026-10", "{request}", "none", "{device}", "none")
	paths := decode[description](p.stranger().get("/openapi.json")).Paths
	if len(paths) < 20 {
		t.Fatalf("only %d paths are described", len(paths))
	}
	for pattern, operations := range paths {
		for method, operation := range operations {
			method, path := strings.ToUpper(method), fill.Replace(pattern)
			ownRoute := strings.Contains(pattern, "{meter}")
			if len(operation.Security) == 0 {
				if ownRoute || method != http.MethodGet {
					t.Errorf("%s %s is public", method, pattern)
				}
				p.stranger().do(method, path, "").want(200)
				continue
			}
			p.clock.Set(p.Now().Add(time.Minute)) // or the wrong secrets would be throttled
			p.stranger().do(method, path, "{}").want(401)
			p.stranger().with("Authorization", "Bearer "+secret).do(method, path, "{}").want(401)
			p.household("h2@elm").do(method, path, "{}").want(403)
			p.household("h1@oak").do(method, path, "{}").want(403)
			if !ownRoute {
				p.household("h1@elm").do(method, path, "{}").want(403)
			}
			if method == http.MethodGet {
				p.operator().get(path).want(200)
				if ownRoute {
					p.household("h1@elm").get(path).want(200).lacks("van")
				}
			}
		}
	}
}

var operatorPages = []string{"/sites/elm", "/sites/elm/history", "/sites/elm/meters", "/sites/elm/enrol", "/sites/elm/alerts", "/sites/elm/what-if", "/sites/elm/frontier", "/sites/elm/meters/h2"}

func TestAHouseholdSeesOnlyItsOwnPageUntilItIsRevoked(t *testing.T) {
	p := newPilot(t)
	p.planCars()
	c := p.stranger()
	for _, page := range operatorPages {
		c.get(page).leadsTo("/login?next=" + url.QueryEscape(page))
	}
	c.post("/login", url.Values{"username": {"h1@elm"}, "secret": {"wrong"}}).want(403, "do not match")
	signedIn := c.post("/login", url.Values{"username": {"h1@elm"}, "secret": {secret}})
	if cookie := must(http.ParseSetCookie(signedIn.header.Get("Set-Cookie"))); !cookie.HttpOnly || cookie.SameSite != http.SameSiteLaxMode {
		t.Errorf("the cookie is %v", cookie)
	}
	c.get("/").leadsTo("/sites/elm/meters/h1")
	c.get("/sites/elm/meters/h1").want(200, "Cancel car").lacks("van")
	for _, page := range append(operatorPages, "/sites/oak/meters/h1", "/sites/elm/meters/nobody") {
		c.get(page).want(403)
	}
	for _, action := range []string{"plan", "enrol", "alerts", "what-if", "frontier", "meters/h2/cancel", "meters/h2/requests", "meters/h2/home-assistant"} {
		c.post("/sites/elm/"+action, url.Values{"id": {"van"}}).want(403)
		p.stranger().post("/sites/elm/"+action, url.Values{"id": {"van"}}).leadsTo("/login")
	}
	p.operator().get("/sites/elm/meters/h2").want(200, "Cancel van")

	p.revoke("h1")
	c.get("/").leadsTo("/login")
	p.operator().post("/sites/elm/meters/h1/requests", carForm()).want(422, "revoked")
}

func TestLoginLeadsOnlyToOwnPagesAndLogoutEndsIt(t *testing.T) {
	p := newPilot(t)
	c := p.stranger()
	for next, want := range map[string]string{"/sites/elm?date=2026-10-24": "/sites/elm?date=2026-10-24", "//example.test": "/", `/sites/../\example.test`: "/", "": "/"} {
		c.post("/login", url.Values{"username": {"operator"}, "secret": {p.token()}, "next": {next}}).leadsTo(want)
	}
	c.get("/").want(200, "elm", "oak")
	c.post("/logout", nil).leadsTo("/login")
	c.get("/").leadsTo("/login")
}

func TestAnonymousPagesOpenOnlyForThisMachine(t *testing.T) {
	c := newPilot(t, anonymous).stranger()
	for _, host := range []string{"localhost:8080", "127.0.0.1", "[::1]:8080"} {
		c.with("Host", host).get("/").want(200)
	}
	c.with("Host", "example.test").get("/").leadsTo("/login")
	c.with("X-Forwarded-For", "192.0.2.1").get("/api/v1/sites/elm/meters").want(401)
	c.with("Host", "example.test").get("/api/v1/sites/elm/prices").want(200)
}

func TestCrossSiteRequestsChangeNothing(t *testing.T) {
	p := newPilot(t, anonymous)
	p.submit("h1", car("car"))
	cancel := url.Values{"id": {"car"}}
	for name, value := range map[string]string{"Sec-Fetch-Site": "cross-site", "Origin": "http://example.test"} {
		p.stranger().with(name, value).post("/sites/elm/meters/h1/cancel", cancel).want(403)
		p.stranger().with(name, value).do(http.MethodPost, "/api/v1/sites/elm/meters/h1/requests", `{"id":"car","cancel":true}`).want(403)
	}
	p.stranger().get("/sites/elm/meters/h1").want(200, "Cancel car")
	p.stranger().with("Sec-Fetch-Site", "same-origin").post("/sites/elm/meters/h1/cancel", cancel).want(303)
	p.stranger().get("/sites/elm/meters/h1").want(200).lacks("Cancel car")
}

func TestUsersTextStaysText(t *testing.T) {
	p := newPilot(t, anonymous)
	const markup = `"><b>bold`
	must(p.Submit("elm", "h1", []byte(`{"id":"\"><b>bold"}`)))
	c, escaped := p.stranger(), url.QueryEscape(markup)
	for _, a := range []answer{
		c.get("/sites/elm/meters"), c.get("/sites/elm/meters/h1"), c.get("/sites/elm/meters?find=" + escaped),
		c.get("/sites/elm?date=" + escaped), c.get("/sites/" + url.PathEscape(markup)), c.get("/login?next=" + escaped),
		c.post("/sites/elm/meters/h1/requests", url.Values{"id": {markup}}), c.post("/sites/elm/what-if", url.Values{"margin": {markup}}),
	} {
		a.want(a.status, "&lt;b&gt;bold").lacks("<b>bold")
	}
}
