package ocpp

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/clock"
	"offpeak/internal/solver"
	"offpeak/test/testenv"
	"offpeak/web"
)

const (
	configVariable = "OFFPEAK_TEST_CONFIG"
	nowVariable    = "OFFPEAK_TEST_NOW"
)

// TestMain lets the test binary be the daemon, which can then be killed and yet has a clock to set.
func TestMain(m *testing.M) {
	if path := os.Getenv(configVariable); path != "" {
		fmt.Fprintln(os.Stderr, serve(path))
		os.Exit(1)
	}
	m.Run()
}

func serve(path string) error {
	config, errConfig := daemon.LoadConfig(path)
	now, errNow := time.Parse(time.RFC3339, os.Getenv(nowVariable))
	if err := errors.Join(errConfig, errNow); err != nil {
		return err
	}
	manual := clock.NewManual(now)
	handler := func(ctx context.Context, d *daemon.Daemon) http.Handler {
		mux := http.NewServeMux()
		mux.Handle("/", web.New(ctx, d))
		mux.HandleFunc("PUT /clock", func(w http.ResponseWriter, r *http.Request) {
			var now time.Time
			err := json.NewDecoder(r.Body).Decode(&now)
			manual.Set(now)
			if err = errors.Join(err, d.Sync(r.Context())); err != nil {
				http.Error(w, err.Error(), http.StatusInternalServerError)
			}
		})
		return mux
	}
	if _, err := daemon.Start(context.Background(), config, daemon.Options{Clock: manual, Solver: solver.InProcess{}, Handler: handler}); err != nil {
		return err
	}
	select {}
}

// pilot is a daemon's process, and chargers that keep the same time.
type pilot struct {
	*fleet
	process         *testenv.Process // nil while it is down
	config, address string
}

// at reads a time of the night that the tests play, from noon to noon.
func at(clock string) time.Time {
	day := "2026-01-05 "
	if clock < "12:00" {
		day = "2026-01-06 "
	}
	t, err := time.Parse("2006-01-02 15:04", day+clock)
	if err != nil {
		panic(err)
	}
	return t
}

// startPilot starts a site whose feeder is full until 23:00, and whose cars do not mind waiting.
func startPilot(t *testing.T, siteKeys string) *pilot {
	dir := t.TempDir()
	p := &pilot{fleet: startFleet(t, at("18:02")), config: filepath.Join(dir, "offpeak.yaml"), address: testenv.FreeAddress(t)}
	load := []byte("time,load_kw\n")
	for hour := range 4 * 24 {
		kw := 10
		if hour%24 >= 7 && hour%24 < 23 {
			kw = 100
		}
		load = fmt.Appendf(load, "%s,%d\n", at("12:00").Add(time.Duration(hour-12)*time.Hour).Format(time.RFC3339), kw)
	}
	must(t, os.WriteFile(filepath.Join(dir, "load.csv"), load, 0o600))
	must(t, os.WriteFile(p.config, fmt.Appendf(nil, `
data_dir: data
mqtt: {listen: "127.0.0.1:0", anonymous: true}
http: {listen: %q}
sites:
  - id: elm
    time_zone: UTC
    price_max: 0.3
    peak_cost: 0.5
    delay_cost: 0
    method: base
    base_load: {path: load.csv}
    %s
`, p.address, siteKeys), 0o600))
	p.serve()
	return p
}

func (p *pilot) serve() {
	cmd := exec.Command(os.Args[0])
	cmd.Env = append(os.Environ(), configVariable+"="+p.config, nowVariable+"="+p.now.Format(time.RFC3339))
	p.process = testenv.Start(p.t, cmd)
	testenv.Eventually(p.t, "the daemon is ready", func() bool { _, err := p.call(http.MethodGet, "/readyz", nil); return err == nil })
	p.sync()
}

func (p *pilot) kill() {
	p.process.Kill()
	p.process = nil
}

func (p *pilot) call(method, path string, body []byte) ([]byte, error) {
	request, err := http.NewRequestWithContext(p.t.Context(), method, "http://"+p.address+path, bytes.NewReader(body))
	must(p.t, err)
	request.Close = true
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		err = fmt.Errorf("%s %s: %s: %s", method, path, response.Status, answer)
	}
	return answer, err
}

// api calls one of a household's routes.
func api[T any](p *pilot, method, meter, path, body string) (answer T) {
	p.t.Helper()
	text, err := p.call(method, "/api/v1/sites/elm/meters/"+meter+path, []byte(body))
	must(p.t, err)
	must(p.t, json.Unmarshal(text, &answer))
	return answer
}

// sync sets the daemon's clock, and returns once the chargers have been told what is due.
func (p *pilot) sync() {
	p.t.Helper()
	if p.process != nil {
		_, err := p.call(http.MethodPut, "/clock", fmt.Appendf(nil, "%q", p.now.Format(time.RFC3339)))
		must(p.t, err)
	}
}

// add connects a charger at a path below the site's, which is also its name in the fleet.
func (p *pilot) add(path string, o options) {
	p.t.Helper()
	o.Endpoint, o.Identity = "ws://"+p.address+filepath.Dir("/ocpp/elm/"+path), filepath.Base(path)
	p.do(command{Do: "connect", Charger: path, Options: &o})
}

// runUntil moves time on in steps, with meter values at each.
func (p *pilot) runUntil(clock string, step time.Duration) {
	p.t.Helper()
	for p.sync(); p.now.Before(at(clock)); p.sync() {
		p.now = p.now.Truncate(step).Add(step)
		p.do(command{Do: "advance"})
		p.sync()
		p.do(command{Do: "report"})
	}
}
