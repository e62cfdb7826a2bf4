package daemon

import (
	"math"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/test/testenv"
)

func TestANightWithContractsAndACompetitor(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	site := r.elm()
	site.Method, site.SlotMinutes, site.PeakCost = "auto", 60, 5 // no kW earns what it adds to the peak
	site.ContractedKW, site.CompetitorPrice = cycle.Daily{"00:00": 4}, cycle.Daily{"00:00": site.PriceMax}
	h := r.start().home("h")
	h.ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-06 22:00", 14))
	if receipt := h.ask(meters.Rejected, dishes("2026-01-06 18:00", "2026-01-06 22:00")); !strings.HasPrefix(receipt.Reason, "contracted_kw") {
		t.Errorf("the reason %q does not name the limit", receipt.Reason)
	}
	r.goTo("2026-01-05 22:00")
	run := h.onlyRun("2026-01-06.1")
	wantServed(t, run, "2026-01-06 18:00", "2026-01-06 22:00", 14)
	if !run.Shared || run.PowerKW[0] > 4 || math.Abs(run.CompetitorCost-14*site.PriceMax) > 1e-6 || !near(run.Cost, run.CompetitorCost) {
		t.Errorf("got %+v, want at most 4 kW, all from the competitor", run)
	}
}

func TestMethodMustSupportTheMarket(t *testing.T) {
	config, err := LoadConfig(filepath.Join(testenv.Root(), "configs", "markets.yaml"))
	must(t, err)
	site := config.Sites[0]
	site.Method = "dh"
	if err := site.validate(); err == nil || !strings.Contains(err.Error(), "dh: needs incentives") {
		t.Errorf("got %v", err)
	}
}
