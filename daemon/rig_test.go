package daemon

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"offpeak/internal/admin"
	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/test/testenv"
)

var berlin, _ = time.LoadLocation("Europe/Berlin")

// at reads a time in Berlin, such as "2026-01-05 22:00".
func at(text string) time.Time {
	t, err := time.ParseInLocation("2006-01-02 15:04", text, berlin)
	if err != nil {
		panic(err)
	}
	return t
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(a, b float64) bool { return math.Abs(a-b) < 1e-6 }

func testSite(id string) SiteConfig {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.PeakCost = id, "Europe/Berlin", 0.30, 0.50
	site.DelayCost, site.Method, site.Effort = 0.001, "base", 0.01
	return SiteConfig{Site: site}
}

// rig is a daemon in this process with a real broker and database, on a clock that the test sets.
type rig struct {
	*Daemon
	t       *testing.T
	setup   Config
	options Options
	manual  *clock.Manual
	logged  logBuffer
	secrets map[string]string
}

// newRig returns a rig with the site elm, to be adjusted and then started.
func newRig(t *testing.T, now string) *rig {
	r := &rig{t: t, setup: DefaultConfig(), manual: clock.NewManual(at(now)), secrets: map[string]string{}}
	r.setup.DataDir, r.setup.Sites = t.TempDir(), []SiteConfig{testSite("elm")}
	r.setup.MQTT, r.setup.HTTP.Listen = meters.Config{Listen: "127.0.0.1:0", Anonymous: true}, "127.0.0.1:0"
	log := slog.New(slog.NewTextHandler(&r.logged, &slog.HandlerOptions{Level: slog.LevelDebug}))
	r.options = Options{Clock: r.manual, Solver: solver.InProcess{}, Log: log}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(regexp.MustCompile(`.*level=DEBUG.*\n`).ReplaceAllString(r.logged.String(), ""))
		}
	})
	return r
}

func (r *rig) elm() *SiteConfig { return &r.setup.Sites[0] }

func (r *rig) launch() {
	r.t.Helper()
	d, err := Start(r.t.Context(), r.setup, r.options)
	must(r.t, err)
	r.Daemon = d
	r.t.Cleanup(d.Close)
}

func (r *rig) start() *rig {
	r.t.Helper()
	r.launch()
	r.settle()
	return r
}

func (r *rig) settle() {
	r.t.Helper()
	testenv.Eventually(r.t, "the daemon is ready", func() bool { return r.ready(r.t.Context()) == nil })
	must(r.t, r.Sync(r.t.Context()))
}

func (r *rig) goTo(now string) {
	r.t.Helper()
	r.manual.Set(at(now))
	r.settle()
}

// downUntil stops the daemon, and starts it again at the given time.
func (r *rig) downUntil(now string) {
	r.t.Helper()
	r.Close()
	r.manual.Set(at(now))
	r.start()
}

func (r *rig) planNow() cycle.Plan {
	r.t.Helper()
	plan, err := r.PlanNow(r.t.Context(), "elm")
	must(r.t, err)
	return plan
}

// wantPlans checks the last revision of each planned day, newest first.
func (r *rig) wantPlans(want string) {
	r.t.Helper()
	plans, err := r.store.Plans("elm", "", "", 0)
	must(r.t, err)
	var ids []string
	for _, plan := range plans {
		ids = append(ids, plan.ID)
	}
	if got := strings.Join(ids, " "); got != want {
		r.t.Errorf("plans are %s, want %s", got, want)
	}
}

// wantFault waits for a fault's log line and its metric.
func (r *rig) wantFault(kind fault) {
	r.t.Helper()
	testenv.Eventually(r.t, "the fault "+string(kind)+" is logged and counted", func() bool {
		return strings.Contains(r.logged.String(), "site=elm fault="+string(kind)+" ") && faultCount(r.t, r.HTTPURL(), "elm", kind) > 0
	})
}

func faultCount(t *testing.T, url, site string, kind fault) float64 {
	t.Helper()
	_, page := get(t, http.DefaultClient, url+"/metrics", "")
	_, rest, _ := strings.Cut(page, fmt.Sprintf("offpeak_faults_total{fault=%q,site=%q} ", kind, site))
	line, _, _ := strings.Cut(rest, "\n")
	count, err := strconv.ParseFloat(line, 64)
	must(t, err)
	return count
}

// get returns status 0 and the error if there is no answer.
func get(t *testing.T, client *http.Client, url, token string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must(t, err)
	request.Close = true
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	response, err := client.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	must(t, err)
	return response.StatusCode, string(text)
}

// command runs an operator's command as the command line does.
func command[In, Out any](r *rig, c control.Command[In, Out], in In) (out Out) {
	r.t.Helper()
	must(r.t, admin.With(r.setup.DataDir, admin.Write, func(client *control.Client) (err error) {
		out, err = c.Call(r.t.Context(), client, in)
		return err
	}))
	return out
}

type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *logBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *logBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// home is a meter's connection, and the latest that it has heard.
type home struct {
	*meters.Client
	t        *testing.T
	mu       sync.Mutex
	schedule meters.Schedule
	prices   meters.Prices
}

func (r *rig) home(meter string) *home {
	r.t.Helper()
	endpoint := meters.Endpoint{URL: r.BrokerURL()}
	if secret, ok := r.secrets[meter]; ok {
		endpoint.Username, endpoint.Password = meters.Username("elm", meter), secret
	}
	return dialHome(r.t, endpoint, "elm", meter)
}

func dialHome(t *testing.T, endpoint meters.Endpoint, site, meter string) *home {
	t.Helper()
	h := &home{t: t}
	var err error
	h.Client, err = meters.Dial(t.Context(), endpoint, site, meter, meters.Handlers{
		Schedule: func(s meters.Schedule) { h.mu.Lock(); defer h.mu.Unlock(); h.schedule = s },
		Prices:   func(p meters.Prices) { h.mu.Lock(); defer h.mu.Unlock(); h.prices = p },
	})
	must(t, err)
	t.Cleanup(h.Close)
	return h
}

func (h *home) heard() (meters.Schedule, meters.Prices) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.schedule, h.prices
}

// ask sends a request, and checks the status of its receipt.
func (h *home) ask(status, payload string) meters.Receipt {
	h.t.Helper()
	ctx, cancel := context.WithTimeout(h.t.Context(), 2*time.Minute)
	defer cancel()
	receipt, err := h.Request(ctx, []byte(payload))
	must(h.t, err)
	if receipt.Status != status {
		h.t.Fatalf("%.300s got %+v, want %s", payload, receipt, status)
	}
	return receipt
}

// await returns the schedule and the prices once both name the plan.
func (h *home) await(plan string) (schedule meters.Schedule, prices meters.Prices) {
	h.t.Helper()
	testenv.Eventually(h.t, "schedule and prices name plan "+plan, func() bool {
		schedule, prices = h.heard()
		return schedule.Plan == plan && prices.Plan == plan
	})
	return schedule, prices
}

// onlyRun returns the one run that the plan has for the home.
func (h *home) onlyRun(plan string) meters.Run {
	h.t.Helper()
	schedule, _ := h.await(plan)
	if len(schedule.Devices) != 1 {
		h.t.Fatalf("the schedule is %+v, want one run", schedule)
	}
	return schedule.Devices[0]
}

func car(id, earliest, deadline string, kwh float64) string {
	return fmt.Sprintf(`{"id": %q, "kind": "preemptive", "earliest": %q, "deadline": %q, "energy_kwh": %g, "max_kw": 7}`,
		id, at(earliest).Format(time.RFC3339), at(deadline).Format(time.RFC3339), kwh)
}

func dishes(earliest, deadline string) string {
	return fmt.Sprintf(`{"id": "dishes", "kind": "nonpreemptive", "earliest": %q, "deadline": %q, "power_kw": 2, "duration_minutes": 90}`,
		at(earliest).Format(time.RFC3339), at(deadline).Format(time.RFC3339))
}

func energyKWh(run meters.Run) (kwh float64) {
	for _, kw := range run.PowerKW {
		kwh += kw * float64(run.SlotMinutes) / 60
	}
	return kwh
}

func wantServed(t *testing.T, run meters.Run, from, by string, kwh float64) {
	t.Helper()
	if run.Start.Before(at(from)) || run.End.After(at(by)) || !near(energyKWh(run), kwh) {
		t.Errorf("%s takes %g kWh from %s to %s, want %g within %s to %s", run.ID, energyKWh(run), run.Start, run.End, kwh, from, by)
	}
}
