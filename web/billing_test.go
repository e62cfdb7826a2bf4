package web_test

import (
	"encoding/csv"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	cdp "github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

// sendReadings reports over MQTT, and waits until so many of the site's readings are held.
func (p *pilot) sendReadings(meter string, held int, readings ...meters.Reading) {
	p.Helper()
	client := must(meters.Dial(p.Context(), meters.Endpoint{URL: p.BrokerURL(), Password: secret}, "elm", meter, meters.Handlers{}))
	defer client.Close()
	p.check(client.Report(p.Context(), readings...))
	testenv.Eventually(p.TB, "the readings are held", func() bool { return must(p.Store().HeldCount("elm")) == held })
}

func wholeDay(date cycle.Date, kwh float64) meters.Reading {
	return meters.Reading{Start: at(date, 0), End: at(date, 24), KWh: kwh}
}

// billedPilot is on 2 November. h1 drew 10 kWh on each day of October, which costs 93.00, and has two readings held.
func billedPilot(t *testing.T) *pilot {
	p := newPilot(t)
	p.moveTo(at("2026-11-02", 12))
	p.check(p.Store().SetLabels("elm", map[string]string{"h1": "Elm Street 4"}))
	readings := []meters.Reading{wholeDay("2026-10-03", 12)}
	for day := range 31 {
		readings = append(readings, wholeDay(cycle.Date("2026-10-01").AddDays(day), 10))
	}
	p.sendReadings("h1", 2, append(readings, wholeDay("2026-10-05", 610), wholeDay("2026-10-06", -5000))...)
	return p
}

func TestHeldReadingsAndMonthsByAPI(t *testing.T) {
	p, site := billedPilot(t), "/api/v1/sites/elm"
	operator, h1 := p.operator(), p.household("h1@elm")
	type heldPage struct {
		Items []storage.HeldReading
		Next  string
	}
	first := decode[heldPage](operator.get(site + "/held-readings?limit=1"))
	held := slices.Concat(first.Items, decode[heldPage](h1.get(site+"/meters/h1/held-readings?after="+first.Next)).Items)
	slices.SortFunc(held, func(a, b storage.HeldReading) int { return a.Start.Compare(b.Start) })
	if len(held) != 2 || held[0].KWh != 610 {
		t.Fatalf("%+v are held", held)
	}
	p.household("h2@elm").get(site + "/meters/h2/held-readings").want(200).lacks("610")
	h1.get(site+"/meters/h1/corrections/2026-10-03").want(200, `"kwh":10`, `"kwh":12`)

	operator.do("POST", site+"/months/2026-11/close", "").want(422, "path.month", "not over")
	operator.do("POST", site+"/months/october/close", "").want(422, "path.month")
	operator.do("POST", site+"/months/2026-10/close", "").want(200, `"due":93`)

	review := func(body string) answer { return operator.do("POST", site+"/held-readings/review", body) }
	review(`{"decision": "accept"}`).want(422, "at least one")
	review(fmt.Sprintf(`{"decision": "accept", "ids": [%q, "unknown"]}`, held[1].ID)).want(404, "unknown")
	review(fmt.Sprintf(`{"decision": "accept", "ids": [%q]}`, held[0].ID)).want(200, `"status":"accepted"`)
	review(`{"decision": "reject", "meter": "h1"}`).want(200, "-5000").lacks("610")
	h1.get(site+"/meters/h1/statements/2026-10").want(200, `"due":93`)
	operator.get(site+"/months/2026-11/statements").want(200, `"corrections":180`, `"due":180`)
	operator.get(site+"/months").want(200, "2026-10", "2026-11")
}

func TestOnlyTheOperatorDecidesAndDownloads(t *testing.T) {
	p := billedPilot(t)
	h1 := p.household("h1@elm")
	for _, page := range []string{"readings", "bills", "statements.csv?month=2026-10", "meters/h2/statements"} {
		h1.get("/sites/elm/" + page).want(403)
	}
	h1.post("/sites/elm/readings", url.Values{"decision": {"accept"}, "meter": {"h1"}}).want(403)
	h1.post("/sites/elm/bills", url.Values{"month": {"2026-10"}}).want(403)
	h1.get("/sites/elm/meters/h1/statements?month=2026-10").want(200, "Amount due so far", "93.00 EUR", "are not billed: 2")
	h1.get("/sites/elm/meters/h1/statements?month=13").want(422, "such as 2026-03")

	// What came after the page was shown is left alone.
	seen := p.Now().Format(time.RFC3339Nano)
	p.moveTo(at("2026-11-02", 13))
	p.sendReadings("h1", 3, wholeDay("2026-10-07", -9000))
	p.operator().post("/sites/elm/readings", url.Values{"decision": {"reject"}, "meter": {"h1"}, "through": {seen}}).want(303)
	p.operator().get("/sites/elm/readings").want(200, "1 waiting", "−9,000 kWh")

	rows := must(csv.NewReader(strings.NewReader(p.operator().get("/sites/elm/statements.csv?month=2026-10").want(200).body)).ReadAll())
	cell := func(column string) string { return rows[1][slices.Index(rows[0], column)] }
	if len(rows) != 2 || cell("due") != "93.00" || cell("status") != "open" || cell("label") != "Elm Street 4" {
		t.Errorf("the download is %v", rows)
	}
}

func TestAMonthIsReviewedClosedAndPrintedInABrowser(t *testing.T) {
	p := billedPilot(t)
	b := p.browse()
	fits := func() {
		t.Helper()
		for width, scheme := range map[int64]string{1280: "light", 360: "dark"} {
			b.screen(width, scheme)
			if faults := evaluate[[]string](b, pageFaults); len(faults) > 0 {
				t.Errorf("%s, %d wide: %v", evaluate[string](b, "location.pathname"), width, faults)
			}
		}
	}
	activate := func(selector, keys, then string) {
		t.Helper()
		b.tabTo(selector)
		b.press(keys)
		b.shows(then)
	}
	b.open("/sites/elm/readings")
	b.signIn("operator", p.token())
	b.shows("It would replace 10.0 kWh")
	fits()
	activate(`[aria-label^="Reject −5,000"]`, "\r", "1 waiting")

	b.open("/sites/elm/bills")
	fits()
	activate("[name=sure]", " \t\r", "The month is closed")
	fits()
	b.open("/sites/elm/readings")
	activate(`[aria-label^="Accept 610"]`, "\r", "0 waiting")

	b.open("/sites/elm/meters/h1/statements?month=2026-11")
	b.shows("180.00 EUR")
	fits()
	b.open("/sites/elm/meters/h1/statements")
	b.shows("93.00 EUR")
	b.until(`!document.querySelector("#print").hidden`)
	fits()
	pdf := must(chromedp.Call(b.ctx, cdp.PrintToPDF, cdp.PrintToPDFParams{})).Data
	if sheets := len(regexp.MustCompile(`/Type\s*/Page\b`).FindAll(pdf, -1)); sheets != 1 {
		t.Errorf("a statement of 31 days takes %d sheets", sheets)
	}
}
