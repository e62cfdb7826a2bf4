//go:build cluster

package cluster

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/scheduler"
	"offpeak/storage"
	"offpeak/test/testenv"
)

const metersPerSite = 8

// utility is two daemons and their meters on three nodes.
type utility struct {
	t       *testing.T
	nodes   *nodes
	zone    *time.Location
	daemons map[string]*testenv.Process
	homes   map[string]string // daemon by site
	meters  []*meter
}

// meter remembers what it was promised and what it was last told.
type meter struct {
	*meters.Client
	site, id, secret string

	mu       sync.Mutex
	accepted []string
	schedule meters.Schedule
	prices   meters.Prices
}

func (u *utility) config(daemon string) string { return u.nodes.file(daemon + ".yaml") }

func (u *utility) configure(daemon string, sites ...string) {
	text := fmt.Appendf(nil, `data_dir: %s
mqtt: {url: %q, username: offpeakd, password_file: daemon.password}
cluster: {name: %[1]s, url: %[3]q, password_file: daemon.password, issuer_file: issuer.key}
sites:
`, daemon, strings.Join(u.nodes.mqtt, ","), strings.Join(u.nodes.nats, ","))
	for _, site := range sites {
		text = fmt.Appendf(text, "  - {id: %s, time_zone: %s, price_max: 0.30, peak_cost: 0.50, effort: 0.15}\n", site, u.zone)
	}
	must(u.t, os.WriteFile(u.config(daemon), text, 0o600))
}

func (u *utility) startDaemon(name string, sites ...string) {
	u.configure(name, sites...)
	daemon := testenv.Start(u.t, exec.Command(testenv.Binary(u.t), "serve", "--config", u.config(name)))
	testenv.Eventually(u.t, name+" serves its sites", func() bool {
		return !slices.ContainsFunc(sites, func(site string) bool {
			return !strings.Contains(daemon.Log(), `"connected to the broker" site=`+site) || !strings.Contains(daemon.Log(), "planned site="+site)
		})
	})
	u.daemons[name] = daemon
	for _, site := range sites {
		u.homes[site] = name
	}
}

func (u *utility) addMeters(site string) {
	args := []string{"meter", "add", "--config", u.config(u.homes[site]), "--site", site}
	for i := range metersPerSite {
		args = append(args, fmt.Sprint("h", i))
	}
	rows, err := csv.NewReader(bytes.NewReader(offpeak(u.t, args...))).ReadAll()
	must(u.t, err)
	for _, row := range rows[1:] {
		m := &meter{site: site, id: row[1], secret: row[3]}
		u.connect(m)
		u.meters = append(u.meters, m)
	}
}

func (u *utility) connect(m *meter) {
	handlers := meters.Handlers{
		Schedule: func(s meters.Schedule) { m.with(func() { m.schedule = s }) },
		Prices:   func(p meters.Prices) { m.with(func() { m.prices = p }) },
	}
	testenv.Eventually(u.t, m.id+" of "+m.site+" is let in", func() bool {
		var err error
		m.Client, err = meters.Dial(u.t.Context(), meters.Endpoint{URL: strings.Join(u.nodes.mqtt, ","), Password: m.secret}, m.site, m.id, handlers)
		return err == nil
	})
	u.t.Cleanup(m.Close)
}

func (m *meter) with(change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change()
}

func (u *utility) tomorrow() cycle.Date { return cycle.DateOf(time.Now(), u.zone).AddDays(1) }

// ask sends one more request, and notes its receipt.
func (u *utility) ask(m *meter) {
	ctx, cancel := context.WithTimeout(u.t.Context(), 2*time.Minute)
	defer cancel()
	n := len(m.accepted)
	id, evening := fmt.Sprintf("load%03d", n), u.tomorrow().At(18*time.Hour, u.zone)
	receipt, err := m.Request(ctx, fmt.Appendf(nil, `{"id":%q,"kind":"preemptive","energy_kwh":%d,"max_kw":7,"earliest":%q,"deadline":%q}`,
		id, 3+(n+int(m.id[1]))%9, evening.Format(time.RFC3339), evening.Add(13*time.Hour).Format(time.RFC3339)))
	if err != nil || receipt.Status != meters.Accepted {
		u.t.Errorf("%s of %s: %+v, %v", m.id, m.site, receipt, err)
		return
	}
	m.accepted = append(m.accepted, id)
}

// keepAsking has every meter ask three times, and then once a second until it is stopped.
func (u *utility) keepAsking() (stop func()) {
	const perMeter = 90 // under the site's limit
	var first, all sync.WaitGroup
	ctx, cancel := context.WithCancel(u.t.Context())
	for _, m := range u.meters {
		first.Add(1)
		all.Go(func() {
			for range 3 {
				u.ask(m)
			}
			first.Done()
			for len(m.accepted) < perMeter && pause(ctx, time.Second) {
				u.ask(m)
			}
		})
	}
	first.Wait()
	stop = func() {
		cancel()
		all.Wait()
	}
	u.t.Cleanup(stop)
	return stop
}

// awaitSchedules waits until each meter has the night's plan, with all that it has receipts for.
func (u *utility) awaitSchedules() {
	plan := cycle.PlanID(u.tomorrow(), 1)
	for _, m := range u.meters {
		testenv.Eventually(u.t, fmt.Sprintf("%s of %s has plan %s with %d devices", m.id, m.site, plan, len(m.accepted)), func() (has bool) {
			m.with(func() {
				same := slices.EqualFunc(m.schedule.Devices, m.accepted, func(run meters.Run, id string) bool { return run.ID == id })
				has = same && m.schedule.Plan == plan && m.prices.Plan == plan
			})
			return has
		})
	}
}

func TestClusterNight(t *testing.T) {
	n := startNodes(t)
	u := &utility{t: t, nodes: n, zone: testenv.NoonZone(t), daemons: map[string]*testenv.Process{}, homes: map[string]string{}}
	u.startDaemon("north", "elm", "oak", "ash")
	u.startDaemon("south", "fir", "yew")
	victim, survivor := n.startWorker(t), n.startWorker(t)
	for site := range u.homes {
		u.addMeters(site)
	}
	jobs, err := n.connect(t, "test").js.Stream(t.Context(), jobStream)
	must(t, err)
	stopAsking := u.keepAsking()

	var night sync.WaitGroup
	t.Cleanup(night.Wait)
	for site, daemon := range u.homes {
		night.Go(func() { planThroughFaults(t, u.config(daemon), site) })
	}
	testenv.Eventually(t, "the victim is solving", func() bool {
		log := victim.Log()
		return strings.Count(log, "took a job") > strings.Count(log, "finished a job")
	})
	victim.Kill()
	leader := jobs.CachedInfo().Cluster.Leader
	n.processes[leader].Kill()
	killed := time.Now()
	night.Wait()
	stopAsking()
	u.awaitSchedules()
	t.Logf("killed a worker and node %s; the night ended %s later", leader, time.Since(killed).Round(time.Second))
	if !strings.Contains(survivor.Log(), "attempt=2") {
		t.Error("the dead worker's job was not delivered again")
	}

	// Two nodes are enough for a move, during which the meters go on asking.
	before := offpeak(t, "history", "--config", u.config("north"), "--site", "elm", "--json")
	u.configure("south", "fir", "yew", "elm")
	must(t, syscall.Kill(u.daemons["south"].PID(), syscall.SIGHUP))
	stopAsking = u.keepAsking()
	offpeak(t, "site", "move", "--config", u.config("north"), "--site", "elm", "--to", "south")
	u.homes["elm"] = "south"
	stopAsking()
	if after := offpeak(t, "history", "--config", u.config("south"), "--site", "elm", "--json"); !bytes.Equal(before, after) {
		t.Errorf("the history changed in the move, from %d to %d bytes", len(before), len(after))
	}
	moved := u.meters[slices.IndexFunc(u.meters, func(m *meter) bool { return m.site == "elm" })]
	moved.Close()
	u.connect(moved) // its login has moved too
	u.ask(moved)
	u.awaitSchedules()

	u.checkOtherJobs(survivor)
	var status Status
	must(t, json.Unmarshal(offpeak(t, "cluster", "status", "--config", u.config("north"), "--json"), &status))
	for _, site := range status.Sites {
		if !strings.HasPrefix(site.ServedBy, u.homes[site.Site]+" at ") {
			t.Errorf("%+v, want it served by %s", site, u.homes[site.Site])
		}
	}
	if len(status.Sites) != len(u.homes) || len(status.SetAside) != 0 {
		t.Errorf("status = %+v", status)
	}
	testenv.Eventually(t, "north has deleted elm", func() bool { return strings.Contains(u.daemons["north"].Log(), "deleted the copy") })
	for name, daemon := range u.daemons {
		daemon.Stop()
		if strings.Contains(daemon.Log(), "solving a job locally") {
			t.Errorf("%s solved a job itself, though a worker was left", name)
		}
		u.checkDatabase(name)
	}
}

// checkOtherJobs has the worker solve a what-if on the site that moved, and frontier points.
func (u *utility) checkOtherJobs(worker *testenv.Process) {
	t, config, day := u.t, u.config("south"), string(u.tomorrow())
	problem := u.nodes.file("problem.json")
	must(t, os.WriteFile(problem, offpeak(t, "replay", day, "--config", config, "--site", "elm", "--problem"), 0o600))
	for jobs, args := range map[int][]string{
		1: {"replay", day, "--config", config, "--site", "elm", "--peak-cost", "2"},
		3: {"frontier", problem, "--peak-costs", "0,1,2"},
	} {
		before := strings.Count(worker.Log(), "took a job")
		offpeak(t, append(args, "--effort", "0.01", "--cluster", config)...)
		if took := strings.Count(worker.Log(), "took a job") - before; took < jobs {
			t.Errorf("%s gave the worker %d jobs, want %d", args[0], took, jobs)
		}
	}
}

// planThroughFaults accepts that a node's death may hold up the publishing, but not the plan.
func planThroughFaults(t *testing.T, config, site string) {
	output, err := exec.CommandContext(t.Context(), testenv.Binary(t), "plan", "--config", config, "--site", site).CombinedOutput()
	if err != nil && !bytes.Contains(output, []byte("is stored")) {
		t.Errorf("planning %s: %v: %s", site, err, output)
	}
}

func (u *utility) checkDatabase(daemon string) {
	t := u.t
	store, err := storage.OpenReadOnly(filepath.Join(u.nodes.file(daemon), storage.FileName))
	must(t, err)
	defer store.Close()
	sites, err := store.Sites()
	must(t, err)
	own := slices.DeleteFunc(slices.Sorted(maps.Keys(u.homes)), func(site string) bool { return u.homes[site] != daemon })
	if !slices.Equal(sites, own) {
		t.Fatalf("%s holds %q, want %q", daemon, sites, own)
	}
	for _, site := range sites {
		u.checkPlan(store, site)
	}
	receipts := 0
	for _, m := range u.meters {
		if u.homes[m.site] != daemon {
			continue
		}
		household, err := store.Household(m.site, m.id)
		must(t, err)
		for _, id := range m.accepted {
			if entry, found := household.Find(id); !found || entry.Schedule == nil {
				t.Errorf("%s of %s has a receipt for %s, which is lost", m.id, m.site, id)
			}
		}
		receipts += len(m.accepted)
	}
	t.Logf("checked %d requests with receipts in the database of %s", receipts, daemon)
}

func (u *utility) checkPlan(store *storage.Store, site string) {
	t := u.t
	record, err := store.Record(site, u.tomorrow(), 0)
	must(t, err)
	if plan := record.Plan; plan.Revision != 1 || plan.Fallback != "" || plan.Devices < 3*metersPerSite {
		t.Errorf("%s has plan %s of %d devices, with fallback %q", site, plan.ID, plan.Devices, plan.Fallback)
	}
	problem, err := record.Inputs.Problem()
	must(t, err)
	must(t, scheduler.Verify(problem, record.Solution))
	settings := record.Inputs.Site
	local, err := solver.InProcess{}.Solve(t.Context(), solver.Job{Problem: problem, Method: settings.Method, Seed: settings.Seed, Effort: settings.Effort})
	must(t, err)
	if !slices.Equal(local.Prices, record.Solution.Prices) || !reflect.DeepEqual(local.Households, record.Solution.Households) {
		t.Errorf("%s: the worker's plan earns %v, and differs from a local one, which earns %v", site, record.Solution.NetRevenue, local.NetRevenue)
	}
}
