package web_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp/kb"
)

func (b browser) signIn(username, secret string) {
	b.Helper()
	b.until(`document.activeElement.id == "username"`)
	b.press(username + "\t" + secret + "\r")
	b.shows("Sign out")
}

// pageFaults lists what is wrong with the page at the present size and scheme.
const pageFaults = `(() => {
	const faults = [];
	if (document.documentElement.scrollWidth > innerWidth) faults.push("it scrolls sideways");
	const dark = parseInt(getComputedStyle(document.body).backgroundColor.slice(4)) < 128;
	if (dark != matchMedia("(prefers-color-scheme: dark)").matches) faults.push("it ignores the colour scheme");
	for (const input of document.querySelectorAll("input:not([type=hidden]), select"))
		if (!input.labels.length && !input.ariaLabel) faults.push(input.name + " has no label");
	for (const figure of document.querySelectorAll("figure.chart")) {
		const canvas = figure.querySelector("canvas");
		const pixels = canvas?.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data ?? [];
		let coloured = 0; // axes and grid are grey, and series are not
		for (let i = 0; i < pixels.length; i += 4) coloured += pixels[i + 3] > 128 && Math.abs(pixels[i] - pixels[i + 2]) > 80;
		if (coloured < 20) faults.push(figure.firstChild.textContent + " is blank");
	}
	if (/NaN|undefined|%!|<no value>/.test(document.body.innerText)) faults.push("it shows a broken value");
	return faults;
})()`

func TestEveryPageFitsAPhoneAndADesktopInLightAndDark(t *testing.T) {
	p := newPilot(t, anonymous)
	p.submit("h1", car(strings.Repeat("long", 16)))
	p.planCars()
	must(p.Submit("elm", "h1", []byte(strings.Repeat("x", 200))))
	p.moveTo(at(tomorrow, 18))
	p.report(at(tomorrow, 17), 5)
	b := p.browse()
	for width, scheme := range map[int64]string{1280: "light", 360: "dark"} {
		b.screen(width, scheme)
		for page, charts := range map[string]int{
			"/": 2, "/login": 0, "/sites/elm": 2, "/sites/oak?date=2020-01-01": 0, "/sites/elm/history": 2, "/sites/elm/meters": 0,
			"/sites/elm/what-if": 0, "/sites/elm/frontier": 0, h1Page: 1, h1Page + "?change=car": 1,
		} {
			b.open(page)
			b.until(fmt.Sprint(`document.querySelectorAll("canvas").length == `, charts))
			if faults := evaluate[[]string](b, pageFaults); len(faults) > 0 {
				t.Errorf("%s, %d wide and %s: %v", page, width, scheme, faults)
			}
		}
	}
}

func TestAHouseholdAddsChangesAndCancelsByKeyboard(t *testing.T) {
	p := newPilot(t)
	b := p.browse()
	b.screen(360, "light")
	b.open("/")
	b.signIn("h1@elm", secret)

	b.tabTo("#request summary")
	b.press("\r")
	b.tabTo("#id")
	b.press("dishes\t" + kb.ArrowRight + "\t2000\t90\r")
	b.shows("if that is in watts")
	b.until(`document.activeElement.id == "power_kw"`)
	b.press(kb.End + strings.Repeat(kb.Backspace, 3) + "\r")
	b.shows("Runs today 12:00–13:30")

	b.tabTo(`[aria-label="Change dishes"]`)
	b.press("\r")
	b.shows("Change dishes")
	b.tabTo("#duration_minutes")
	b.press("60\r")
	b.shows("Runs today 12:00–13:00")
	if got := p.request("dishes"); got.PowerKW != 2 || got.DurationMinutes != 60 || !got.Deadline.Equal(at(tomorrow, 7)) {
		t.Errorf("the daemon has %+v", got)
	}

	b.tabTo(`[aria-label="Cancel dishes"]`)
	b.press("\r")
	b.shows("Nothing is planned")
	b.tabTo("#connect summary")
	b.press("\r")
	b.tabTo(`[name=enabled]`)
	b.press(" ")
	b.shows(discoveryPrefix)
}

func TestAnOperatorPlansWatchesAndStudiesByKeyboard(t *testing.T) {
	p := newPilot(t)
	p.submit("h1", car("car"))
	b := p.browse()
	b.screen(1280, "light")
	b.open("/sites/elm")
	b.signIn("operator", p.token())
	b.tabTo("button.primary")
	b.press("\r")
	b.shows("Plan 2026-10-25.1")

	// The page follows the daemon with no reload, and the focus stays on a link that was swapped.
	b.tabTo("#timeline a")
	evaluate[bool](b, "window.sameDocument = true")
	p.submit("h2", car("van"))
	b.shows("h2 van")
	b.until(`window.sameDocument && document.activeElement.matches("#timeline a") && document.querySelectorAll("canvas").length == 2`)

	b.tabTo(".plot")
	b.press(kb.Home + kb.ArrowRight)
	b.shows("25 Oct, 00:15")
	b.press("\t\r")
	b.until(`document.querySelector(".values table").rows.length == 1 + 100`)

	b.open("/sites/elm/what-if")
	b.tabTo("#peak_cost")
	b.press("0\r")
	b.shows("Sun 25 Oct 2026 with peak_cost 0")
	b.until(pageFaults + ".length == 0 && document.querySelectorAll('canvas').length == 2")

	b.open("/sites/elm/frontier")
	b.tabTo("#peak_costs")
	b.press("0, 0,5\r")
	b.until(`document.querySelectorAll("#result .scroll tbody tr").length == 2 && document.querySelector("canvas") && ` + pageFaults + ".length == 0")

	b.open("/")
	p.Close()
	b.shows("The daemon does not answer")
}
