package daemon

import (
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/internal/admin"
	"offpeak/meters"
	"offpeak/test/testenv"
)

func TestAWholeNight(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.elm().Method, r.elm().SlotMinutes = "auto", 60
	r.start()
	var homes []*home
	for i := range 6 {
		h := r.home(fmt.Sprint("h", i))
		h.ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-07 07:00", 14))
		homes = append(homes, h)
	}
	homes[0].ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-07 07:00", 14)) // a repeat
	if receipt := homes[0].ask(meters.Rejected, car("big", "2026-01-06 18:00", "2026-01-06 20:00", 26)); !strings.HasPrefix(receipt.Reason, "energy_kwh") {
		t.Errorf("the reason %q does not name the field", receipt.Reason)
	}

	r.manual.Set(at("2026-01-05 22:00")) // the daemon's own loop must notice
	loadKW, first := map[int64]float64{}, meters.Prices{}
	for _, h := range homes {
		run := h.onlyRun("2026-01-06.1")
		wantServed(t, run, "2026-01-06 18:00", "2026-01-07 07:00", 14)
		_, first = h.heard()
		cost := 0.0
		for i, kw := range run.PowerKW {
			slot := run.Start.Add(time.Duration(i) * time.Hour)
			loadKW[slot.Unix()] += kw
			cost += kw * first.Prices[int(slot.Sub(first.Prices[0].Start).Hours())].Value
		}
		if !near(cost, run.Cost) {
			t.Errorf("the run costs %g at the published prices, but says %g", cost, run.Cost)
		}
	}
	if peak := slices.Max(slices.Collect(maps.Values(loadKW))); peak > 21 {
		t.Errorf("the peak is %g kW, of 42 with no plan", peak)
	}
	if from, to := first.Prices[0].Start, first.Prices[len(first.Prices)-1].End; !from.Equal(at("2026-01-05 22:00")) ||
		!to.Equal(at("2026-01-07 12:00")) || !first.FirmUntil.Equal(at("2026-01-07 00:00")) || first.Fallback != "" {
		t.Errorf("prices run from %s to %s, firm until %s, with fallback %q", from, to, first.FirmUntil, first.Fallback)
	}

	late := r.home("late")
	late.ask(meters.Accepted, dishes("2026-01-06 08:00", "2026-01-06 16:00"))
	wantServed(t, late.onlyRun("2026-01-06.1"), "2026-01-06 08:00", "2026-01-06 16:00", 3)

	r.goTo("2026-01-06 22:00")
	for _, h := range homes {
		schedule, second := h.await("2026-01-07.1")
		if len(schedule.Devices) == 1 { // else it has finished
			wantServed(t, schedule.Devices[0], "2026-01-06 18:00", "2026-01-07 07:00", 14)
		}
		for i, ceiling := range first.Prices[24:] {
			if price := second.Prices[i]; !price.Start.Equal(ceiling.Start) || price.Value > ceiling.Value {
				t.Fatalf("%+v became %+v", ceiling, price)
			}
		}
	}

	r.goTo("2026-01-07 08:00")
	must(t, late.Report(t.Context(), meters.Reading{Start: at("2026-01-06 07:00"), End: at("2026-01-06 17:00"), KWh: 3}))
	testenv.Eventually(t, "the reading is settled", func() bool {
		settled := command(r, admin.Settlements, admin.Query{Site: "elm"})
		return len(settled) == 1 && settled[0].Meter == "late" && near(settled[0].FlatBill, 0.90) && settled[0].Bill <= 0.90+1e-9
	})
	r.wantPlans("2026-01-07.1 2026-01-06.1 2026-01-05.1")
}

func TestPricesGoOutWithNoRequestsAndKeepUpWithTheClock(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:10").start()
	h := r.home("h1")
	for _, step := range []struct{ now, plan, from, firm, to string }{
		{"2026-01-05 12:10", "2026-01-05.1", "2026-01-05 12:00", "2026-01-06 00:00", "2026-01-06 12:00"},
		{"2026-01-05 12:15", "2026-01-05.1", "2026-01-05 12:15", "2026-01-06 00:00", "2026-01-06 12:00"},
		{"2026-01-05 22:00", "2026-01-06.1", "2026-01-05 22:00", "2026-01-07 00:00", "2026-01-07 12:00"},
	} {
		r.manual.Set(at(step.now))
		testenv.Eventually(t, fmt.Sprintf("prices are %+v", step), func() bool {
			_, p := h.heard()
			return p.Plan == step.plan && p.Currency == "EUR" && p.FirmUntil.Equal(at(step.firm)) &&
				p.Prices[0].Start.Equal(at(step.from)) && p.Prices[len(p.Prices)-1].End.Equal(at(step.to))
		})
	}
}

func TestClockChangesKeepEverySlotAndFireCronOnce(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		eve, day, next string
		slots          int
	}{{"2026-03-28", "2026-03-29", "2026-03-30", 92}, {"2026-10-24", "2026-10-25", "2026-10-26", 100}} {
		r := newRig(t, c.eve+" 02:30")
		r.elm().Cron = "30 2 * * *"
		r.start().downUntil(c.day + " 00:00")
		h, starts := r.home("h1"), map[int64]bool{}
		h.ask(meters.Accepted, car("ev", c.day+" 00:00", c.day+" 07:00", 10))
		_, prices := h.await(c.day + ".1")
		for _, price := range prices.Prices {
			if price.Start.Before(prices.FirmUntil) {
				starts[price.Start.Unix()] = true
			}
		}
		if len(starts) != c.slots {
			t.Errorf("%s has %d distinct slots, want %d", c.day, len(starts), c.slots)
		}
		for range 30 { // five hours
			r.manual.Advance(10 * time.Minute)
			r.settle()
		}
		r.wantPlans(c.next + ".1 " + c.day + ".1")
	}
}

func TestAMissedRunIsMadeUpOnce(t *testing.T) {
	t.Parallel()
	for back, plans := range map[string]string{
		"2026-01-05 22:05": "2026-01-06.1 2026-01-05.1",
		"2026-01-06 03:00": "2026-01-06.1 2026-01-05.1",
		"2026-01-09 23:00": "2026-01-10.1 2026-01-05.1",
	} {
		r := newRig(t, "2026-01-05 21:59").start()
		r.home("h1").ask(meters.Accepted, car("ev", "2026-01-06 00:00", "2026-01-10 07:00", 14))
		r.downUntil(back)
		r.wantFault(faultMissedRun)
		run := r.home("h1").onlyRun(plans[:12])
		wantServed(t, run, max(back, "2026-01-06 00:00"), "2026-01-10 07:00", 14)
		r.downUntil(back)
		r.wantPlans(plans)
	}
}

func TestARequestThatDowntimeOutlastsIsReported(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	r.home("h1").ask(meters.Accepted, car("ev", "2026-01-08 00:00", "2026-01-08 07:00", 21))
	r.downUntil("2026-01-08 06:00")
	r.wantFault(faultMissedRequest)
	wantServed(t, r.home("h1").onlyRun("2026-01-08.1"), "2026-01-08 06:00", "2026-01-08 07:00", 7)
	if missed := command(r, admin.Rejections, admin.Query{Site: "elm"}); len(missed) != 1 || missed[0].ID != "ev" {
		t.Errorf("listed %+v", missed)
	}
}

func TestARestartAtNightKeepsTheSchedule(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 22:00").start()
	h := r.home("h1")
	h.ask(meters.Accepted, car("ev", "2026-01-05 22:00", "2026-01-06 07:00", 56))
	before := h.onlyRun("2026-01-06.1")
	r.downUntil("2026-01-06 01:00")
	after := r.home("h1").onlyRun("2026-01-06.1")
	wantServed(t, after, "2026-01-05 22:00", "2026-01-06 07:00", 56)
	if !slices.Equal(before.PowerKW, after.PowerKW) || !before.Start.Equal(after.Start) {
		t.Errorf("%+v became %+v", before, after)
	}
}

func TestARequestWaitsForItsDay(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	h := r.home("h1")
	h.ask(meters.Accepted, dishes("2026-01-08 14:00", "2026-01-08 20:00"))
	for now, plan := range []string{"2026-01-06.1", "2026-01-07.1"} {
		r.goTo(fmt.Sprintf("2026-01-0%d 22:00", 5+now))
		if schedule, _ := h.await(plan); len(schedule.Devices) > 0 {
			t.Errorf("plan %s has %+v", plan, schedule.Devices)
		}
	}
	r.downUntil("2026-01-07 22:00")
	wantServed(t, r.home("h1").onlyRun("2026-01-08.1"), "2026-01-08 14:00", "2026-01-08 20:00", 3)
}

func TestAStandingRequestRunsEveryNightAcrossAClockChange(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-10-23 12:00").start()
	h := r.home("h1")
	h.ask(meters.Accepted, `{"id": "ev", "kind": "preemptive", "energy_kwh": 12, "max_kw": 7,
		"repeat": {"days": ["sat", "sun"], "earliest": "18:00", "deadline": "07:00"}}`)
	for _, night := range []struct{ planned, plan, start string }{
		{"2026-10-23 22:00", "2026-10-24.1", "2026-10-24T16:00:00Z"},
		{"2026-10-24 22:00", "2026-10-25.1", "2026-10-25T17:00:00Z"},
	} {
		r.goTo(night.planned)
		if run := h.onlyRun(night.plan); run.Start.UTC().Format(time.RFC3339) != night.start || !near(energyKWh(run), 12) {
			t.Errorf("plan %s has %+v", night.plan, run)
		}
	}
}

func TestChangeAndCancelReachTheRetainedSchedule(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	h := r.home("h1")
	h.ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-07 07:00", 14))
	h.ask(meters.Accepted, dishes("2026-01-06 08:00", "2026-01-06 16:00"))
	plan := r.planNow()
	h.ask(meters.Accepted, car("ev", "2026-01-06 19:00", "2026-01-07 06:00", 7))
	h.ask(meters.Cancelled, `{"id": "dishes", "cancel": true}`)
	h.Close()
	wantServed(t, r.home("h1").onlyRun(plan.ID), "2026-01-06 19:00", "2026-01-07 06:00", 7)
}

func TestPlanningAgainKeepsFirmPricesAndWhatHasStarted(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.elm().Method, r.elm().SlotMinutes = "auto", 30
	r.start()
	h := r.home("h1")
	h.ask(meters.Accepted, dishes("2026-01-05 23:30", "2026-01-06 06:00"))
	r.home("h2").ask(meters.Accepted, car("ev", "2026-01-06 18:00", "2026-01-06 23:00", 14))
	byHand := r.planNow()
	r.goTo("2026-01-05 22:00") // the nightly run still takes place
	started := h.onlyRun("2026-01-06.2").Start
	r.manual.Set(started.Add(10 * time.Minute))
	r.home("h3").ask(meters.Accepted, car("ev", "2026-01-06 00:00", "2026-01-06 09:00", 14))
	again := r.planNow()
	if run := h.onlyRun(again.ID); !run.Start.Equal(started) {
		t.Errorf("the cycle moved from %s to %s", started, run.Start)
	}
	stored, err := r.store.Plan("elm", "2026-01-06", 0)
	must(t, err)
	if !slices.Equal(stored.Prices[:48], byHand.Prices[:48]) {
		t.Errorf("firm prices %v became %v", byHand.Prices[:48], stored.Prices[:48])
	}
}

// Each zone gets a process of its own, since setting time.Local races with every goroutine that reads a clock.
func TestTheHostsZoneMakesNoDifference(t *testing.T) {
	t.Parallel()
	const resultVariable = "OFFPEAK_TEST_PUBLISHED"
	if path := os.Getenv(resultVariable); path != "" {
		writeFile(t, path, time.Local.String()+"\n"+publishedOnAClockChange(t))
		return
	}
	var published []string
	for _, zone := range []string{"UTC", "Europe/Berlin"} {
		path := filepath.Join(t.TempDir(), "published")
		cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
		cmd.Env = append(os.Environ(), "TZ="+zone, resultVariable+"="+path)
		if output, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("in %s: %v\n%s", zone, err, output)
		}
		result, err := os.ReadFile(path)
		must(t, err)
		payloads, inZone := strings.CutPrefix(string(result), zone+"\n")
		if !inZone {
			t.Fatalf("the process did not run in %s: %.40s", zone, result)
		}
		published = append(published, payloads)
	}
	if published[0] != published[1] {
		t.Errorf("in UTC:\n%s\nin Berlin:\n%s", published[0], published[1])
	}
}

// publishedOnAClockChange returns the prices and a schedule for the night on which the clocks go back.
func publishedOnAClockChange(t *testing.T) string {
	r := newRig(t, "2026-10-24 21:00")
	r.elm().Method, r.elm().SlotMinutes = "auto", 60
	r.start()
	for _, meter := range []string{"h1", "h2"} {
		_, err := r.Submit("elm", meter, []byte(car("ev", "2026-10-25 00:00", "2026-10-25 07:00", 14)))
		must(t, err)
	}
	r.manual.Set(at("2026-10-24 22:00").Local())
	r.settle()
	r.wantPlans("2026-10-25.1 2026-10-24.1")
	prices, _ := r.Prices("elm")
	schedule, _ := r.Schedule("elm", "h1")
	return string(prices.To("elm").Payload) + string(schedule.To("elm", "h1").Payload)
}

func TestRetentionKeepsThePlannedDaysAskedFor(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 22:00")
	r.setup.RetentionDays = 3
	r.start()
	for day := 6; day <= 10; day++ {
		r.goTo(fmt.Sprintf("2026-01-%02d 22:00", day))
	}
	r.wantPlans("2026-01-11.1 2026-01-10.1 2026-01-09.1 2026-01-08.1")
	r.goTo("2036-01-01 12:00") // a wrong clock costs one day of history, not all
	r.wantPlans("2036-01-01.1 2026-01-11.1 2026-01-10.1")
}

func TestAFirstStartAfterTheCronTimeLeavesTomorrowOpen(t *testing.T) {
	t.Parallel()
	for cron, plans := range map[string]string{"0 22 * * *": "2026-01-05.1", "*/10 * * * *": "2026-01-06.1 2026-01-05.1"} {
		r := newRig(t, "2026-01-05 22:35")
		r.elm().Cron = cron
		r.start().wantPlans("2026-01-05.1")
		r.goTo("2026-01-05 22:40")
		r.wantPlans(plans)
	}
}

func TestACatchUpPlanHasTheRequestsThatTheBrokerQueued(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 21:00")
	broker := r.useMosquitto()
	r.start().Close()
	publish := exec.Command(testenv.Program(t, "mosquitto_pub"), "-q", "1", "-L", broker.URL+"/offpeak/v1/elm/meters/h1/request",
		"-m", car("ev", "2026-01-06 18:00", "2026-01-07 07:00", 14))
	must(t, publish.Run())
	r.manual.Set(at("2026-01-05 22:05"))
	plans, err := r.start().Store().Plans("elm", "", "", 1)
	if must(t, err); plans[0].ID != "2026-01-06.1" || plans[0].Devices != 1 {
		t.Errorf("plan %s has %d devices", plans[0].ID, plans[0].Devices)
	}
}
