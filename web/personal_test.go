package web_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/login"
	"offpeak/internal/ocpp"
	"offpeak/internal/solver"
	"offpeak/meters"
)

const password = "tulips in the rain"

// invite returns the path of a new link for h1.
func (p *pilot) invite() (path string) {
	p.Helper()
	p.check(admin.With(p.config.DataDir, admin.Running, func(client *control.Client) error {
		invitations, err := admin.Invite.Call(p.Context(), client, admin.Invitees{Meters: []admin.Meter{{Site: "elm", ID: "h1"}}, Days: login.InvitationDays})
		if err == nil {
			path = invitations[0].Link
		}
		return err
	}))
	return path
}

// joined returns a browser that has accepted an invitation of h1.
func (p *pilot) joined(password string) client {
	p.Helper()
	c := p.stranger()
	c.post(p.invite(), values("password", password)).leadsTo(h1Page + "?done=joined")
	return c
}

func (p *pilot) signedIn(username, secret string) client {
	p.Helper()
	c := p.stranger()
	c.post("/login", values("username", username, "secret", secret)).want(303)
	return c
}

func (c client) basic(username, secret string) client {
	c.header = c.header.Clone()
	(&http.Request{Header: c.header}).SetBasicAuth(username, secret)
	return c
}

func TestAnInvitationWorksOnceAndAPreviewDoesNotUseIt(t *testing.T) {
	p := newPilot(t)
	link := p.invite()
	p.stranger().get(link).want(200, "h1@elm")
	p.stranger().do(http.MethodHead, link, "").want(200)
	p.stranger().post(link, values("password", "short")).want(422, "at least 10 characters")
	p.stranger().post(strings.Replace(link, ".h1.", ".h2.", 1), nil).want(410)

	var joined atomic.Int32
	var all sync.WaitGroup
	for range 8 {
		all.Go(func() {
			if c := p.stranger(); c.post(link, nil).status == 303 && c.get(h1Page).status == 200 && c.get(link).status == 303 {
				joined.Add(1)
			}
		})
	}
	if all.Wait(); joined.Load() != 1 {
		t.Errorf("%d browsers got in", joined.Load())
	}
	p.stranger().get(link).want(410, "has been used")

	late := p.invite()
	p.clock.Set(p.Now().AddDate(0, 0, login.InvitationDays))
	p.stranger().post(late, nil).want(410)
}

func TestAPersonalLoginOpensThePageAndNothingThatSendsReadings(t *testing.T) {
	p := newPilot(t)
	phone := p.joined(password)
	phone.get(elmAPI + "/meters/h1/requests").want(200)
	phone.get("/sites/elm/meters/h2").want(403)
	phone.get("/sites/elm/meters/h2/account").want(403)
	phone.get(h1Page).want(200, `href="`+h1Page+`/statements"`)
	phone.get(h1Page + "/statements").want(200)
	for _, other := range []string{"/sites/elm/meters/h2/statements", "/sites/elm/statements.csv", "/sites/elm/meters", elmAPI + "/meters/h2/requests", elmAPI + "/meters"} {
		phone.get(other).want(403)
	}
	p.signedIn("h1@elm", password).get(h1Page + "/account").want(200)
	p.stranger().basic("h1@elm", password).get(elmAPI + "/meters/h1").want(200)

	code := phone.http.Jar.Cookies(must(http.NewRequest(http.MethodGet, p.HTTPURL(), nil)).URL)[0].Value
	for _, personal := range []string{password, code, code[strings.LastIndexByte(code, '.')+1:]} {
		if meter, err := meters.Dial(t.Context(), meters.Endpoint{URL: p.BrokerURL(), Password: personal}, "elm", "h1", meters.Handlers{}); err == nil {
			meter.Close()
			t.Errorf("the broker takes %q", personal)
		}
		if conn, err := ocpp.Dial(t.Context(), "ws"+strings.TrimPrefix(p.HTTPURL(), "http")+"/ocpp/elm/h1", "h1@elm", personal, nil); err == nil {
			conn.Close()
			t.Errorf("OCPP takes %q", personal)
		}
	}
	phone.get("/ocpp/elm/h1").want(401)

	// The meter's secret goes on working, and cannot buy a login that would outlast it.
	p.report(at(today, 11), 1)
	for _, action := range []string{"/invitations", "/password", "/sign-out-others"} {
		p.household("h1@elm").post(h1Page+action, values("password", password)).want(403, "Ask the operator")
	}
}

func TestSignInsSurviveARestartAndEndWithTheirLogin(t *testing.T) {
	p := newPilot(t)
	h1 := []admin.Meter{{Site: "elm", ID: "h1"}}
	phone, byMeter, operator := p.joined(""), p.signedIn("h1@elm", secret), p.signedIn("operator", p.token())
	p.restartWith(solver.InProcess{})
	for _, c := range []client{phone, byMeter, operator} {
		c.get(h1Page).want(200)
	}
	out := func(c client) {
		t.Helper()
		c.get("/").leadsTo("/login")
	}
	again := func() {
		command(p, admin.AddMeters, admin.Enrolment{Logins: []admin.Login{{Meter: h1[0]}}, Replace: true})
	}

	again()
	out(byMeter)
	linkIn := regexp.MustCompile(`/join/[\w.]+`)
	tablet := p.stranger()
	tablet.post(linkIn.FindString(phone.post(h1Page+"/invitations", nil).want(200, `class="qr"`).body), nil).want(303)
	phone.post(h1Page+"/sign-out-others", nil).want(303)
	out(tablet)

	copied := p.stranger().with("Cookie", phone.http.Jar.Cookies(must(http.NewRequest(http.MethodGet, p.HTTPURL(), nil)).URL)[0].String())
	copied.get(h1Page).want(200)
	phone.post("/logout", nil).want(303)
	out(copied)

	for _, end := range []func(){
		func() { operator.post(h1Page+"/revoke-personal", nil).want(303) },
		func() { command(p, admin.RevokePersonal, h1) },
		func() { p.revoke("h1"); operator.post(h1Page+"/invitations", nil).want(422, "revoked"); again() },
		func() { command(p, admin.EraseMeter, h1[0]); again() },
	} {
		phone, link := p.joined(""), linkIn.FindString(operator.post(h1Page+"/invitations", nil).body)
		end()
		out(phone)
		p.stranger().get(link).want(410)
	}

	phone = p.joined(password)
	export := string(must(json.Marshal(must(p.Store().ExportMeter("elm", "h1")).SignIns)))
	if !strings.Contains(export, "password_set") || !strings.Contains(export, "expires") || strings.Contains(export, "$") {
		t.Errorf("the export is %s", export)
	}
	p.clock.Set(p.Now().AddDate(1, 0, 1))
	out(phone)
}

func TestEveryDoorThrottlesAndCountsAndLetsGeneratedSecretsIn(t *testing.T) {
	p := newPilot(t)
	link, c := p.invite(), p.stranger()
	for door, try := range map[string]func(secret string) answer{
		"form": func(s string) answer { return p.stranger().post("/login", values("username", "h1@elm", "secret", s)) },
		"api":  func(s string) answer { return c.basic("h1@elm", s).get(elmAPI + "/meters/h1") },
		"ocpp": func(s string) answer { return c.basic("h1", s).get("/ocpp/elm/h1") },
		"openadr": func(s string) answer {
			return c.post(vtn+"/auth/token", values("grant_type", "client_credentials", "client_id", "h1@elm", "client_secret", s))
		},
		"invitation": func(s string) answer {
			if s == secret {
				return c.get(link)
			}
			return c.post("/join/elm.h1."+s, nil)
		},
	} {
		p.clock.Set(p.Now().Add(time.Hour))
		right := try(secret).status
		for i := range 10 {
			if status := try("wrong").status; status == right || status == 429 {
				t.Fatalf("%s: wrong try %d gets %d", door, i+1, status)
			}
		}
		if wait := try("wrong").want(429).header.Get("Retry-After"); wait != "60" {
			t.Errorf("%s: Retry-After is %q", door, wait)
		}
		try(secret).want(right)
		const line = `offpeak_sign_ins_refused_total{door=%q,throttled="%t"} %d` + "\n"
		c.get("/metrics").want(200, fmt.Sprintf(line, door, false, 10), fmt.Sprintf(line, door, true, 1))
	}
}

func TestAStrangerBehindTheSameProxyLocksNobodyOut(t *testing.T) {
	const chosenToken = "the operator's own words"
	tokenFile := filepath.Join(t.TempDir(), "token")
	if err := os.WriteFile(tokenFile, []byte(chosenToken), 0o600); err != nil {
		t.Fatal(err)
	}
	p := newPilot(t, func(c *daemon.Config) { c.HTTP.TokenFile, c.HTTP.TrustedProxies = tokenFile, "127.0.0.1" })
	phone := p.joined(password)
	signIn := func(from, username, secret string) answer {
		return p.stranger().with("X-Forwarded-For", from).post("/login", values("username", username, "secret", secret))
	}
	signIn("192.0.2.1", "h1@elm", password).want(303)
	for i := range 10 {
		forged := fmt.Sprintf("198.51.100.%d, 192.0.2.66", i)
		signIn(forged, "h1@elm", "wrong").want(403)
		signIn(forged, "operator", "wrong").want(403)
	}
	signIn("192.0.2.66", "h1@elm", password).want(429, "Too many wrong sign-ins") // a right guess must not show
	signIn("192.0.2.1", "h1@elm", password).want(303)
	phone.with("X-Forwarded-For", "192.0.2.66").get(h1Page).want(200)
	signIn("192.0.2.66", "operator", "wrong").want(429)
	signIn("192.0.2.66", "operator", chosenToken).want(303)

	p.clock.Set(p.Now().Add(time.Minute))
	signIn("192.0.2.66", "h1@elm", password).want(303)
}
