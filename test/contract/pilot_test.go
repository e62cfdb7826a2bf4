package contract

import (
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/test/testenv"
)

// pilot is a daemon that serves sites elm and oak, and its broker.
type pilot struct {
	t         *testing.T
	config    string
	url       string
	zone      *time.Location
	daemon    *testenv.Process
	mosquitto *testenv.Mosquitto // nil for the embedded broker
	secrets   map[string]string  // by username
}

// onEachBroker runs a test with meters h1 and h2 at elm and h1 at oak, or with no logins.
func onEachBroker(t *testing.T, anonymous bool, test func(*testing.T, *pilot)) {
	t.Parallel()
	for _, broker := range []string{"embedded", "mosquitto"} {
		t.Run(broker, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			p := &pilot{t: t, config: filepath.Join(dir, "offpeak.yaml"), zone: testenv.NoonZone(t), secrets: map[string]string{}}
			section := p.chooseBroker(broker, anonymous)
			site := fmt.Sprintf("time_zone: %s, price_max: 0.30, peak_cost: 0.50, effort: 0.01", p.zone)
			must(t, os.WriteFile(p.config, fmt.Appendf(nil, "data_dir: data\nmqtt: {%s, anonymous: %t}\nsites: [{id: elm, %s}, {id: oak, %[3]s}]\n",
				section, anonymous, site), 0o600))
			p.start()
			if !anonymous {
				p.addMeters("--site", "elm", "h1", "h2")
				p.addMeters("--site", "oak", "h1")
			}
			test(t, p)
		})
	}
}

// chooseBroker returns the configuration's keys for it.
func (p *pilot) chooseBroker(broker string, anonymous bool) string {
	if broker == "embedded" {
		address := testenv.FreeAddress(p.t)
		p.url = "mqtt://" + address
		return fmt.Sprintf("listen: %q", address)
	}
	p.mosquitto = testenv.StartMosquitto(p.t, anonymous)
	p.url = p.mosquitto.URL
	if anonymous {
		return fmt.Sprintf("url: %q", p.url)
	}
	must(p.t, os.WriteFile(filepath.Join(filepath.Dir(p.config), "password"), []byte(daemonPassword), 0o600))
	reload, err := json.Marshal(p.mosquitto.Reload)
	must(p.t, err)
	return fmt.Sprintf("url: %q, password_file: password, mosquitto: {dir: %q, reload: %s}", p.url, p.mosquitto.LoginDir, reload)
}

const daemonPassword = "the-daemons-own-password"

func (p *pilot) start() {
	p.daemon = testenv.Start(p.t, exec.Command(testenv.Binary(p.t), "serve", "--config", p.config))
	testenv.Eventually(p.t, "both sites are connected", func() bool {
		log := p.daemon.Log()
		return strings.Count(log, "connected to the broker") >= 2 && strings.Contains(log, "msg=serving")
	})
}

// killBroker kills the broker, and so the daemon too if it is the embedded one. It comes back empty.
func (p *pilot) killBroker() {
	if p.mosquitto != nil {
		p.mosquitto.Kill()
		p.mosquitto.Start()
		return
	}
	p.daemon.Kill()
	must(p.t, os.RemoveAll(filepath.Join(filepath.Dir(p.config), "data", "broker")))
	p.start()
}

func (p *pilot) offpeak(args ...string) string {
	p.t.Helper()
	var complaints strings.Builder
	cmd := exec.CommandContext(p.t.Context(), testenv.Binary(p.t), append(args, "--config", p.config)...)
	cmd.Stderr = &complaints
	output, err := cmd.Output()
	if err != nil {
		p.t.Fatalf("offpeak %s: %v\n%s", strings.Join(args, " "), err, &complaints)
	}
	return string(output)
}

func (p *pilot) addMeters(args ...string) {
	p.t.Helper()
	rows, err := csv.NewReader(strings.NewReader(p.offpeak(append([]string{"meter", "add"}, args...)...))).ReadAll()
	must(p.t, err)
	for _, row := range rows[1:] {
		p.secrets[row[2]] = row[3]
	}
}

// at returns an hour of tomorrow; from 24 on, of the day after.
func (p *pilot) at(hour int) time.Time {
	year, month, day := time.Now().In(p.zone).Date()
	return time.Date(year, month, day+1, hour, 0, 0, 0, p.zone)
}

// car asks for energy from 18:00 tomorrow until 07:00.
func (p *pilot) car(id string, kwh float64) string {
	return fmt.Sprintf(`{"id":%q,"kind":"preemptive","energy_kwh":%g,"max_kw":7,"earliest":%q,"deadline":%q}`,
		id, kwh, p.at(18).Format(time.RFC3339), p.at(31).Format(time.RFC3339))
}

// client is a plain MQTT client, with nothing of Offpeak's in it.
type client struct {
	mqtt.Client
	t    *testing.T
	root string // of its meter's topics

	mu    sync.Mutex
	heard map[string][]string // payloads by topic
}

func (p *pilot) login(username, password, clientID string) (*client, error) {
	meter, site, _ := strings.Cut(username, "@")
	c := &client{t: p.t, root: "offpeak/v1/" + site + "/meters/" + meter + "/", heard: map[string][]string{}}
	c.Client = mqtt.NewClient(mqtt.NewClientOptions().AddBroker(p.url).SetProtocolVersion(4).SetAutoReconnect(false).
		SetUsername(username).SetPassword(password).SetClientID(clientID).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) {
			c.mu.Lock()
			defer c.mu.Unlock()
			c.heard[m.Topic()] = append(c.heard[m.Topic()], string(m.Payload()))
		}))
	token := c.Connect()
	token.Wait()
	p.t.Cleanup(func() { c.Disconnect(0) })
	return c, token.Error()
}

// meter connects as docs/reference/mqtt.md says, and waits for its site to be online.
func (p *pilot) meter(username string) (c *client) {
	p.t.Helper()
	testenv.Eventually(p.t, username+" is let in", func() bool { // Mosquitto reloads in its own time
		var err error
		c, err = p.login(username, p.secrets[username], username)
		return err == nil
	})
	_, site, _ := strings.Cut(username, "@")
	status := "offpeak/v1/" + site + "/status"
	c.subscribe(c.root+"receipt", c.root+"schedule", "offpeak/v1/"+site+"/prices", status)
	testenv.Eventually(p.t, site+" is online", func() bool { return c.last(status) == "online" })
	return c
}

func (c *client) subscribe(filters ...string) {
	for _, filter := range filters {
		c.Subscribe(filter, 0, nil).Wait()
	}
}

func (c *client) publish(topic, payload string, retain bool) {
	c.t.Helper()
	token := c.Publish(topic, 1, retain, payload)
	token.Wait()
	must(c.t, token.Error())
}

func (c *client) all(topic string) []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.heard[topic]
}

func (c *client) last(topic string) string {
	if all := c.all(topic); len(all) > 0 {
		return all[len(all)-1]
	}
	return ""
}

// The payloads are spelt out again here, so that a renamed field fails a test.
type (
	receipt struct {
		ID     string `json:"id"`
		Status string `json:"status"`
		Reason string `json:"reason"`
	}
	schedule struct {
		Plan    string `json:"plan"`
		Devices []struct {
			ID          string    `json:"id"`
			Start       time.Time `json:"start"`
			End         time.Time `json:"end"`
			SlotMinutes int       `json:"slot_minutes"`
			PowerKW     []float64 `json:"power_kw"`
			Cost        float64   `json:"cost"`
		} `json:"devices"`
	}
	prices struct {
		Plan      string    `json:"plan"`
		Currency  string    `json:"currency"`
		FirmUntil time.Time `json:"firm_until"`
		Prices    []struct {
			Start time.Time `json:"start"`
			End   time.Time `json:"end"`
			Value float64   `json:"value"`
		} `json:"prices"`
	}
)

// await returns the topic's latest payload, once that is as wanted.
func await[T receipt | schedule | storeSchedule | prices](c *client, topic string, wanted func(T) bool) (payload T) {
	c.t.Helper()
	testenv.Eventually(c.t, topic+" is as wanted", func() bool {
		payload = *new(T)
		return json.Unmarshal([]byte(c.last(topic)), &payload) == nil && wanted(payload)
	})
	return payload
}

// ask sends a request once, and checks its receipt.
func (c *client) ask(request, status, reason string) {
	c.t.Helper()
	before := len(c.all(c.root + "receipt"))
	c.publish(c.root+"request", request, false)
	testenv.Eventually(c.t, "a receipt comes", func() bool { return len(c.all(c.root+"receipt")) > before })
	var got receipt
	must(c.t, json.Unmarshal([]byte(c.last(c.root+"receipt")), &got))
	if got.Status != status || !strings.Contains(got.Reason, reason) {
		c.t.Errorf("%.200s: got %+v, want %s %q", request, got, status, reason)
	}
}

func (c *client) awaitDevices(n int) {
	c.t.Helper()
	await(c, c.root+"schedule", func(s schedule) bool { return s.Devices != nil && len(s.Devices) == n })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
