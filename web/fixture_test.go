package web_test

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/test/testenv"
	"offpeak/web"
)

const (
	today    = cycle.Date("2026-10-24")
	tomorrow = cycle.Date("2026-10-25")     // the clocks go back, so it has 100 slots
	secret   = "M3TERSECRET4FROM5GENERATOR" // a chosen one would cost each test slow hashes
)

var berlin = must(time.LoadLocation("Europe/Berlin"))

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// at returns a time by the clocks of Berlin.
func at(date cycle.Date, hour float64) time.Time {
	return date.At(time.Duration(hour*float64(time.Hour)), berlin)
}

// pilot is a daemon with the sites elm and oak, at noon today.
type pilot struct {
	testing.TB
	*daemon.Daemon
	config daemon.Config
	clock  *clock.Manual
}

func newSite(id string) daemon.SiteConfig {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.PeakCost, site.DelayCost, site.Effort = id, "Europe/Berlin", 0.30, 0.50, 0.002, 0.01
	return daemon.SiteConfig{Site: site}
}

// newPilot needs logins, and has the meters h1 and h2 at each site.
func newPilot(tb testing.TB, changes ...func(*daemon.Config)) *pilot {
	tb.Helper()
	p := &pilot{TB: tb, config: daemon.DefaultConfig(), clock: clock.NewManual(at(today, 12))}
	p.config.DataDir, p.config.MQTT.Listen, p.config.HTTP.Listen = tb.TempDir(), testenv.FreeAddress(tb), "127.0.0.1:0"
	p.config.Sites = []daemon.SiteConfig{newSite("elm"), newSite("oak")}
	for _, change := range changes {
		change(&p.config)
	}
	p.start(solver.InProcess{})
	if !p.config.MQTT.Anonymous {
		var logins []admin.Login
		for _, site := range p.config.Sites {
			for _, id := range []string{"h1", "h2"} {
				logins = append(logins, admin.Login{Meter: admin.Meter{Site: site.ID, ID: id}, Secret: secret})
			}
		}
		command(p, admin.AddMeters, admin.Enrolment{Logins: logins})
	}
	return p
}

func anonymous(config *daemon.Config) { config.MQTT.Anonymous = true }

func (p *pilot) restartWith(s solver.Solver) {
	p.Helper()
	p.Close()
	p.start(s)
}

func (p *pilot) start(s solver.Solver) {
	p.Helper()
	d, err := daemon.Start(p.Context(), p.config, daemon.Options{Clock: p.clock, Log: slog.New(slog.DiscardHandler), Solver: s, Handler: web.New})
	p.check(err)
	p.Cleanup(d.Close)
	p.Daemon = d
	for _, site := range p.config.Sites {
		testenv.Eventually(p.TB, "the site is connected", func() bool { return must(d.Status(site.ID)).Connected })
	}
	p.check(d.Sync(p.Context()))
}

func (p *pilot) check(err error) {
	p.Helper()
	if err != nil {
		p.Fatal(err)
	}
}

func (p *pilot) moveTo(t time.Time) {
	p.Helper()
	p.clock.Set(t)
	p.check(p.Sync(p.Context()))
}

func command[In, Out any](p *pilot, c control.Command[In, Out], in In) {
	p.Helper()
	p.check(admin.With(p.config.DataDir, admin.Running, func(client *control.Client) error {
		_, err := c.Call(p.Context(), client, in)
		return err
	}))
}

func (p *pilot) revoke(meter string) {
	p.Helper()
	command(p, admin.RevokeMeters, []admin.Meter{{Site: "elm", ID: meter}})
}

func (p *pilot) token() string {
	return strings.TrimSpace(string(must(os.ReadFile(filepath.Join(p.config.DataDir, "operator.token")))))
}

// car is a request for 14 kWh tomorrow evening.
func car(id string) string {
	return fmt.Sprintf(`{"id":%q,"kind":"preemptive","earliest":%q,"deadline":%q,"energy_kwh":14,"max_kw":7}`,
		id, at(tomorrow, 17).Format(time.RFC3339), at(tomorrow, 24).Format(time.RFC3339))
}

func (p *pilot) submit(meter, payload string) {
	p.Helper()
	if receipt := must(p.Submit("elm", meter, []byte(payload))); receipt.Status == cycle.Rejected {
		p.Fatalf("%s was rejected: %s", payload, receipt.Reason)
	}
}

// planCars plans a tomorrow in which the cars of h1 and h2 compete for the evening.
func (p *pilot) planCars() cycle.Plan {
	p.Helper()
	p.submit("h1", car("car"))
	p.submit("h2", car("van"))
	return must(p.PlanNow(p.Context(), "elm"))
}

// report sends h1's reading of one hour over MQTT.
func (p *pilot) report(from time.Time, kWh float64) {
	p.Helper()
	meter := must(meters.Dial(p.Context(), meters.Endpoint{URL: p.BrokerURL(), Password: secret}, "elm", "h1", meters.Handlers{}))
	defer meter.Close()
	p.check(meter.Report(p.Context(), meters.Reading{Start: from, End: from.Add(time.Hour), KWh: kWh}))
	testenv.Eventually(p.TB, "the reading is stored", func() bool { return must(p.Store().Meter("elm", "h1")).LastReading.After(from) })
}

// client keeps cookies, and does not follow redirects.
type client struct {
	p      *pilot
	http   *http.Client
	header http.Header
}

func (p *pilot) stranger() client {
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return client{p, &http.Client{Jar: must(cookiejar.New(nil)), CheckRedirect: stay}, http.Header{}}
}

func (p *pilot) operator() client { return p.stranger().with("Authorization", "Bearer "+p.token()) }

func (p *pilot) household(username string) client {
	c := p.stranger()
	(&http.Request{Header: c.header}).SetBasicAuth(username, secret)
	return c
}

func (c client) with(name, value string) client {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

type answer struct {
	testing.TB
	request string
	status  int
	header  http.Header
	body    string
}

func (c client) do(method, path, body string) answer {
	c.p.Helper()
	r := must(http.NewRequestWithContext(c.p.Context(), method, c.p.HTTPURL()+path, strings.NewReader(body)))
	r.Header, r.Host = c.header.Clone(), c.header.Get("Host")
	response, err := c.http.Do(r)
	c.p.check(err)
	defer response.Body.Close()
	return answer{c.p.TB, method + " " + path, response.StatusCode, response.Header, string(must(io.ReadAll(response.Body)))}
}

func (c client) get(path string) answer {
	c.p.Helper()
	return c.do(http.MethodGet, path, "")
}

func (c client) post(path string, form url.Values) answer {
	c.p.Helper()
	return c.with("Content-Type", "application/x-www-form-urlencoded").do(http.MethodPost, path, form.Encode())
}

// want checks the status, and that the body has each of the texts.
func (a answer) want(status int, texts ...string) answer {
	a.Helper()
	if a.status != status {
		a.Fatalf("%s: got status %d, want %d\n%s", a.request, a.status, status, a.body)
	}
	for _, text := range texts {
		if !strings.Contains(a.body, text) {
			a.Fatalf("%s: %q is not in\n%s", a.request, text, a.body)
		}
	}
	return a
}

func (a answer) lacks(text string) {
	a.Helper()
	if strings.Contains(a.body, text) {
		a.Fatalf("%s: %q is in\n%s", a.request, text, a.body)
	}
}

func (a answer) leadsTo(location string) {
	a.Helper()
	if got := a.want(http.StatusSeeOther).header.Get("Location"); got != location {
		a.Fatalf("%s: leads to %s, want %s", a.request, got, location)
	}
}

func decode[T any](a answer) (value T) {
	a.Helper()
	if err := json.Unmarshal([]byte(a.want(http.StatusOK).body), &value); err != nil {
		a.Fatalf("%s: %v\n%s", a.request, err, a.body)
	}
	return value
}
