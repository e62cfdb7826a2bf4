package gateway

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/test/testenv"
)

const (
	today  = cycle.Date("2026-03-02")
	secret = "M3TERSECRET4FROM5GENERATOR"
	// own is the prefix of the gateway's topics.
	own = "offpeak-home/h1@elm/"
)

var berlin, _ = time.LoadLocation("Europe/Berlin")

func hour(h float64) time.Time { return today.At(time.Duration(h*float64(time.Hour)), berlin) }

// house is a real Mosquitto, on which Mosquitto's own clients play the devices and
// Home Assistant in MQTT 5, with a real daemon on the gateway's other side.
type house struct {
	*testing.T
	clock        *clock.Manual
	broker       *testenv.Mosquitto
	watcher      *testenv.Process
	daemon       *daemon.Daemon
	daemonConfig daemon.Config
	configFile   string
	gateway      *Gateway
}

// newHouse starts both brokers, and writes a configuration that ends with the given lines.
func newHouse(t *testing.T, start time.Time, lines string) *house {
	t.Parallel()
	h := &house{T: t, clock: clock.NewManual(start), broker: testenv.StartMosquitto(t, true), daemonConfig: daemon.DefaultConfig()}
	h.watch()
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.PeakCost, site.DelayCost, site.Method = "elm", "Europe/Berlin", 0.3, 0.5, 0.002, "base"
	h.daemonConfig.DataDir, h.daemonConfig.MQTT.Listen, h.daemonConfig.HTTP.Listen = t.TempDir(), testenv.FreeAddress(t), "127.0.0.1:0"
	h.daemonConfig.Sites = []daemon.SiteConfig{{Site: site}}
	h.startDaemon()
	h.check(admin.With(h.daemonConfig.DataDir, admin.Running, func(client *control.Client) error {
		login := admin.Login{Meter: admin.Meter{Site: "elm", ID: "h1"}, Secret: secret}
		_, err := admin.AddMeters.Call(t.Context(), client, admin.Enrolment{Logins: []admin.Login{login}})
		return err
	}))
	h.configFile = writeConfig(t, fmt.Sprintf("offpeak: {url: %q, username: h1@elm, password_file: home.secret}\nhome: {url: %q}\ntime_zone: Europe/Berlin\n%s",
		h.daemon.BrokerURL(), h.broker.URL, lines))
	return h
}

func writeConfig(t *testing.T, text string) string {
	t.Helper()
	folder := t.TempDir()
	for name, content := range map[string]string{"home.yaml": text, "home.secret": secret + "\n"} {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(folder, "home.yaml")
}

func (h *house) check(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h *house) eventually(what string, holds func() bool) {
	h.Helper()
	testenv.Eventually(h.T, what, holds)
}

func (h *house) startDaemon() {
	d, err := daemon.Start(h.Context(), h.daemonConfig, daemon.Options{Clock: h.clock, Log: slog.New(slog.DiscardHandler), Solver: solver.InProcess{}})
	h.check(err)
	h.Cleanup(d.Close)
	h.daemon = d
}

func (h *house) config() Config {
	config, err := LoadConfig(h.configFile)
	h.check(err)
	return config
}

func (h *house) edit(from, to string) {
	text, err := os.ReadFile(h.configFile)
	h.check(err)
	h.check(os.WriteFile(h.configFile, []byte(strings.Replace(string(text), from, to, 1)), 0o600))
}

func (h *house) startGateway() {
	g, err := Start(h.config(), h.clock, slog.New(slog.NewTextHandler(h.Output(), nil)))
	h.check(err)
	h.Cleanup(g.Close)
	h.gateway = g
	h.awaitListening()
}

// awaitListening returns once the gateway has subscribed.
func (h *house) awaitListening() {
	h.eventually("the gateway listens", func() bool { return h.gateway.home.client.Load() != nil })
}

func (h *house) client(program string, args ...string) *exec.Cmd {
	host, port, _ := strings.Cut(strings.TrimPrefix(h.broker.URL, "mqtt://"), ":")
	return exec.Command(testenv.Program(h.T, program), append([]string{"-V", "5", "-h", host, "-p", port}, args...)...)
}

// watch begins a new record of all that is published.
func (h *house) watch() {
	h.publish("watching", "yes", "-r")
	h.watcher = testenv.Start(h.T, h.client("mosquitto_sub", "-t", "#", "-F", "%t %x"))
	h.hears("watching", "yes")
}

func (h *house) publish(topic, payload string, flags ...string) {
	h.Helper()
	if output, err := h.client("mosquitto_pub", append(flags, "-q", "1", "-t", topic, "-m", payload)...).CombinedOutput(); err != nil {
		h.Fatalf("%v: %s", err, output)
	}
}

// heard returns a topic's payloads, oldest first.
func (h *house) heard(topic string) (payloads []string) {
	for line := range strings.Lines(h.watcher.Log()) {
		if payload, ok := strings.CutPrefix(line, topic+" "); ok && strings.HasSuffix(line, "\n") {
			text, _ := hex.DecodeString(strings.TrimSpace(payload))
			payloads = append(payloads, string(text))
		}
	}
	return payloads
}

// hears waits until a topic's latest payload holds all the texts.
func (h *house) hears(topic string, texts ...string) {
	h.Helper()
	var last string
	defer func() {
		if h.Failed() {
			h.Logf("%s last had %s", topic, last)
		}
	}()
	h.eventually(fmt.Sprintf("%s has %q", topic, texts), func() bool {
		payloads := h.heard(topic)
		if len(payloads) == 0 {
			return false
		}
		last = payloads[len(payloads)-1]
		return !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(last, text) })
	})
}

// asks waits until the daemon has a request of which it holds.
func (h *house) asks(what string, holds func(cycle.Entry) bool) {
	h.Helper()
	h.eventually(what, func() bool {
		household, err := h.daemon.Household("elm", "h1")
		return err == nil && slices.ContainsFunc(household.Requests, holds)
	})
}

// entities returns the latest discovery message's, once it has the one named.
func (h *house) entities(key string) map[string]map[string]json.RawMessage {
	const topic = "homeassistant/device/offpeak_3_elm_h1/config"
	h.hears(topic, `"`+key+`"`)
	var config struct {
		Components map[string]map[string]json.RawMessage
	}
	payloads := h.heard(topic)
	h.check(json.Unmarshal([]byte(payloads[len(payloads)-1]), &config))
	return config.Components
}

// operate does what Home Assistant does with a control: it publishes to the topic that discovery gave.
func (h *house) operate(key, payload string) {
	var topic string
	h.check(json.Unmarshal(h.entities(key)[key]["command_topic"], &topic))
	h.publish(topic, payload)
}
