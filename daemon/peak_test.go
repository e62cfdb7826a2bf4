package daemon

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/test/testenv"
)

// monthlyRig is on a Monday morning. The month's peak costs 3.75 a kW, and 02:00 to 04:00 is 0.10 cheaper.
func monthlyRig(t *testing.T) *rig {
	r, prices := newRig(t, "2026-01-05 11:00"), "start,price_eur_per_kwh\n"
	for hour := at("2026-01-05 00:00"); hour.Before(at("2026-01-09 00:00")); hour = hour.Add(time.Hour) {
		price := 0.15
		if hour.Hour() == 2 || hour.Hour() == 3 {
			price = 0.05
		}
		prices += fmt.Sprintf("%s,%g\n", hour.Format(time.RFC3339), price)
	}
	path := filepath.Join(t.TempDir(), "spot.csv")
	must(t, os.WriteFile(path, []byte(prices), 0o600))
	site := r.elm()
	site.PeakPeriod, site.PeakCost, site.Method, site.Effort, site.Spot = cycle.PerMonth, 3.75, "auto", 0.05, &Feed{Source: importer.Source{Path: path}}
	return r
}

// fastCar takes up to 11 kW, and at least an hour.
func fastCar(id, earliest, deadline string, kwh float64) string {
	return strings.Replace(car(id, earliest, deadline, kwh), `"max_kw": 7`, fmt.Sprintf(`"max_kw": %g`, min(kwh, 11)), 1)
}

func TestTuesdayFillsUpToMondaysPeak(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		scheduledKW            float64
		meteredKW              []float64
		soFarKW, wantTuesdayKW float64
	}{
		"scheduled high":      {11, nil, 11, 11},
		"scheduled low":       {1, nil, 1, 2.75},
		"metered high":        {0, []float64{11}, 11, 11},
		"metered low":         {0, []float64{1}, 1, 2.75},
		"scheduled, but idle": {11, []float64{1}, 1, 2.75},
		"corrected":           {0, []float64{11, 1}, 1, 2.75},
		"held":                {1, []float64{11000}, 1, 2.75},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := monthlyRig(t).start()
			if c.scheduledKW > 0 {
				r.home("h1").ask("accepted", fastCar("monday", "2026-01-05 12:00", "2026-01-05 13:00", c.scheduledKW))
			}
			r.goTo("2026-01-05 14:00")
			meter := r.plainMeter("h1")
			for _, kw := range c.meteredKW {
				meter.send(map[bool]string{true: "held"}[kw > 1000], hoursJSON("2026-01-05 12:00", 1, kw))
			}
			r.downUntil("2026-01-05 15:00")
			h := r.home("h1")
			h.ask("accepted", fastCar("tuesday", "2026-01-06 00:00", "2026-01-06 08:00", 22))
			plan := r.planNow()
			schedule, _ := h.await(plan.ID)
			peakKW := slices.Max(schedule.Devices[len(schedule.Devices)-1].PowerKW)
			if !near(plan.MonthPeak.SoFarKW, c.soFarKW) || !near(peakKW, c.wantTuesdayKW) {
				t.Errorf("Tuesday peaks at %g kW after %+v, want %g after %g", peakKW, plan.MonthPeak, c.wantTuesdayKW, c.soFarKW)
			}
		})
	}
}

func TestLoadAboveTheFeedersLimitIsTold(t *testing.T) {
	t.Parallel()
	r := monthlyRig(t)
	hook := r.useWebhook()
	r.elm().PeakCost, r.elm().FeederLimitKW = 0, 6
	h := r.start().home("h1")
	awaitState := func(state string) {
		t.Helper()
		s, err := r.site("elm")
		must(t, err)
		testenv.Eventually(t, "the site is "+state, func() bool { return s.status().State == state })
	}
	h.ask("accepted", fastCar("car", "2026-01-06 00:00", "2026-01-06 08:00", 22))
	if peakKW := slices.Max(h.onlyRun(r.planNow().ID).PowerKW); peakKW > 6+1e-5 {
		t.Errorf("the car draws %g kW", peakKW)
	}
	r.wantAlerts(hook, "running")

	r.plainMeter("h2").send("", hoursJSON("2026-01-05 10:00", 1, 9))
	awaitState("over its limit")
	r.wantAlerts(hook, "over its limit", "began feeder_limit")
	r.goTo("2026-01-05 13:00")
	awaitState("running")
	r.wantAlerts(hook, "running", "began feeder_limit", "ended feeder_limit")

	h.ask("accepted", fastCar("hurry", "2026-01-05 15:00", "2026-01-05 16:00", 10))
	r.goTo("2026-01-05 13:20")
	awaitState("over its limit")
	r.wantAlerts(hook, "over its limit", "began feeder_limit", "ended feeder_limit", "began feeder_limit")
}
