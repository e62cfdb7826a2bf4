package daemon

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"offpeak/importer"
	"offpeak/meters"
	"offpeak/test/testenv"
)

// dayFile is a day of values that rise by step with each row.
func dayFile(column, day string, length time.Duration, first, step float64) string {
	text := "start,end," + column + "\n"
	for i := range int(24 * time.Hour / length) {
		start := at(day + " 00:00").Add(time.Duration(i) * length)
		text += fmt.Sprintf("%s,%s,%.4f\n", start.Format(time.RFC3339), start.Add(length).Format(time.RFC3339), first+float64(i)*step)
	}
	return text
}

func spotFile(day string, first float64) string {
	return dayFile("price_per_kwh", day, time.Hour, first, 0.01)
}

func writeFile(t *testing.T, path, text string) string {
	t.Helper()
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestFeedsAreReadBeforeEachRun(t *testing.T) {
	t.Parallel()
	r, folder := newRig(t, "2026-01-05 22:00"), t.TempDir()
	writeFile(t, filepath.Join(folder, "a.csv"), spotFile("2026-01-06", -0.02))
	load := writeFile(t, filepath.Join(t.TempDir(), "load.csv"), dayFile("load_kw", "2026-01-06", 15*time.Minute, 10, 1))
	r.elm().Spot, r.elm().BaseLoad = &Feed{Source: importer.Source{Path: folder}}, &Feed{Source: importer.Source{Path: load}}
	r.elm().OtherLoad = &Feed{Value: new(-3.0)}
	plan, err := r.start().store.Plan("elm", "2026-01-06", 0)
	must(t, err)
	if !near(plan.Spot[3], -0.02) || plan.Spot[8] != 0 || !near(plan.BaseLoadKW[5], 15) || !near(plan.OtherLoadKW[120], -3) || len(plan.Notes) > 0 {
		t.Errorf("planned on spot %v, base load %v, other load %v: %v", plan.Spot[:9], plan.BaseLoadKW[:6], plan.OtherLoadKW[120], plan.Notes)
	}

	writeFile(t, filepath.Join(folder, "b.csv"), spotFile("2026-01-07", 0.05))
	r.goTo("2026-01-06 12:00")
	if plan := r.planNow(); !near(plan.Spot[0], 0.05) || plan.SpotStandIn {
		t.Errorf("the new file was not used: %v, %v", plan.Spot[0], plan.Notes)
	}
}

func TestQuarterHourlySpotPricesOnAnHourlySite(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	path := writeFile(t, filepath.Join(t.TempDir(), "spot.csv"), dayFile("price_per_kwh", "2026-01-06", 15*time.Minute, 0, 0.002))
	r.elm().SlotMinutes, r.elm().Spot = 60, &Feed{Source: importer.Source{Path: path}}
	if plan := r.start().planNow(); !near(plan.Spot[1], 0.011) {
		t.Errorf("the second hour costs %g, want the mean of its quarters", plan.Spot[1])
	}
}

func TestLateSpotPricesGetAStatedStandIn(t *testing.T) {
	t.Parallel()
	const key = "a-key-for-nobody-else"
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.URL.Path != "/2026-01-06" || request.URL.Query().Get("key") != key {
			http.NotFound(w, request)
			return
		}
		_, _ = io.WriteString(w, spotFile("2026-01-06", 0.04))
	}))
	defer server.Close()
	r := newRig(t, "2026-01-05 22:00")
	r.elm().Spot = &Feed{Source: importer.Source{URL: server.URL + "/{date}?key=" + key}}
	h := r.start().home("h1")
	h.ask(meters.Accepted, dishes("2026-01-07 14:00", "2026-01-07 20:00"))
	if _, prices := h.await("2026-01-06.1"); prices.StandIn != "" {
		t.Errorf("a day with prices is marked %q", prices.StandIn)
	}

	r.goTo("2026-01-06 22:00")
	r.wantFault(faultSpotLate)
	if _, prices := h.await("2026-01-07.1"); !strings.Contains(prices.StandIn, "the same times of 2026-01-06") {
		t.Errorf("prices are marked %q", prices.StandIn)
	}

	server.Close()
	if plan := r.planNow(); !plan.SpotStandIn || !near(plan.Spot[4], 0.05) {
		t.Errorf("with the server gone: spot %v, %v", plan.Spot[4], plan.Notes)
	}
	r.wantFault(faultFeed)
	if strings.Contains(r.logged.String(), key) {
		t.Error("the URL's key was logged")
	}
}

func TestAReaderThatHangsOrPanicsIsOnlyAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stalled := make(chan struct{})
		defer close(stalled)
		for want, read := range map[string]func(){"took over 1m0s": func() { <-stalled }, "a bug": func() { panic("a bug") }} {
			_, err := withinFeedTimeout(t.Context(), func(context.Context) (*importer.Series, error) { read(); return new(importer.Series), nil })
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	})
}

func TestSpotPricesInAnotherCurrencyAreNotUsed(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 22:00")
	path := writeFile(t, filepath.Join(t.TempDir(), "spot.csv"), dayFile("Price (DKK/MWh)", "2026-01-06", time.Hour, 700, 1))
	r.elm().Spot = &Feed{Source: importer.Source{Path: path}}
	r.start().wantFault(faultFeed)
	if err := r.setup.CheckFeeds(t.Context(), r.Now()); err == nil || !strings.Contains(err.Error(), "sites[0].spot: its prices are in DKK") {
		t.Errorf("got %v", err)
	}
}

func TestBaseLoadIsForecastFromReadings(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-06 12:00").start()
	for _, meter := range []string{"h1", "h2"} {
		must(t, r.home(meter).Report(t.Context(),
			meters.Reading{Start: at("2026-01-05 00:00"), End: at("2026-01-05 12:00"), KWh: 6},
			meters.Reading{Start: at("2026-01-05 12:00"), End: at("2026-01-06 00:00"), KWh: 24}))
		testenv.Eventually(t, "the readings are stored", func() bool {
			stored, _ := r.store.Readings("elm", meter, "", "")
			return len(stored) == 2
		})
	}
	if plan := r.planNow(); !near(plan.BaseLoadKW[0], 1) || !near(plan.BaseLoadKW[60], 4) {
		t.Errorf("base load is %g kW at night and %g by day, want 1 and 4", plan.BaseLoadKW[0], plan.BaseLoadKW[60])
	}
}
