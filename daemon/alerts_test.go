package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/admin"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

func (r *rig) useWebhook() *testenv.Webhook {
	hook := testenv.StartWebhook(r.t)
	r.setup.Alerts.URL = hook.URL
	return hook
}

// wantAlerts waits until nothing is left to send, and checks the site's state and all that the webhook has taken.
func (r *rig) wantAlerts(hook *testenv.Webhook, state string, want ...string) {
	r.t.Helper()
	s, err := r.site("elm")
	must(r.t, err)
	if got := s.status().State; got != state {
		r.t.Errorf("the site is shown as %q, want %q", got, state)
	}
	s.composeAlerts()
	s.alerts.retryNow()
	testenv.Eventually(r.t, "every alert is delivered", func() bool {
		s.alerts.mu.Lock()
		defer s.alerts.mu.Unlock()
		return len(s.alerts.ledger.Waiting) == 0
	})
	var got []string
	for _, a := range hook.Taken() {
		got = append(got, strings.TrimSpace(a.Event+" "+a.Fault+" "+a.Subject))
	}
	if !slices.Equal(got, want) {
		r.t.Fatalf("the webhook took %q, want %q", got, want)
	}
}

// failingSolver makes every plan a fallback while the switch that it returns is on.
func (r *rig) failingSolver() *atomic.Bool {
	var failing atomic.Bool
	r.options.Solver = solver.Func(func(ctx context.Context, job solver.Job) (*grid.Plan, error) {
		if failing.Load() {
			return nil, errors.New("it choked on h1")
		}
		return solver.InProcess{}.Solve(ctx, job)
	})
	return &failing
}

func TestAFallbackIsRetriedAndToldOnceAcrossRestarts(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	hook, failing := r.useWebhook(), r.failingSolver()
	r.start().wantAlerts(hook, "running")

	hook.Answer(http.StatusServiceUnavailable)
	failing.Store(true)
	r.planNow()
	testenv.Eventually(t, "the alert is tried again unasked", func() bool { return len(hook.Tries()) >= 2 })
	r.wantFault(faultWebhook)
	if trouble := command(r, admin.Status, admin.None{})[0].Trouble; trouble.Undelivered != 1 || !strings.Contains(trouble.WebhookError, "503") {
		t.Errorf("the status says %+v", trouble)
	}
	r.Close()
	hook.Answer(http.StatusOK)
	r.start().wantAlerts(hook, "fallback", "began fallback")
	if tries := hook.Tries(); tries[0].ID != tries[len(tries)-1].ID || tries[0].Site != "elm" ||
		tries[0].Text != "Offpeak, site elm: plan 2026-01-06.1 is a fallback: the solver failed; the base case goes out" {
		t.Errorf("the tries were %+v", tries)
	}

	r.downUntil("2026-01-05 22:00") // which makes another fallback
	r.wantAlerts(hook, "fallback", "began fallback")
	failing.Store(false)
	r.planNow()
	r.wantAlerts(hook, "running", "began fallback", "ended fallback")
	if strings.Contains(r.logged.String(), testenv.WebhookSecret) {
		t.Error("the webhook's URL is in the log")
	}
}

func TestAWebhookThatIsSetLaterHearsOfWhatStands(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.failingSolver().Store(true)
	r.start().Close()
	hook := r.useWebhook()
	r.start().wantAlerts(hook, "fallback", "began fallback")
}

func TestAFailedPlanStandsUntilOneSucceeds(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	hook := r.useWebhook()
	r.start().planNow()
	r.manual.Set(at("2026-01-04 12:00")) // so that tomorrow lies before the latest plan
	for range 2 {
		if _, err := r.PlanNow(t.Context(), "elm"); err == nil {
			t.Fatal("a day before the latest plan was planned")
		}
	}
	r.downUntil("2026-01-05 13:00")
	r.wantAlerts(hook, "plan failed", "began plan")
	r.goTo("2026-01-05 22:00")
	r.wantAlerts(hook, "running", "began plan", "ended plan")
}

func TestADeadFeedStandsUntilItIsReadOrRemoved(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	hook, path := r.useWebhook(), filepath.Join(t.TempDir(), "load.csv")
	r.elm().BaseLoad, r.elm().OtherLoad = &Feed{}, &Feed{}
	r.elm().BaseLoad.Path, r.elm().OtherLoad.Path = path, path+".missing"
	r.start().planNow()
	r.downUntil("2026-01-05 13:00")
	r.wantAlerts(hook, "feed down", "began feed base_load", "began feed other_load")

	load := "start,power_kw\n"
	for hour := range 72 {
		load += at("2026-01-05 00:00").Add(time.Duration(hour)*time.Hour).Format(time.RFC3339) + ",5\n"
	}
	writeFile(t, path, load)
	r.goTo("2026-01-05 13:15")
	testenv.Eventually(t, "the feed is seen to work, with no plan due", func() bool { return len(hook.Taken()) == 3 })
	r.Close()
	r.elm().OtherLoad = nil
	r.start().wantAlerts(hook, "running", "began feed base_load", "began feed other_load", "ended feed base_load", "ended feed other_load")
}

func TestHeldReadingsStandUntilTheyAreReviewed(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	hook := r.useWebhook()
	h := r.start().home("h1")
	for hour := range 3 {
		from := at("2026-01-05 08:00").Add(time.Duration(hour) * time.Hour)
		must(t, h.Report(t.Context(), meters.Reading{Start: from, End: from.Add(time.Hour), KWh: 1500}))
	}
	testenv.Eventually(t, "three are held", func() bool { held, _ := r.store.HeldCount("elm"); return held == 3 })
	r.wantAlerts(hook, "readings held", "began held_readings")
	_, err := r.ReviewReadings("elm", storage.Review{Meter: "h1"})
	must(t, err)
	r.wantAlerts(hook, "running", "began held_readings", "ended held_readings")
}

func TestAThousandSilentHomesAreOneAlert(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	hook := r.useWebhook()
	r.setup.Alerts.SilentAfter = new(2 * time.Hour)
	logins := []admin.Login{{Meter: admin.Meter{Site: "elm", ID: "never-installed"}}}
	for i := range 1000 {
		logins = append(logins, admin.Login{Meter: admin.Meter{Site: "elm", ID: fmt.Sprint("home", i)}})
	}
	command(r, admin.AddMeters, admin.Enrolment{Logins: logins})
	hear := func(logins []admin.Login) {
		for _, login := range logins {
			r.Hear("elm", login.ID)
		}
	}
	r.start()
	hear(logins[1:])

	r.downUntil("2026-01-05 15:00") // the daemon's own absence is no news, if they are soon back
	r.wantAlerts(hook, "homes silent")
	hear(logins[1:])
	r.wantAlerts(hook, "running")

	r.goTo("2026-01-05 17:01")
	r.goTo("2026-01-05 17:06")
	r.wantAlerts(hook, "homes silent", "began silent")
	if a := hook.Taken()[0]; a.Count != 1000 || a.Text != "Offpeak, site elm: 1000 homes have gone silent" {
		t.Errorf("the alert is %+v", a)
	}
	r.downUntil("2026-01-05 19:00")
	r.goTo("2026-01-05 19:10")
	hear(logins[3:])
	command(r, admin.RevokeMeters, []admin.Meter{logins[1].Meter})
	r.wantAlerts(hook, "homes silent", "began silent")
	command(r, admin.EraseMeter, logins[2].Meter)
	r.wantAlerts(hook, "running", "began silent", "ended silent")
}

func TestABrokerThatStaysAwayIsTold(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	hook, broker := r.useWebhook(), r.useMosquitto()
	r.start()
	broker.Kill()
	testenv.Eventually(t, "the fault stands", func() bool { status, _ := r.Status("elm"); return status.Trouble != nil })
	r.wantAlerts(hook, "broker away")
	r.manual.Advance(time.Minute)
	r.wantAlerts(hook, "broker away", "began broker_away")
	broker.Start()
	r.settle()
	r.wantAlerts(hook, "running", "began broker_away", "ended broker_away")
}
