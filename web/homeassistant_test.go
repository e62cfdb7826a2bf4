package web_test

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/meters"
	"offpeak/test/testenv"
)

const discoveryPrefix = "offpeak/v1/elm/meters/h1/homeassistant"

// assistant keeps entities by Home Assistant's rules: one that a config merely
// leaves out stays, one with only its platform goes, and an empty config takes all.
type assistant struct {
	p      *pilot
	client mqtt.Client

	mu       sync.Mutex
	entities map[string]bool
	state    homeState
}

type homeState struct {
	Price    float64
	Forecast struct{ Start time.Time }
	Devices  map[string]struct{ Start time.Time }
}

// newAssistant logs in as h1, so the broker holds it to that meter's permissions.
func (p *pilot) newAssistant() *assistant {
	p.Helper()
	a := &assistant{p: p, entities: map[string]bool{}}
	options := mqtt.NewClientOptions().AddBroker(p.BrokerURL()).SetClientID(rand.Text()).SetUsername("h1@elm").SetPassword(secret).SetAutoReconnect(false)
	a.client = mqtt.NewClient(options)
	testenv.Eventually(p.TB, "the broker knows the login", func() bool {
		token := a.client.Connect()
		return token.WaitTimeout(time.Minute) && token.Error() == nil
	})
	p.Cleanup(func() { a.client.Disconnect(0) })
	subscribed := a.client.SubscribeMultiple(map[string]byte{discoveryPrefix + "/device/+/config": 0, discoveryPrefix + "/state": 0, "offpeak/v1/elm/status": 0}, a.receive)
	p.wait(subscribed)
	for topic, code := range subscribed.(*mqtt.SubscribeToken).Result() {
		if code != 0 {
			p.Fatalf("%s was refused", topic)
		}
	}
	return a
}

func (p *pilot) wait(token mqtt.Token) {
	p.Helper()
	if !token.WaitTimeout(time.Minute) {
		p.Fatal("the broker does not answer")
	}
	p.check(token.Error())
}

func (a *assistant) receive(_ mqtt.Client, m mqtt.Message) {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case strings.HasSuffix(m.Topic(), "/state"):
		a.state = homeState{}
		_ = json.Unmarshal(m.Payload(), &a.state) // an empty one clears it
	case strings.HasSuffix(m.Topic(), "/config") && len(m.Payload()) == 0:
		clear(a.entities)
	case strings.HasSuffix(m.Topic(), "/config"):
		var config struct{ Components map[string]map[string]string }
		if err := json.Unmarshal(m.Payload(), &config); err != nil {
			a.p.Error(err)
		}
		for id, component := range config.Components {
			a.entities[id] = true
			if len(component) == 1 {
				delete(a.entities, id)
			}
		}
	}
}

func (a *assistant) sees(what string, holds func(homeState) bool) {
	a.p.Helper()
	testenv.Eventually(a.p.TB, what, func() bool {
		a.mu.Lock()
		defer a.mu.Unlock()
		return holds(a.state)
	})
}

func (a *assistant) has(entities ...string) {
	a.p.Helper()
	a.sees("the entities are "+strings.Join(entities, ", "), func(homeState) bool { return slices.Equal(slices.Sorted(maps.Keys(a.entities)), entities) })
}

func (p *pilot) discovery(enabled string) {
	p.Helper()
	p.household("h1@elm").do(http.MethodPut, elmAPI+"/meters/h1/home-assistant", `{"enabled":`+enabled+`}`).want(200)
}

func withMosquitto(t *testing.T) func(*daemon.Config) {
	broker, password := testenv.StartMosquitto(t, false), filepath.Join(t.TempDir(), "password")
	if err := os.WriteFile(password, []byte(rand.Text()), 0o600); err != nil {
		t.Fatal(err)
	}
	return func(c *daemon.Config) {
		c.MQTT = meters.Config{URL: broker.URL, PasswordFile: password, Mosquitto: meters.Mosquitto{Dir: broker.LoginDir, Reload: broker.Reload}}
	}
}

func TestHomeAssistantFollowsAHouseholdAndKeepsNoGhosts(t *testing.T) {
	t.Run("embedded", func(t *testing.T) { followHousehold(newPilot(t)) })
	t.Run("mosquitto", func(t *testing.T) { followHousehold(newPilot(t, withMosquitto(t))) })
}

func followHousehold(p *pilot) {
	a := p.newAssistant()
	p.discovery("true")
	a.has("price")
	p.submit("h1", car("bike"))
	p.planCars()
	a.has("price", "start_bike", "start_car")
	start := must(p.Schedule("elm", "h1")).Devices[1].Start
	a.sees("the car's start", func(s homeState) bool { return s.Devices["start_car"].Start.Equal(start) })

	p.submit("h1", `{"id":"bike","cancel":true}`)
	a.has("price", "start_car")
	p.moveTo(at(tomorrow, 21.5))
	price := must(p.Prices("elm")).Prices[0].Value
	a.sees("the price of the new slot", func(s homeState) bool { return s.Forecast.Start.Equal(p.Now()) && s.Price == price })
	p.moveTo(at(tomorrow, 24))
	a.has("price")

	p.discovery("false")
	a.has()
	p.discovery("true")
	a.has("price")
	p.revoke("h1")
	a.has()
}

func TestHomeAssistantIsByChoiceAndOutlastsARestart(t *testing.T) {
	p := newPilot(t)
	p.planCars()
	p.submit("h1", `{"id":"heat","kind":"preemptive","energy_kwh":2,"max_kw":2,"repeat":{"earliest":"05:00","deadline":"07:00"}}`)
	if retained := p.retainedDiscovery(); len(retained) > 0 {
		t.Fatalf("unasked, the broker has %v", retained)
	}
	p.discovery("true")
	p.Close()
	p.check(os.RemoveAll(filepath.Join(p.config.DataDir, "broker")))
	p.start(solver.InProcess{})
	a := p.newAssistant()
	a.has("price", "start_car", "start_heat")
	a.sees("the first of the occurrences", func(s homeState) bool {
		return s.Devices["start_heat"].Start.Before(at(tomorrow, 7)) && len(s.Devices) == 2
	})
	if retained := p.retainedDiscovery(); len(retained) != 2 {
		t.Fatalf("the broker has %v", retained)
	}

	command(p, admin.EraseMeter, admin.Meter{Site: "elm", ID: "h1"})
	a.has()
	command(p, admin.AddMeters, admin.Enrolment{Logins: []admin.Login{{Meter: admin.Meter{Site: "elm", ID: "h1"}, Secret: secret}}})
	if retained := p.retainedDiscovery(); len(retained) > 0 {
		t.Fatalf("after erasing, the broker has %v", retained)
	}
}

// retainedDiscovery lists the topics that a new subscriber hears below the prefix.
func (p *pilot) retainedDiscovery() (topics []string) {
	p.Helper()
	p.check(p.Sync(p.Context()))
	client := p.newAssistant().client
	heard := make(chan string, 16)
	for _, filter := range []string{discoveryPrefix + "/+/#", "offpeak/v1/elm/prices"} {
		p.wait(client.Subscribe(filter, 0, func(_ mqtt.Client, m mqtt.Message) { heard <- m.Topic() }))
	}
	for {
		select {
		case topic := <-heard:
			if strings.HasSuffix(topic, "/prices") { // they come last
				return slices.Compact(slices.Sorted(slices.Values(topics)))
			}
			topics = append(topics, topic)
		case <-time.After(time.Minute):
			p.Fatal("no prices came")
		}
	}
}

func TestHomeAssistantShowsAControlHomeTheFlatTariff(t *testing.T) {
	p := newPilot(t, func(c *daemon.Config) {
		c.Sites[0].ControlGroup.Share = 0.999
		c.Sites[0].Incentives = &cycle.Incentives{Tariff: cycle.Daily{"00:00": 0.1}}
	})
	p.moveTo(p.Now())
	a := p.newAssistant()
	p.discovery("true")
	a.sees("the flat tariff", func(s homeState) bool { return s.Price == 0.30 })
	if price := must(p.Prices("elm")).Prices[0].Value; price != 0.1 {
		t.Errorf("the others pay %g", price)
	}
}
