package feed

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"offpeak/importer"
	"offpeak/internal/clock"
	"offpeak/internal/cycle"
)

const (
	today, tomorrow cycle.Date = "2026-01-05", "2026-01-06"
	token                      = "5f0c2e-hush"
)

func siteIn(zone, currency string) cycle.Site {
	site := cycle.DefaultSite()
	site.TimeZone, site.Currency, site.PriceMax = zone, currency, 3
	return site
}

var (
	berlin  = siteIn("Europe/Berlin", "EUR")
	cet     = berlin.Location()
	evening = today.At(22*time.Hour, cet)
)

func needOf(site cycle.Site, date cycle.Date) Need {
	return Need{Site: site, Date: date, RenewAfter: 10 * time.Minute, RepeatAfter: time.Minute, Insist: true}
}

func pricesAt(url string) Feed { return Feed{Source: importer.Source{URL: url}, Quantity: Prices} }

// perMWh is the mocks' price at a time. It differs by day and by hour.
func perMWh(t time.Time) float64 { return float64(10*t.UTC().Day() + t.UTC().Hour()) }

func steps(from, to time.Time, step time.Duration) (starts []time.Time) {
	for t := from; t.Before(to); t = t.Add(step) {
		starts = append(starts, t.UTC())
	}
	return starts
}

func hoursOf(first, last cycle.Date) []time.Time {
	return steps(first.Start(cet), last.AddDays(1).Start(cet), time.Hour)
}

func spell(starts []time.Time, separator string, one func(time.Time) string) string {
	var texts []string
	for _, start := range starts {
		texts = append(texts, one(start))
	}
	return strings.Join(texts, separator)
}

func csvOf(starts []time.Time, price func(time.Time) float64) string {
	return "start,EUR/MWh\n" + spell(starts, "\n", func(t time.Time) string { return fmt.Sprint(t.Format(time.RFC3339), ",", price(t)) })
}

func jsonOf(starts []time.Time) string {
	return "[" + spell(starts, ",", func(t time.Time) string {
		return fmt.Sprintf(`{"start": %q, "EUR_per_MWh": %g}`, t.Format(time.RFC3339), perMWh(t))
	}) + "]"
}

// byDay serves each day up to tomorrow at /DATE.
func byDay(w http.ResponseWriter, r *http.Request) {
	if day := cycle.Date(r.URL.Path[1:]); day <= tomorrow {
		_, _ = io.WriteString(w, csvOf(hoursOf(day, day), perMWh))
	} else {
		http.NotFound(w, r)
	}
}

// wantDay checks that a result has the mocks' prices for a day, times a factor.
func wantDay(t *testing.T, result Result, site cycle.Site, date cycle.Date, factor float64) {
	t.Helper()
	if !result.Complete || result.Err != nil || len(result.Flaws)+len(result.Assumptions) > 0 {
		t.Fatalf("complete: %v, error: %v, remarks: %q", result.Complete, result.Err, result.Remarks)
	}
	h := site.Horizon(date)
	for _, got := range within(result.Intervals, h.Start, h.FirmUntil) {
		if want := perMWh(got.Start) / 1000 * factor; got.Value < want-1e-9 || got.Value > want+1e-9 {
			t.Fatalf("got %+v, want %g", got, want)
		}
	}
}

// wire is a server in a bubble of synthetic time, which a socket cannot be.
type wire struct {
	latency time.Duration
	handler http.HandlerFunc
	asked   []string // when, and for what
}

func (w *wire) RoundTrip(r *http.Request) (*http.Response, error) {
	w.asked = append(w.asked, fmt.Sprint(time.Since(evening), " ", r.URL.Path))
	select {
	case <-time.After(w.latency):
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
	recorder := httptest.NewRecorder()
	w.handler(recorder, r)
	response := recorder.Result()
	response.Request = r
	return response, nil
}

const onWire = "http://127.0.0.1/"

// overWire runs a test from the evening on, with every request answered by w.
func overWire(t *testing.T, w *wire, test func(*testing.T, *Fetcher)) {
	defer func(usual http.RoundTripper) { http.DefaultTransport = usual }(http.DefaultTransport)
	http.DefaultTransport = w
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(evening))
		test(t, &Fetcher{Dir: t.TempDir(), Clock: clock.Real{}})
	})
}

func (w *wire) want(t *testing.T, asked string) {
	t.Helper()
	if got := strings.Join(w.asked, ", "); got != asked {
		t.Errorf("asked %s, want %s", got, asked)
	}
}

func TestRetriesBackOffAndHonourRetryAfter(t *testing.T) {
	for _, c := range []struct {
		status, failures  int
		retryAfter, asked string
	}{
		{503, 1, "2", "0s /, 2s /"},
		{503, 1, evening.Add(40 * time.Second).UTC().Format(http.TimeFormat), "0s /, 40s /"},
		{429, 1, "60", "0s /, 1m0s /"},
		{502, 9, "", "0s /, 1s /, 3s /, 7s /, 15s /"},
		{429, 9, "", "0s /, 4s /, 12s /, 28s /, 1m0s /"},
		{503, 9, "3600", "0s /"},
		{200, 1, "", "0s /, 1s /"},
		{401, 9, "", "0s /"},
	} {
		w := new(wire)
		w.handler = func(out http.ResponseWriter, _ *http.Request) {
			if len(w.asked) <= c.failures {
				out.Header().Set("Retry-After", c.retryAfter)
				out.WriteHeader(c.status)
				_, _ = io.WriteString(out, "<html>Back in a moment</html>")
				return
			}
			_, _ = io.WriteString(out, csvOf(hoursOf(today, tomorrow), perMWh))
		}
		overWire(t, w, func(t *testing.T, f *Fetcher) {
			result := f.Read(t.Context(), pricesAt(onWire), needOf(berlin, tomorrow))
			w.want(t, c.asked)
			if result.Complete != (c.failures == 1) || !result.Complete && !strings.Contains(result.Err.Error(), strconv.Itoa(c.status)) {
				t.Errorf("%+v gave %v", c, result.Err)
			}
		})
	}
}

func TestALongRetryAfterHoldsBackLaterReads(t *testing.T) {
	w := &wire{handler: func(out http.ResponseWriter, _ *http.Request) {
		out.Header().Set("Retry-After", "600")
		out.WriteHeader(http.StatusTooManyRequests)
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		for range 4 {
			f.Read(t.Context(), pricesAt(onWire+"{date}"), needOf(berlin, tomorrow))
			time.Sleep(4 * time.Minute)
		}
		w.want(t, "0s /2026-01-06, 12m0s /2026-01-06")
	})
}

func TestA429HoldsBackTheWholeServerAndA503OneURL(t *testing.T) {
	for status, asked := range map[int]string{429: "0s /a", 503: "0s /a, 0s /b"} {
		w := &wire{handler: func(out http.ResponseWriter, _ *http.Request) {
			out.Header().Set("Retry-After", "600")
			out.WriteHeader(status)
		}}
		overWire(t, w, func(t *testing.T, f *Fetcher) {
			for _, path := range []string{"a", "b"} {
				if result := f.Read(t.Context(), pricesAt(onWire+path), needOf(berlin, tomorrow)); !strings.Contains(fmt.Sprint(result.Err), strconv.Itoa(status)) {
					t.Errorf("/%s gave %v", path, result.Err)
				}
			}
			w.want(t, asked)
		})
	}
}

func TestAWaitThatIsStatedInWordsIsKept(t *testing.T) {
	w := &wire{handler: func(out http.ResponseWriter, _ *http.Request) {
		http.Error(out, `{"statusCode": 429, "message": "Rate limit is exceeded. Try again in 59 seconds."}`, http.StatusTooManyRequests)
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		f.Read(t.Context(), pricesAt(onWire), needOf(berlin, tomorrow))
		w.want(t, "0s /, 59s /")
	})
}

func TestAForecastFromBeforeTheAuctionIsReplaced(t *testing.T) {
	factor := 2.0
	w := &wire{handler: func(out http.ResponseWriter, r *http.Request) {
		day := cycle.Date(r.URL.Path[1:])
		_, _ = io.WriteString(out, csvOf(hoursOf(day, day), func(at time.Time) float64 { return factor * perMWh(at) }))
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		calendar := clock.NewManual(today.At(9*time.Hour, cet))
		f.Clock = calendar
		wantDay(t, f.Read(t.Context(), pricesAt(onWire+"{date}"), needOf(berlin, tomorrow)), berlin, tomorrow, 2)
		for _, factor = range []float64{1, 3} { // the auction's result is not asked for again
			calendar.Advance(6 * time.Hour)
			wantDay(t, f.Read(t.Context(), pricesAt(onWire+"{date}"), needOf(berlin, tomorrow)), berlin, tomorrow, 1)
		}
	})
}

func TestAURLForEachMonthGivesTheLookAheadAtTheMonthsEnd(t *testing.T) {
	w := &wire{handler: func(out http.ResponseWriter, r *http.Request) {
		first := cycle.Date(r.URL.Path[1:] + "-01")
		starts := steps(first.Start(cet), first.Start(cet).AddDate(0, 1, 0), time.Hour)
		_, _ = io.WriteString(out, strings.Replace(csvOf(starts, perMWh), "EUR/MWh", "load_kw", 1))
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		f.Clock = clock.NewManual(cycle.Date("2026-01-30").At(22*time.Hour, cet))
		result := f.Read(t.Context(), Feed{Source: importer.Source{URL: onWire + "{yyyy}-{mm}"}}, needOf(berlin, "2026-01-31"))
		if missing := berlin.Missing(result.Intervals, "2026-02-01"); missing > 0 || !result.Complete {
			t.Errorf("the look-ahead lacks %s: %v", missing, result.Err)
		}
		w.want(t, "0s /2026-01, 0s /2026-02")
	})
}

func TestASlowServerIsAskedOnceForEachDay(t *testing.T) {
	for latency, asked := range map[time.Duration]string{
		7 * time.Second:  "0s /2026-01-06, 7s /2026-01-07",
		90 * time.Second: "0s /2026-01-06, 1m30s /2026-01-07",
	} {
		w := &wire{latency: latency, handler: byDay}
		overWire(t, w, func(t *testing.T, f *Fetcher) {
			var sites sync.WaitGroup
			for range 3 {
				sites.Go(func() {
					wantDay(t, f.Read(t.Context(), pricesAt(onWire+"{date}"), needOf(berlin, tomorrow)), berlin, tomorrow, 1)
				})
			}
			sites.Wait()
			w.want(t, asked)
		})
	}
}

func TestAServerThatHangsCostsOneTimeout(t *testing.T) {
	w := &wire{latency: time.Hour}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		result := f.Read(t.Context(), pricesAt(onWire+"{date}"), needOf(berlin, tomorrow))
		if result.Err == nil || time.Since(evening) != 2*time.Minute {
			t.Errorf("got %v after %s", result.Err, time.Since(evening))
		}
	})
}

func TestASiteEastOfItsMarketNeedsTheDayBefore(t *testing.T) {
	w, helsinki := &wire{handler: byDay}, siteIn("Europe/Helsinki", "EUR")
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		wantDay(t, f.Read(t.Context(), pricesAt(onWire+"{date}"), needOf(helsinki, tomorrow)), helsinki, tomorrow, 1)
		w.want(t, "0s /2026-01-06, 0s /2026-01-05, 0s /2026-01-07")
	})
}

func TestWhatWasFetchedOutlastsWorseAnswersAndRestarts(t *testing.T) {
	whole := csvOf(hoursOf(today, tomorrow), perMWh)
	answer := whole
	w := &wire{handler: func(out http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(out, answer) }}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		zeros := csvOf(hoursOf(tomorrow, tomorrow), func(time.Time) float64 { return 0 })
		for _, answer = range []string{whole, csvOf(hoursOf(today, today), perMWh), zeros, "<html>Maintenance</html>", "bad,key\n" + token + ",x"} {
			restarted := &Fetcher{Dir: f.Dir, Clock: f.Clock}
			result := restarted.Read(t.Context(), pricesAt(onWire+"?key="+token), needOf(berlin, tomorrow))
			if strings.Contains(fmt.Sprint(result.Err), token) {
				t.Error(result.Err)
			}
			result.Err = nil
			wantDay(t, result, berlin, tomorrow, 1)
			time.Sleep(10 * time.Minute)
		}
		files, _ := filepath.Glob(filepath.Join(f.Dir, "*"))
		if text, _ := os.ReadFile(files[0]); len(w.asked) != 5 || len(files) != 1 || strings.Contains(string(text), token) {
			t.Errorf("%d requests left %v, with %.200s", len(w.asked), files, text)
		}

		answer = whole
		if err := os.Truncate(files[0], 100); err != nil {
			t.Fatal(err)
		}
		wantDay(t, f.Read(t.Context(), pricesAt(onWire+"?key="+token), needOf(berlin, tomorrow)), berlin, tomorrow, 1)
	})
}

func TestZerosArePlaceholdersOnlyForAWholeDayBesideOtherPrices(t *testing.T) {
	midnight := tomorrow.Start(cet)
	for _, c := range []struct {
		name, zone  string
		from, until time.Duration // the zeros, from tomorrow's start
		placeholder bool
	}{
		{"tomorrow", "", 0, 24 * time.Hour, true},
		{"the market's tomorrow in Finland", "Europe/Helsinki", 0, 24 * time.Hour, true},
		{"the market's tomorrow in Portugal", "Europe/Lisbon", 0, 24 * time.Hour, true},
		{"a sunny day", "", 0, 19 * time.Hour, false},
		{"a windy evening, and the day after", "", 22 * time.Hour, 48 * time.Hour, false},
		{"everything", "", -24 * time.Hour, 48 * time.Hour, false},
	} {
		path := filepath.Join(t.TempDir(), "spot.csv")
		text := csvOf(hoursOf(today, tomorrow.AddDays(1)), func(at time.Time) float64 {
			if since := at.Sub(midnight); since >= c.from && since < c.until {
				return 0
			}
			return perMWh(at)
		})
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		site := siteIn(cmp.Or(c.zone, "Europe/Berlin"), "EUR")
		result := (&Fetcher{Clock: clock.NewManual(evening)}).Read(t.Context(), Feed{Source: importer.Source{Path: path}, Quantity: Prices}, needOf(site, tomorrow))
		if result.Err != nil || result.Zeros != c.placeholder || result.Complete == c.placeholder {
			t.Errorf("with zeros for %s: complete %v, zeros %v, %v", c.name, result.Complete, result.Zeros, result.Err)
		}
	}
}

func TestAFeedWithNothingButTomorrowsZerosIsNotOut(t *testing.T) {
	w := &wire{handler: func(out http.ResponseWriter, _ *http.Request) {
		_, _ = io.WriteString(out, csvOf(hoursOf(tomorrow, tomorrow), func(time.Time) float64 { return 0 }))
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		if result := f.Read(t.Context(), pricesAt(onWire), needOf(berlin, tomorrow)); result.Complete || !result.Zeros {
			t.Errorf("complete %v, zeros %v, %v", result.Complete, result.Zeros, result.Err)
		}
	})
}

func TestALinkWithoutTLSIsFollowedWithIt(t *testing.T) {
	w := &wire{handler: func(out http.ResponseWriter, r *http.Request) {
		switch r.URL.String() {
		case "https://127.0.0.1/":
			fmt.Fprintf(out, `{"next": "http://127.0.0.1/2", "results": %s}`, jsonOf(hoursOf(today, today)))
		case "https://127.0.0.1/2":
			fmt.Fprintf(out, `{"next": null, "results": %s}`, jsonOf(hoursOf(tomorrow, tomorrow)))
		}
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		wantDay(t, f.Read(t.Context(), pricesAt("https://127.0.0.1/"), needOf(berlin, tomorrow)), berlin, tomorrow, 1)
	})
}

func TestPages(t *testing.T) {
	const size = 47 // the last page has one record, which alone has no length
	all := hoursOf(today, tomorrow)
	elsewhere := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("another server was asked") }))
	defer elsewhere.Close()
	for _, c := range []struct{ first, last, link, total, by, flaw string }{
		{first: `{"count": 48, "next": "?page=2", "results": JSON}`, last: `{"count": 48, "next": null, "results": JSON}`},
		{first: `{"data": JSON, "links": {"next": {"href": "/more?page=2"}}}`, last: `{"data": JSON, "links": {}}`},
		{first: `{"total": 48, "records": JSON}`, last: `{"total": 48, "records": JSON}`, by: "offset=47"},
		{first: `JSON`, last: `JSON`, total: "48", by: "offset=47"},
		{first: `{"page": 1, "total": 48, "data": JSON}`, last: `{"page": 2, "total": 48, "data": JSON}`},
		{first: `{"page": 0, "totalPages": 2, "data": JSON}`, last: `{"page": 1, "totalPages": 2, "data": JSON}`, by: "page=1"},
		{first: `{"count": 47, "total_pages": 2, "data": JSON}`, last: `{"count": 1, "total_pages": 2, "data": JSON}`},
		{first: `{"count": 47, "has_more": true, "data": JSON}`, last: `{"count": 1, "has_more": false, "data": JSON}`, by: "offset=47"},
		{first: `{"next": "/gone", "results": JSON}`, flaw: "paging stopped after page 1: the server answered 404"},
		{first: `{"meta": {"next_page": 2}, "data": JSON}`, last: `{"meta": {"next_page": null}, "data": JSON}`},
		{first: `JSON`, last: `JSON`, link: `</?page=1>; rel="first", </?page=2>; rel="next"`},
		{first: `CSV`, last: `CSV`, link: `</?page=2>; rel=next`},
		{first: `{"next": "` + elsewhere.URL + `", "results": JSON}`, flaw: "paging stopped after page 1: the next page is on another server"},
		{first: `{"next": "?page=1", "results": JSON}`, flaw: "paging stopped after page 1: the next page does not go on"},
		{first: `{"next_cursor": "abc", "results": JSON}`, last: `{"error": "no offsets"}`, by: "offset=47", flaw: "paging stopped"},
		{first: `{"total": 48, "records": JSON}`, last: `{"records": []}`, by: "offset=47", flaw: "paging stopped after page 1, with 47 of 48 records"},
	} {
		failed := false
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/gone" {
				http.NotFound(w, r)
				return
			}
			text, starts := c.first, all[:size]
			if r.URL.RawQuery == cmp.Or(c.by, "page=2") {
				text, starts = c.last, all[size:]
			} else {
				w.Header().Set("Link", c.link)
				w.Header().Set("X-Total-Count", c.total)
			}
			if len(starts) == 1 && !failed || r.Header.Get("X-Key") != token {
				failed = true
				w.WriteHeader(http.StatusBadGateway)
			}
			_, _ = strings.NewReplacer("JSON", jsonOf(starts), "CSV", csvOf(starts, perMWh)).WriteString(w, text)
		}))
		feed := pricesAt(server.URL)
		feed.Headers = map[string]string{"X-Key": token}
		result := (&Fetcher{Clock: clock.NewManual(evening), FirstPause: time.Millisecond}).Read(t.Context(), feed, needOf(berlin, tomorrow))
		server.Close()
		flaws := strings.Join(result.Flaws, "; ")
		if whole := c.flaw == ""; !strings.Contains(flaws, c.flaw) || whole != (flaws == "") || whole != (len(result.Intervals) == 48) || len(result.Intervals) < size {
			t.Errorf("%s: %d values, warnings %q, error %v", c.first, len(result.Intervals), flaws, result.Err)
		}
	}
}

func TestPagesThatRunBackForYearsEndAtToday(t *testing.T) {
	w := &wire{handler: func(out http.ResponseWriter, r *http.Request) {
		page, _ := strconv.Atoi(r.URL.Path[1:])
		starts := hoursOf(tomorrow.AddDays(-page), tomorrow.AddDays(-page))
		slices.Reverse(starts)
		fmt.Fprintf(out, `{"count": 99999, "next": "/%d", "results": %s}`, page+1, jsonOf(starts))
	}}
	overWire(t, w, func(t *testing.T, f *Fetcher) {
		wantDay(t, f.Read(t.Context(), pricesAt(onWire), needOf(berlin, tomorrow)), berlin, tomorrow, 1)
		w.want(t, "0s /, 0s /1")
	})
}

func TestAReaderThatHangsOrPanicsIsOnlyAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stalled := make(chan struct{})
		defer close(stalled)
		for want, read := range map[string]func(){"took over 1m0s": func() { <-stalled }, "a bug": func() { panic("a bug") }} {
			_, err := guarded(t.Context(), func() (*importer.Series, error) { read(); return new(importer.Series), nil })
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	})
}
