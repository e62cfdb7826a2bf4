package web_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/meters"
	"offpeak/test/testenv"
	"offpeak/web/internal/query"
)

func (p *pilot) wantListed(filter, want string) {
	p.Helper()
	var got []string
	for _, m := range decode[page[query.Meter]](p.operator().get(elmAPI + "/meters?" + filter)).Items {
		got = append(got, strings.TrimSpace(m.ID+" "+m.Label))
	}
	if strings.Join(got, ", ") != want {
		p.Errorf("%s lists %q, want %s", filter, got, want)
	}
}

func TestOnlyADevicesOwnRequestsCountAsHeard(t *testing.T) {
	p := newPilot(t)
	person := p.stranger()
	person.post("/login", url.Values{"username": {"h1@elm"}, "secret": {secret}}).want(303)
	person.post(h1Page+"/requests", carForm()).want(303)
	person.get(elmAPI + "/meters/h1/schedule").want(200)
	p.operator().with("Content-Type", "application/json").do(http.MethodPost, elmAPI+"/meters/h2/requests", car("van")).want(200)
	p.wantListed("silent=true", "h1, h2")

	p.household("h1@elm").get(elmAPI + "/meters/h1/schedule").want(200)
	p.wantListed("silent=true", "h2")
	p.moveTo(at(tomorrow, 12)) // 25 hours later
	p.wantListed("state=silent&connected=no", "h1")
	p.operator().get("/").want(200, "homes silent")
	p.operator().get("/sites/elm/meters?state=never").want(200, "1 silent, 1 never heard", "/meters/h2").lacks("/meters/h1")
	p.operator().get(elmAPI+"/meters?state=quiet").want(422, "query.state")

	p.stranger().post("/openadr3/3.1.0/auth/token", url.Values{"grant_type": {"client_credentials"}, "client_id": {"h1@elm"}, "client_secret": {secret}}).want(200)
	p.revoke("h2")
	p.wantListed("silent=true", "")
	p.operator().get(elmAPI+"/status").want(200, `"state":"running"`)
}

func TestEnrolmentByAPITakesAllOrNone(t *testing.T) {
	p := newPilot(t)
	c := p.operator().with("Content-Type", "application/json")
	enrol := func(body string) answer { return c.do(http.MethodPost, elmAPI+"/meters", body) }
	enrol(`{"meters": [{"meter": "h3"}, {"meter": "h1"}]}`).want(422, "h1@elm has a login already", "body.meters")
	enrol(`{"meters": [{"meter": "h3"}, {"meter": "h3"}]}`).want(422, "named twice")
	enrol(`{"meters": [{"meter": "h3@oak"}]}`).want(422, "not this site")
	enrol(`{"meters": [{"meter": "h3", "label": "`+strings.Repeat("x", 201)+`"}]}`).want(422, "at most 200")
	p.wantListed("", "h1, h2")

	login := decode[admin.Enrolled](enrol(`{"meters": [{"meter": "h3", "label": " Ødegård\n2b "}], "invite": true}`)).Logins[0]
	must(meters.Dial(p.Context(), meters.Endpoint{URL: p.BrokerURL(), Password: login.Secret}, "elm", "h3", meters.Handlers{})).Close()
	p.stranger().get(strings.TrimPrefix(login.Invitation, p.HTTPURL())).want(200, "h3")
	enrol(`{"meters": [{"meter": "h3"}], "replace": true}`).want(200).lacks(login.Secret)
	p.wantListed("find=%C3%B8deg", "h3 Ødegård 2b")

	p.household("h1@elm").do(http.MethodPut, elmAPI+"/meters/h1/label", `{"label": "mine"}`).want(403)
	p.household("h1@elm").post(h1Page+"/label", url.Values{"label": {"mine"}}).want(403)
	c.do(http.MethodPut, elmAPI+"/meters/h4/label", `{"label": "nobody"}`).want(404)
	c.do(http.MethodPut, elmAPI+"/meters/h3/label", `{"label": ""}`).want(200).lacks("label")
	c.do(http.MethodPut, elmAPI+"/meters/h1/label", `{"label": "<b>bold"}`).want(200)
	c.get("/sites/elm/meters").want(200, "&lt;b&gt;bold").lacks("<b>bold")
}

// fits checks the page on a phone and a desktop. With SCREENSHOTS set, it leaves pictures in that folder.
func (b browser) fits(name string) {
	b.Helper()
	for width, scheme := range map[int64]string{1280: "light", 360: "dark"} {
		b.screen(width, scheme)
		if faults := evaluate[[]string](b, pageFaults); len(faults) > 0 {
			b.Errorf("%s, %d wide: %v", name, width, faults)
		}
		if dir := os.Getenv("SCREENSHOTS"); dir != "" {
			picture := must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))
			if err := os.WriteFile(filepath.Join(dir, fmt.Sprintf("%s-%d.png", name, width)), picture, 0o600); err != nil {
				b.Fatal(err)
			}
		}
	}
}

func TestAnOperatorEnrolsHomesAndTestsTheWebhook(t *testing.T) {
	hook := testenv.StartWebhook(t)
	p := newPilot(t, func(config *daemon.Config) { config.Alerts.URL = hook.URL })
	b := p.browse()
	b.open("/sites/elm/enrol")
	b.signIn("operator", p.token())
	b.fits("enrol")
	b.tabTo("#meter")
	b.press("h3\tThe corner house\r")
	b.shows("1 home enrolled")
	b.until(`document.querySelector("svg.qr")`)
	b.fits("enrolled")
	shown := evaluate[string](b, `document.querySelectorAll(".logins code")[1].textContent`)
	defer must(meters.Dial(p.Context(), meters.Endpoint{URL: p.BrokerURL(), Password: shown}, "elm", "h3", meters.Handlers{})).Close()

	submitList := func() {
		b.tabTo("form[enctype] button")
		b.press("\r")
	}
	b.open("/sites/elm/enrol")
	b.tabTo("#list")
	b.press("h4, Elm Street 4, second floor, at the far end of the yard\rh5\rh1")
	submitList()
	b.shows("h1@elm has a login already")
	b.fits("refused")
	b.until(`document.activeElement.id == "list"`)
	evaluate[string](b, `list.value = list.value.replace("h1", "")`)
	submitList()
	b.shows("2 homes enrolled")

	list, dir := "Meter;Name\r\n", t.TempDir()
	for i := range 60 {
		list += fmt.Sprintf("m%02d;M\xfcller %d\r\n", i, i) // as a German Excel saves it
	}
	p.check(os.WriteFile(filepath.Join(dir, "homes.csv"), []byte(list), 0o600))
	b.open("/sites/elm/enrol")
	b.do(chromedp.SetUploadFiles("#file", []string{filepath.Join(dir, "homes.csv")}))
	submitList()
	b.shows("60 homes enrolled")
	saved := b.download("#download", filepath.Join(dir, "elm-logins.csv"))
	if rows := must(csv.NewReader(strings.NewReader(saved)).ReadAll()); len(rows) != 61 || rows[60][4] != "Müller 59" || !p.AuthenticateMeter("elm", "m59", rows[60][3]) {
		t.Errorf("the download is %s", saved)
	}

	p.Hear("elm", "h4")
	p.moveTo(at(tomorrow, 13))
	b.open("/sites/elm/meters")
	b.shows("65 in all, 1 connected, 1 silent, 63 never heard")
	b.fits("meters")
	b.tabTo(`[href$="/h5/label"]`)
	b.press("\r")
	b.shows("Label of h5")
	b.fits("label")
	b.tabTo("#label")
	b.press("The mill\r")
	b.shows("The mill")

	b.open("/")
	b.fits("sites")
	b.tabTo("a.badge")
	b.press("\r")
	b.shows("1 home has gone silent")
	for status, text := range map[int]string{http.StatusGone: "The webhook answered 410", http.StatusOK: "took the test message"} {
		hook.Answer(status)
		b.tabTo("button.primary")
		b.press("\r")
		b.shows(text)
		b.until(fmt.Sprintf("!document.documentElement.outerHTML.includes(%q)", testenv.WebhookSecret))
		b.fits(fmt.Sprint("alerts-", status))
	}
	if taken := hook.Taken(); len(taken) != 1 || taken[0].Event != "test" {
		t.Errorf("the webhook took %+v", taken)
	}
}

// download follows a link by keyboard, and returns the file that the browser saves at path.
func (b browser) download(link, path string) string {
	b.Helper()
	settings := cdpbrowser.SetDownloadBehaviorParams{Behavior: cdpbrowser.SetDownloadBehaviorBehaviorAllow, DownloadPath: filepath.Dir(path)}
	must(chromedp.Call(b.ctx, cdpbrowser.SetDownloadBehavior, settings))
	b.tabTo(link)
	b.press("\r")
	testenv.Eventually(b, "the download is saved", func() bool { info, err := os.Stat(path); return err == nil && info.Size() > 0 })
	return string(must(os.ReadFile(path)))
}
