package daemon

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
)

func TestHeatingFollowsATemperatureFeedAndOutlastsItsFailure(t *testing.T) {
	t.Parallel()
	var broken atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if broken.Load() {
			http.Error(w, "no", http.StatusForbidden)
			return
		}
		_, _ = io.WriteString(w, dayFile("temperature (°F)", "2026-01-06", time.Hour, 14, 0))
	}))
	defer server.Close()
	r := newRig(t, "2026-01-05 21:00")
	r.elm().Temperature = &Feed{Source: importer.Source{URL: server.URL}}
	r.start().home("h1").ask("accepted", `{"id": "heat", "kind": "storage", "max_kw": 5, "efficiency": 1,
		"building": {"heat_loss_w_per_k": 100, "celsius": 20, "min_celsius": 20, "max_celsius": 20}}`)
	r.goTo("2026-01-05 22:00")
	broken.Store(true)
	r.downUntil("2026-01-06 22:00")
	for date, standIn := range map[cycle.Date]bool{"2026-01-06": false, "2026-01-07": true} {
		record, err := r.store.Record("elm", date, 0)
		must(t, err)
		notes := strings.Join(record.Plan.Notes, "; ")
		// From 20 °C to -10, less 3 degrees of free heat.
		if kw := record.Plan.Planned.LoadKW[40]; !near(kw, 2.7) || !near(record.Inputs.OutdoorCelsius[40], -10) || strings.Contains(notes, "temperature") != standIn {
			t.Errorf("%s is planned with %g kW at %g °C: %s", date, kw, record.Inputs.OutdoorCelsius[40], notes)
		}
	}
}
