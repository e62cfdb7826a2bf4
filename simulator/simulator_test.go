package simulator

import (
	"context"
	"io"
	"log/slog"
	"math"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/solver"
	"offpeak/test/testenv"
)

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func mustMatch(t *testing.T, text string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(pattern).MatchString(text) {
			t.Errorf("no %q in:\n%s", pattern, text)
		}
	}
}

func quietly(tb testing.TB) Surroundings {
	return Surroundings{Log: slog.New(slog.NewTextHandler(tb.Output(), &slog.HandlerOptions{Level: slog.LevelError})), Solver: solver.InProcess{}}
}

func smallDemo(tb testing.TB, first cycle.Date) Demo {
	homes := neighbourhood.Default()
	homes.Homes, homes.Cars = 12, 1
	homes.Late, homes.Offline, homes.Disobedient = 0.2, 0.2, 0.2
	return Demo{Neighbourhood: homes, First: first, Days: 2, Effort: 0.01, Surroundings: quietly(tb)}
}

func TestDemoServesEveryMannerAcrossAClockChangeAndRepeats(t *testing.T) {
	var first, second strings.Builder
	must(t, smallDemo(t, "2026-10-24").Run(t.Context(), &first))
	mustMatch(t, first.String(),
		`[1-9] late, [1-9] offline at night, [1-9] disobedient`,
		`Requests +\d\d+ accepted, 0 rejected; \d\d+ served in full by their deadline, 0 not`,
		`Schedules +\d\d+ audited by their meters, 0 faulty`,
		`Peak on Sun 2026-10-25`)
	must(t, smallDemo(t, "2026-10-24").Run(t.Context(), &second))
	if first.String() != second.String() {
		t.Errorf("two runs differ:\n%s\n%s", &first, &second)
	}
}

// cars is a street of homes that each plug in for 14 kWh from 18:00 to 07:00, with power cheap after midnight.
func cars(manners ...neighbourhood.Manner) scene {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.Effort = "elm", "UTC", 0.3, 0.01
	sc := scene{site: site, first: "2026-01-14", readEvery: time.Hour}
	sc.spot = func(t time.Time) float64 { return 0.2 * float64(t.Hour()/6%4) / 3 }
	request := car
	request.Earliest, request.Deadline, request.EnergyKWh, request.DelayCost = hour(18), hour(31), 14, new(0.001)
	for _, manner := range manners {
		h := Play{Site: site, Announced: true}.home(string(manner), []cycle.Request{request})
		h.manner = manner
		sc.homes = append(sc.homes, h)
	}
	return sc
}

func TestEachMannerDoesWhatItSays(t *testing.T) {
	sc := cars(neighbourhood.Punctual, neighbourhood.Late, neighbourhood.Offline, neighbourhood.Disobedient)
	s, err := openStage(t.Context(), sc, quietly(t))
	must(t, err)
	defer s.close()
	must(t, s.runUntil(t.Context(), hour(30), nil))
	if connected := s.fleet[2].client != nil; connected || len(s.fleet[2].unsent) != 11 {
		t.Errorf("at 06:00 the offline meter is connected: %t, and holds %d readings", connected, len(s.fleet[2].unsent))
	}
	must(t, s.runUntil(t.Context(), hour(36), nil))
	must(t, s.awaitReadings(t.Context()))

	for _, h := range sc.homes {
		readings, err := s.daemon.Store().Readings("elm", h.id, "", "")
		must(t, err)
		var eveningKWh, nightKWh float64
		for _, r := range readings {
			if r.Start.Before(hour(24)) {
				eveningKWh += r.KWh
			} else {
				nightKWh += r.KWh
			}
		}
		if h.manner == neighbourhood.Disobedient {
			eveningKWh, nightKWh = nightKWh, eveningKWh
		}
		// The prices were not made for the late one, so its cheapest run may be anywhere.
		if len(readings) != 48 || math.Abs(eveningKWh+nightKWh-14) > 0.01 || eveningKWh != 0 && h.manner != neighbourhood.Late {
			t.Errorf("%s: %d readings, with %v kWh at the wrong time and %v at the right one", h.id, len(readings), eveningKWh, nightKWh)
		}
		requests, err := s.daemon.Store().Requests("elm", h.id, "", "")
		must(t, err)
		if len(requests) != 1 || requests[0].Time.Equal(hour(17)) != (h.manner == neighbourhood.Late) {
			t.Errorf("%s asked %+v", h.id, requests)
		}
	}
	if s.tally.faults > 0 || s.tally.served != 4 {
		t.Errorf("%d faults, %d served", s.tally.faults, s.tally.served)
	}
}

func TestAMeterCatchesAScheduleThatIsNotItsCheapest(t *testing.T) {
	around := quietly(t)
	around.Log = slog.New(slog.DiscardHandler)
	s, err := openStage(t.Context(), cars(neighbourhood.Punctual), around)
	must(t, err)
	defer s.close()
	// The daemon goes on planning for the patient home that it was told about.
	s.fleet[0].jobs[0].DelayCost = new(0.1)
	must(t, s.runUntil(t.Context(), hour(0), nil))
	if s.tally.err() == nil {
		t.Error("a night's wait at 0.1 an hour passed the audit")
	}
}

func TestWatchServesItsHandlerAndMovesOn(t *testing.T) {
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	demo, urls, done := smallDemo(t, "2026-01-14"), make(chan string, 1), make(chan error, 1)
	demo.Days = 1
	watch := Watch{
		Listen: "127.0.0.1:0", Pace: time.Millisecond, Ready: func(url string) { urls <- url },
		Handler: func(_ context.Context, d *daemon.Daemon) http.Handler {
			return http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
				_, _ = io.WriteString(w, d.Now().Format(time.DateOnly))
			})
		},
	}
	go func() { done <- demo.Watch(ctx, watch, io.Discard) }()
	select {
	case err := <-done:
		t.Fatal(err)
	case url := <-urls:
		testenv.Eventually(t, "the clock has gone on to the next day", func() bool {
			response, err := http.Get(url)
			must(t, err)
			defer response.Body.Close()
			today, _ := io.ReadAll(response.Body)
			return string(today) >= "2026-01-15"
		})
	}
	stop()
	must(t, <-done)
}

func logPlay(t *testing.T) Play {
	sc := cars()
	spot := &importer.Series{}
	for h := range 48 {
		spot.Intervals = append(spot.Intervals, importer.Interval{Start: hour(h), End: hour(h + 1), Value: sc.spot(hour(h))})
	}
	session := func(meter string, from, to int, kwh float64, problem string) importer.Request {
		return importer.Request{Meter: meter, ID: "1", Kind: "preemptive", Earliest: hour(from), Deadline: hour(to), EnergyKWh: kwh, Problem: problem}
	}
	sc.site.PeakCost, sc.site.DelayCost = 0.5, 0.001
	return Play{
		Site: sc.site, Spot: spot, MaxKW: 7, First: sc.first, Days: 1, Surroundings: quietly(t),
		Requests: []importer.Request{
			session("the-day-before", -6, 7, 10, ""),
			session("hurried", 10, 12, 26, ""),
			session("open-ended", 11, 0, 5, "no plug-out"),
			session("a", 18, 31, 14, ""),
			session("b", 18, 31, 14, ""),
			{Meter: "b", ID: "2", Kind: "nonpreemptive", Earliest: hour(13), Deadline: hour(15), ProfileKW: []float64{2, 1}, StepMinutes: 60},
		},
	}
}

func TestPlayAccountsForEveryRequest(t *testing.T) {
	var out strings.Builder
	must(t, logPlay(t).Run(t.Context(), &out))
	mustMatch(t, out.String(),
		`5 for 62.00 kWh: 3 for 31.00 kWh served in full by their deadline, 2 for 31.00 kWh listed`,
		`hurried, request 1, 26.00 kWh from 2026-01-14 10:00\n.*drew 14.00 kWh.*at most 14 kWh fit`,
		`open-ended.*\n +no plug-out`,
		`Energy drawn, kWh +45.0 +45.0`,
		`Peak on Wed 2026-01-14, kW +14.0 +7.0 +-50.0 %`)
}

func TestPlayServesChargeNowUpToItsDeadlineAndAddsUpUselessRows(t *testing.T) {
	p, comes := logPlay(t), hour(18).Add(7*time.Minute+time.Second/4)
	p.Requests = []importer.Request{
		{Meter: "a", ID: "ev", Kind: "preemptive", Earliest: comes, Deadline: comes.Add(20 * time.Minute), EnergyKWh: 2.25, ChargeNow: true},
		{Meter: "b", ID: "wash", Kind: "nonpreemptive", Earliest: comes, Deadline: comes.Add(21 * time.Minute), ProfileKW: []float64{3}, StepMinutes: 20, ChargeNow: true},
		{Meter: "c", ID: "dry", Kind: "nonpreemptive", Earliest: comes, Deadline: hour(22), Problem: "it needs profile_kw"},
	}
	var out strings.Builder
	must(t, p.Run(t.Context(), &out))
	mustMatch(t, out.String(), `3 for 3.25 kWh: 2 for 3.25 kWh served`)
}

func TestPlayRefusesWhatItCannotPlay(t *testing.T) {
	for want, change := range map[string]func(*Play){
		"no spot prices from 2026-01-16":    func(p *Play) { p.Days = 3 },
		"the first is on 2026-01-13":        func(p *Play) { p.First = "2026-01-15" },
		"at most 400 kW, not 7400":          func(p *Play) { p.MaxKW = 7400 },
		"days must be from 1 to 366, not 0": func(p *Play) { p.Days = 0 },
	} {
		p := logPlay(t)
		change(&p)
		if err := p.Run(t.Context(), io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestPlayADayInTrondheim(t *testing.T) {
	list, err := importer.ReadRequests(testenv.Shared(t, "data/charging/norway-trondheim-apartments-2018-2020.csv"), importer.Options{})
	must(t, err)
	p := logPlay(t)
	p.Spot, err = importer.ReadPrices(testenv.Shared(t, "data/prices/nordpool-elspot-2019-hourly.csv"), importer.Options{Column: "Tr.heim"})
	must(t, err)
	p.Requests, p.First, p.MaxKW, p.Site.TimeZone = list.Requests, "2019-11-05", 7.2, "Europe/Oslo"
	var out strings.Builder
	must(t, p.Run(t.Context(), &out))
	mustMatch(t, out.String(), `38 for 491.81 kWh: 36 for 455.14 kWh served`, `Highest peak, kW +82.5 +[\d.]+ +-[1-9]\d\.\d %`)
}
