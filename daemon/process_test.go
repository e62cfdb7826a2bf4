//go:build linux

package daemon

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

// installation is the real program, on the real clock, at a site where it is about noon.
type installation struct {
	*testenv.Process
	t                        *testing.T
	config, dataDir, httpURL string
	endpoint                 meters.Endpoint
	tomorrow                 time.Time
	env                      []string
}

// install uses the embedded broker if it is given none.
func install(t *testing.T, broker *testenv.Mosquitto, siteKeys string) *installation {
	dir, address := t.TempDir(), testenv.FreeAddress(t)
	in := &installation{t: t, dataDir: filepath.Join(dir, strings.Repeat("deep/", 25), "data"), httpURL: "http://" + address}
	mqtt := "listen: " + testenv.FreeAddress(t)
	in.endpoint.URL = strings.Replace(mqtt, "listen: ", "mqtt://", 1)
	if broker != nil {
		mqtt, in.endpoint.URL = "url: "+broker.URL, broker.URL
	}
	zone, err := time.LoadLocation(fmt.Sprintf("Etc/GMT%+d", time.Now().UTC().Hour()-12))
	must(t, err)
	year, month, day := time.Now().In(zone).Date()
	in.tomorrow = time.Date(year, month, day+1, 0, 0, 0, 0, zone)
	in.config = writeFile(t, filepath.Join(dir, "offpeak.yaml"), fmt.Sprintf(`
data_dir: %s
mqtt:
  %s
  anonymous: true
http: {listen: %q}
sites:
  - {id: elm, time_zone: %s, slot_minutes: 60, price_max: 0.3, peak_cost: 0.5, delay_cost: 0.001, %s}
`, in.dataDir, mqtt, address, zone, siteKeys))
	return in
}

func (in *installation) serve() {
	in.t.Helper()
	cmd := exec.Command(testenv.Binary(in.t), "serve", "--config", in.config)
	cmd.Env = append(os.Environ(), in.env...)
	in.Process = testenv.Start(in.t, cmd)
	in.awaitReady(http.StatusOK)
}

func (in *installation) awaitReady(want int) {
	in.t.Helper()
	testenv.Eventually(in.t, fmt.Sprint("/readyz answers ", want), func() bool {
		status, _ := get(in.t, http.DefaultClient, in.httpURL+"/readyz", "")
		return status == want
	})
}

func (in *installation) wantFault(kind fault) {
	in.t.Helper()
	testenv.Eventually(in.t, "the fault "+string(kind)+" is logged and counted", func() bool {
		return strings.Contains(in.Log(), "fault="+string(kind)+" ") && faultCount(in.t, in.httpURL, "elm", kind) > 0
	})
}

func (in *installation) offpeak(args ...string) (string, error) {
	output, err := exec.Command(testenv.Binary(in.t), append(args, "--config", in.config)...).CombinedOutput()
	return string(output), err
}

func (in *installation) wantOutput(want string, args ...string) {
	in.t.Helper()
	if output, _ := in.offpeak(args...); !strings.Contains(output, want) {
		in.t.Errorf("offpeak %s printed\n%s\nwant %q", strings.Join(args, " "), output, want)
	}
}

// car asks for energy on tomorrow's evening.
func (in *installation) car(id string, revision int, kwh float64) string {
	return fmt.Sprintf(`{"id": %q, "revision": %d, "kind": "preemptive", "earliest": %q, "deadline": %q, "energy_kwh": %g, "max_kw": 7}`,
		id, revision, in.tomorrow.Add(18*time.Hour).Format(time.RFC3339), in.tomorrow.Add(31*time.Hour).Format(time.RFC3339), kwh)
}

// solver returns the process id of the daemon's child, or 0.
func (in *installation) solver() (pid int) {
	lists, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/children", in.PID()))
	for _, list := range lists {
		text, _ := os.ReadFile(list)
		if _, err := fmt.Sscan(string(text), &pid); err == nil {
			break
		}
	}
	return pid
}

func TestTheOperatorsCommands(t *testing.T) {
	t.Parallel()
	in := install(t, nil, "effort: 0.01")
	day, backup := in.tomorrow.Format(time.DateOnly), filepath.Join(t.TempDir(), "backup.db")
	in.wantOutput("is valid", "config", "check")
	in.wantOutput("the daemon is not running", "plan", "--site", "elm")
	in.wantOutput("there is no database", "history")
	in.wantOutput("elm,h2,h2@elm,", "meter", "add", "--file", writeFile(t, filepath.Join(t.TempDir(), "list.csv"), "Meter;Street\r\nh1;A\r\nh2;B\r\n"))

	in.serve()
	in.wantOutput("has a login already", "meter", "add", "h3", "h1")
	in.wantOutput(`has no meter "h3"`, "meter", "revoke", "h3")
	in.wantOutput("Revoked h2@elm", "meter", "revoke", "h2")
	h := dialHome(t, in.endpoint, "elm", "h1")
	must(t, h.Report(t.Context(), meters.Reading{Start: in.tomorrow.Add(-23 * time.Hour), End: in.tomorrow.Add(-22 * time.Hour), KWh: 10}))
	h.ask(meters.Accepted, in.car("ev", 1, 14))
	h.ask(meters.Rejected, in.car("truck", 1, 500))
	in.wantOutput(`has no site "oak", only elm`, "plan", "--site", "oak")
	in.wantOutput("Published plan "+day+".1 for site elm: 1 devices", "plan", "--site", "elm")
	if _, prices := h.await(day + ".1"); prices.Fallback != "" {
		t.Errorf("the child did not solve it: %s", prices.Fallback)
	}
	in.wantOutput(day+".1", "status")
	in.wantOutput("Wrote and checked", "backup", backup)
	in.wantOutput("is in use by another process", "restore", backup)

	readAll := func() {
		t.Helper()
		in.wantOutput("elm,"+day+",1,auto,1,", "history", "--csv")
		in.wantOutput(day+"T23:00:00", "history", "prices", day)
		in.wantOutput("14.000", "history", "schedules", day)
		in.wantOutput("energy_kwh", "history", "rejected")
		in.wantOutput("h1,,1.00,10.000,EUR,3.00,3.00,0.00,", "settle", "--csv")
		in.wantOutput("elm,h2,revoked", "meter", "list", "--csv")
		in.wantOutput(`"energy_kwh": 14`, "meter", "export", "h1")
		in.wantOutput("Sound: format 2", "check")
	}
	readAll()
	in.wantOutput("add --yes", "meter", "erase", "h1")
	in.wantOutput("Erased h1@elm", "meter", "erase", "h1", "--yes")
	in.wantOutput(`has no meter "h1"`, "meter", "export", "h1")
	in.Stop()

	must(t, os.Truncate(filepath.Join(in.dataDir, storage.FileName), 8192))
	in.wantOutput("offpeak restore", "check")
	in.wantOutput("offpeak restore", "serve")
	in.wantOutput("Restored", "restore", backup)
	readAll()
	in.wantOutput("Deleted 0 records", "prune", "--before", "2020-01-01")
	in.serve()
	dialHome(t, in.endpoint, "elm", "h1").onlyRun(day + ".1")
}

func TestInitWritesAValidFileAndOverwritesNone(t *testing.T) {
	t.Parallel()
	in := &installation{t: t, config: filepath.Join(t.TempDir(), "new", "offpeak.yaml")}
	in.wantOutput("time_zone: must be an IANA zone", "init", "--time-zone", "Mars")
	in.wantOutput("Wrote", "init", "--site", "007", "--time-zone", "Europe/Oslo")
	in.wantOutput("was left as it is", "init")
	config, err := LoadConfig(in.config)
	must(t, err)
	if site := config.Sites[0]; site.ID != "007" || site.TimeZone != "Europe/Oslo" || config.MQTT.Anonymous || !strings.HasPrefix(config.MQTT.Listen, "127.0.0.1:") || !config.HTTP.loopback() {
		t.Errorf("got %+v", config)
	}
}

func TestSystemdHearsOfReadinessWatchdogReloadAndStop(t *testing.T) {
	t.Parallel()
	address := &net.UnixAddr{Net: "unixgram", Name: fmt.Sprintf("@offpeak-test-%d", os.Getpid())}
	systemd, err := net.ListenUnixgram(address.Net, address)
	must(t, err)
	defer systemd.Close()
	must(t, systemd.SetReadDeadline(time.Now().Add(5*time.Minute)))
	hear := func(want string) {
		t.Helper()
		for message := make([]byte, 100); !strings.HasPrefix(string(message), want); {
			_, err := systemd.Read(message)
			must(t, err)
		}
	}
	in := install(t, nil, "method: base")
	in.env = []string{"NOTIFY_SOCKET=" + address.Name, "WATCHDOG_USEC=2000000"}
	in.serve()
	hear("READY=1")
	hear("WATCHDOG=1")
	text, err := os.ReadFile(in.config)
	must(t, err)
	writeFile(t, in.config, string(text)+"  - {id: oak, time_zone: UTC, price_max: 1, method: base}\n")
	must(t, syscall.Kill(in.PID(), syscall.SIGHUP))
	hear("RELOADING=1")
	hear("READY=1")
	in.wantOutput("oak", "status")
	must(t, syscall.Kill(in.PID(), syscall.SIGTERM))
	hear("STOPPING=1")
}

func TestAKilledSolverLeavesAPlanAndAKilledDaemonNoSolver(t *testing.T) {
	t.Parallel()
	in := install(t, nil, "effort: 1000")
	in.serve()
	testenv.Eventually(t, "today is planned", func() bool { return strings.Contains(in.Log(), "msg=planned") })
	h := dialHome(t, in.endpoint, "elm", "h1")
	for i := range 5 {
		h.ask(meters.Accepted, in.car(fmt.Sprint("ev", i), 1, float64(10+i)))
	}
	startSolving := func() (child int, output chan string) {
		output = make(chan string, 1)
		go func() { text, _ := in.offpeak("plan"); output <- text }()
		testenv.Eventually(t, "the solver runs", func() bool { child = in.solver(); return child != 0 })
		return child, output
	}
	child, output := startSolving()
	must(t, syscall.Kill(child, syscall.SIGKILL))
	if text := <-output; !strings.Contains(text, "5 devices") || !strings.Contains(text, "fallback: the solver failed") {
		t.Errorf("plan printed %s", text)
	}
	in.wantFault(faultSolverCrash)

	child, output = startSolving()
	in.Kill()
	<-output
	testenv.Eventually(t, "the solver has ended", func() bool {
		command, _ := os.ReadFile(fmt.Sprintf("/proc/%d/cmdline", child))
		return len(command) == 0
	})
}

// fullDisk is a limit that leaves the database only its two header pages.
const fullDisk = 8192

// limitFiles has the kernel refuse the daemon's writes past an offset.
func (in *installation) limitFiles(bytes uint64) {
	must(in.t, unix.Prlimit(in.PID(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: bytes, Max: unix.RLIM_INFINITY}, nil))
}

func TestTheEmbeddedBrokerComesBackFromAFullDisk(t *testing.T) {
	t.Parallel()
	in := install(t, nil, "method: base")
	in.serve()
	h, plan := dialHome(t, in.endpoint, "elm", "h1"), in.tomorrow.Format(time.DateOnly)+".1"
	h.ask(meters.Accepted, in.car("first", 1, 7))
	in.wantOutput("Published", "plan")

	in.limitFiles(fullDisk)
	receipts := make(chan meters.Receipt, 1)
	tooLongForTheBroker := in.car("second", 1, 7) + strings.Repeat(" ", fullDisk)
	go func() { receipt, _ := h.Request(t.Context(), []byte(tooLongForTheBroker)); receipts <- receipt }()
	in.wantFault(faultBrokerAway)
	in.awaitReady(http.StatusServiceUnavailable)

	in.limitFiles(unix.RLIM_INFINITY)
	in.awaitReady(http.StatusOK)
	if receipt := <-receipts; receipt.Status != meters.Accepted {
		t.Errorf("got %+v", receipt)
	}
	if schedule, _ := dialHome(t, in.endpoint, "elm", "h1").await(plan); len(schedule.Devices) != 2 {
		t.Errorf("the retained schedule is %+v", schedule)
	}
}

func TestAFullDiskLosesNothing(t *testing.T) {
	t.Parallel()
	in := install(t, testenv.StartMosquitto(t, true), "method: base")
	in.serve()
	h, day := dialHome(t, in.endpoint, "elm", "h1"), in.tomorrow.Format(time.DateOnly)
	h.ask(meters.Accepted, in.car("first", 1, 7))
	in.wantOutput("Published", "plan")
	in.limitFiles(fullDisk)

	ctx, cancel := context.WithCancel(t.Context())
	receipts := make(chan meters.Receipt, 1)
	go func() { receipt, _ := h.Request(ctx, []byte(in.car("second", 1, 7))); receipts <- receipt }()
	in.wantFault(faultDiskFull)
	in.awaitReady(http.StatusServiceUnavailable)
	in.wantOutput("file too large", "plan")
	in.wantFault(faultPlan)
	cancel() // the meter gives up, so only the daemon still has the request
	if receipt := <-receipts; receipt.Status != "" {
		t.Errorf("got %+v for a request that is not on disk", receipt)
	}
	h.onlyRun(day + ".1")

	in.limitFiles(unix.RLIM_INFINITY)
	in.awaitReady(http.StatusOK)
	in.wantOutput("Published plan "+day+".2 for site elm: 2 devices", "plan")
	in.wantOutput("Sound", "check")
}
