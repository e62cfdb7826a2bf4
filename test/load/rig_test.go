package load

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/grid"
	"offpeak/internal/admin"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/meters"
	"offpeak/test/testenv"
)

const siteID = "elm"

// A rig is `offpeak serve` and its broker, on loopback, with logins required.
type rig struct {
	testing.TB
	dataDir, configFile, url string
	site                     cycle.Site
	daemon                   *testenv.Process
	mosquitto                *testenv.Mosquitto // nil with the embedded broker
}

func onEachBroker(b *testing.B, run func(b *testing.B, external bool)) {
	b.Run("embedded", func(b *testing.B) { run(b, false) })
	b.Run("mosquitto", func(b *testing.B) { run(b, true) })
}

// newRig writes the configuration, with the given keys added to the site's.
func newRig(tb testing.TB, external bool, siteKeys string) *rig {
	if _, err := os.Stat("/proc/self/status"); err != nil {
		tb.Skip("memory is read from /proc")
	}
	dir, address := tb.TempDir(), testenv.FreeAddress(tb)
	r := &rig{TB: tb, dataDir: filepath.Join(dir, "data"), configFile: filepath.Join(dir, "offpeak.yaml"), url: "mqtt://" + address}
	mqtt := fmt.Sprintf("{listen: %q}", address)
	if external {
		r.mosquitto = testenv.StartMosquitto(tb, false)
		r.url = r.mosquitto.URL
		r.must(os.WriteFile(filepath.Join(dir, "password"), []byte("the daemon's own"), 0o600))
		reload := strings.Join(quoted(r.mosquitto.Reload), ", ")
		mqtt = fmt.Sprintf("{url: %q, password_file: password, mosquitto: {dir: %q, reload: [%s]}}", r.url, r.mosquitto.LoginDir, reload)
	}
	// In this zone it is about noon, so the cron line stays out of the measurement.
	zone := fmt.Sprintf("Etc/GMT%+d", time.Now().UTC().Hour()-12)
	r.must(os.WriteFile(r.configFile, fmt.Appendf(nil, `
data_dir: data
mqtt: %s
sites:
  - {id: %s, time_zone: %s, price_max: 0.30, peak_cost: 0.50, %s}
`, mqtt, siteID, zone, siteKeys), 0o600))
	config, err := daemon.LoadConfig(r.configFile)
	r.must(err)
	r.site = config.Sites[0].Site
	return r
}

func quoted(words []string) (each []string) {
	for _, word := range words {
		each = append(each, strconv.Quote(word))
	}
	return each
}

func (r *rig) must(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

func meterID(i int) string { return fmt.Sprintf("m%06d", i) }

// enrol gives meters a login, and returns how each connects.
func (r *rig) enrol(ids []string) map[string]meters.Endpoint {
	logins, err := admin.NameLogins(ids, func(string) (string, error) { return siteID, nil })
	r.must(err)
	endpoints := map[string]meters.Endpoint{}
	r.must(admin.With(r.dataDir, admin.Write, func(c *control.Client) error {
		added, err := admin.AddMeters.Call(r.Context(), c, admin.Enrolment{Logins: logins})
		for _, login := range added.Logins {
			endpoints[login.ID] = meters.Endpoint{URL: r.url, Password: login.Secret}
		}
		return err
	}))
	return endpoints
}

// serve starts the daemon, and returns once it is connected and has planned today.
func (r *rig) serve() {
	r.daemon = testenv.Start(r, exec.Command(testenv.Binary(r), "serve", "--config", r.configFile))
	testenv.Eventually(r, "the daemon has a plan", func() bool {
		var sites []admin.SiteStatus
		err := admin.With(r.dataDir, admin.Running, func(c *control.Client) (err error) {
			sites, err = admin.Status.Call(r.Context(), c, admin.None{})
			return err
		})
		return err == nil && len(sites) == 1 && sites[0].Connected && sites[0].Plan != ""
	})
}

// plan returns once tomorrow's plan is published.
func (r *rig) plan() (plan cycle.Plan, err error) {
	err = admin.With(r.dataDir, admin.Running, func(c *control.Client) error {
		plan, err = admin.PlanNow.Call(r.Context(), c, siteID)
		return err
	})
	return plan, err
}

// request returns a meter's nth request: a car, a tank or a dishwasher, for tomorrow.
func (r *rig) request(meter, n int) cycle.Request {
	dice := rand.New(rand.NewPCG(uint64(meter), uint64(n)))
	tomorrow := r.site.Date(time.Now()).AddDays(1)
	around := func(hour int) time.Time {
		return tomorrow.At(time.Duration(hour)*time.Hour+time.Duration(dice.IntN(16))*15*time.Minute, r.site.Location())
	}
	request := cycle.Request{ID: fmt.Sprint("device-", n), Kind: grid.Preemptive, DelayCost: new(float64(5+dice.IntN(50)) / 1e4)}
	switch n % 3 {
	case 0:
		request.Earliest, request.Deadline, request.EnergyKWh, request.MaxKW = around(16), around(30), float64(4+dice.IntN(25)), 7.2
	case 1:
		request.Earliest, request.Deadline, request.EnergyKWh, request.MaxKW = around(6), around(15), 3, 2
	default:
		request.Earliest, request.Deadline = around(18), around(28)
		request.Kind, request.ProfileKW, request.StepMinutes = grid.NonPreemptive, []float64{.15, 1.3, .1, .1, 1.15, .1}, 15
	}
	return request
}

// peakMiB returns the most memory that a process has had resident, mapped files included.
func (r *rig) peakMiB(pid int) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	r.must(err)
	kiB, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	r.must(err)
	return kiB / 1024
}

// cpu returns the processor time that a process has used.
func (r *rig) cpu(pid int) time.Duration {
	const userField, systemField, tick = 13, 14, 10 * time.Millisecond
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	r.must(err)
	var total time.Duration
	for _, field := range []int{userField, systemField} {
		ticks, err := strconv.Atoi(strings.Fields(string(stat))[field])
		r.must(err)
		total += time.Duration(ticks) * tick
	}
	return total
}

// serverCPU returns the processor time of the daemon and its broker, without solvers.
func (r *rig) serverCPU() time.Duration {
	if r.mosquitto != nil {
		return r.cpu(r.daemon.PID()) + r.cpu(r.mosquitto.PID())
	}
	return r.cpu(r.daemon.PID())
}

func (r *rig) reportMemory(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(r.peakMiB(r.daemon.PID()), "daemon-MiB")
	if r.mosquitto != nil {
		b.ReportMetric(r.peakMiB(r.mosquitto.PID()), "mosquitto-MiB")
	}
}
