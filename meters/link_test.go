package meters

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"offpeak/test/testenv"
)

// testBroker is an anonymous broker that a test can take away and bring back empty.
type testBroker struct {
	*Broker     // always external, so that it outlives a restart
	stop, start func()
}

func onEachBroker(t *testing.T, test func(t *testing.T, b testBroker)) {
	t.Parallel()
	t.Run("mosquitto", func(t *testing.T) {
		t.Parallel()
		m := testenv.StartMosquitto(t, true)
		test(t, testBroker{openBroker(t, Config{URL: m.URL}, Options{}), m.Kill, m.Start})
	})
	t.Run("nats", func(t *testing.T) {
		t.Parallel()
		config := Config{Listen: testenv.FreeAddress(t), Anonymous: true}
		inner := openBroker(t, config, Options{})
		b := testBroker{Broker: openBroker(t, Config{URL: inner.URL()}, Options{})}
		b.endpoint = inner.endpoint
		b.stop = func() { inner.Close() }
		b.start = func() {
			var err error
			if inner.embedded, _, err = startEmbedded(config, Options{StoreDir: t.TempDir(), Log: b.log}, b.endpoint.Password); err != nil {
				t.Fatal(err)
			}
		}
		test(t, b)
	})
}

// plain connects a client with no login and none of this package's habits.
func plain(t *testing.T, url, clientID string) (*connection, <-chan mqtt.Message) {
	t.Helper()
	c, messages, err := tryConnect(t, Endpoint{URL: url}, clientID)
	if err != nil {
		t.Fatal(err)
	}
	return c, messages
}

func tryConnect(t *testing.T, endpoint Endpoint, clientID string) (*connection, <-chan mqtt.Message, error) {
	t.Helper()
	nodes, err := parseNodes(endpoint.URL)
	must(t, err)
	messages := make(chan mqtt.Message, 64)
	options := mqtt.NewClientOptions().SetClientID(clientID).SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { messages <- m })
	c, err := connect(t.Context(), endpoint, nodes[0], options, maxBrokerPayload)
	if err == nil {
		t.Cleanup(c.close)
	}
	return c, messages, err
}

// take waits for n messages.
func take(t *testing.T, link *Link, n int) []Message {
	t.Helper()
	var messages []Message
	for len(messages) < n {
		next(t, link.Ready())
		messages = append(messages, link.Take()...)
	}
	return messages
}

var requestTopic = MeterTopic("elm", "h1", KindRequest)

func TestStatusFollowsTheLink(t *testing.T) {
	onEachBroker(t, func(t *testing.T, b testBroker) {
		link := openLink(t, b.Broker)
		status := make(chan bool, 16)
		dial(t, b.Broker, Handlers{Status: func(online bool) { status <- online }})
		await := func(online bool) {
			for next(t, status) != online {
				t.Log("a repeated status")
			}
		}
		await(true)
		link.current.Load().fail(os.ErrClosed) // no goodbye, so the will is sent
		await(false)
		await(true)
		// A meter that was handed the old status is put right.
		must(t, link.setStatus(t.Context(), currentOf(t, link), statusOffline))
		await(false)
		await(true)
		link.Close()
		await(false)
	})
}

func currentOf(t *testing.T, link *Link) *connection {
	testenv.Eventually(t, "the link is up", link.Connected)
	return link.current.Load()
}

func TestBacklogWaitsForTheDaemon(t *testing.T) {
	onEachBroker(t, func(t *testing.T, b testBroker) {
		openLink(t, b.Broker).Close()
		const sent = 2500 // over Mosquitto's default queue, and over both brokers' windows
		meter, _ := plain(t, b.URL(), "h1")
		var last mqtt.Token
		for i := range sent {
			last = meter.client.Publish(requestTopic, 1, false, fmt.Sprint(i))
		}
		must(t, meter.wait(t.Context(), last))

		link := openLink(t, b.Broker)
		for seen := map[string]bool{}; len(seen) < sent; {
			for _, m := range take(t, link, 1) {
				seen[string(m.Payload)] = true
				m.Ack()
			}
		}
	})
}

func TestUnacknowledgedMessageComesAgain(t *testing.T) {
	onEachBroker(t, func(t *testing.T, b testBroker) {
		link := openLink(t, b.Broker)
		meter, _ := plain(t, b.URL(), "h1")
		must(t, meter.send(t.Context(), requestTopic, false, []byte("committed")))
		must(t, meter.send(t.Context(), requestTopic, false, []byte("interrupted")))
		take(t, link, 2)[0].Ack()
		link.Close()
		if got := take(t, openLink(t, b.Broker), 1)[0]; string(got.Payload) != "interrupted" || got.Meter != "h1" || got.Kind != KindRequest {
			t.Errorf("got %s %s %q, want h1's interrupted request", got.Meter, got.Kind, got.Payload)
		}
	})
}

func TestOversizedAndStrayMessagesHarmNoOther(t *testing.T) {
	onEachBroker(t, func(t *testing.T, b testBroker) {
		meter, _ := plain(t, b.URL(), "h1")
		must(t, meter.send(t.Context(), requestTopic, true, []byte("retained long ago")))
		link := openLink(t, b.Broker)
		first := link.current.Load()
		must(t, meter.send(t.Context(), MeterTopic("elm", "hä", KindRequest), false, []byte("stray")))
		must(t, meter.send(t.Context(), requestTopic, false, make([]byte, 900<<10)))
		must(t, meter.send(t.Context(), requestTopic, false, []byte("next")))
		got := take(t, link, 2)
		if size := len(got[0].Payload); size <= MaxPayloadBytes || size > linkPacketLimit || string(got[1].Payload) != "next" {
			t.Errorf("got %d bytes and then %.20q, want a clipped payload and then the next", size, got[1].Payload)
		}
		if link.Dropped() != 1 || link.current.Load() != first {
			t.Errorf("dropped %d, want 1, on the same connection", link.Dropped())
		}
	})
}

func TestBothEndsOutliveTheBroker(t *testing.T) {
	onEachBroker(t, func(t *testing.T, b testBroker) {
		link := openLink(t, b.Broker)
		acceptAll(t, link)
		schedules := make(chan Schedule, 16)
		meter := dial(t, b.Broker, Handlers{Schedule: func(s Schedule) { schedules <- s }})

		// More than the broker can confirm before it goes.
		batch := make([]Publication, 200_000)
		for i := range batch {
			batch[i] = Publication{Topic: "offpeak/v1/elm/meters/h2/schedule", Payload: []byte("{}"), Retain: true}
		}
		batch[0] = Schedule{Plan: "first"}.To("elm", "h1")
		published := make(chan error, 1)
		go func() { published <- link.Publish(t.Context(), batch...) }()
		next(t, schedules)
		b.stop()
		wantError(t, next(t, published), ErrOffline)
		testenv.Eventually(t, "both know", func() bool { return !link.Connected() && !meter.Connected() })
		wantError(t, link.Publish(t.Context(), batch[0]), ErrOffline)

		receipt := make(chan Receipt, 1)
		go func() {
			r, _ := meter.Request(t.Context(), []byte(`{"id":"ev"}`))
			receipt <- r
		}()
		b.start()
		next(t, link.Connects())
		must(t, link.Publish(t.Context(), Schedule{Plan: "again"}.To("elm", "h1")))
		for next(t, schedules).Plan != "again" {
			t.Log("a repeated schedule")
		}
		if got := next(t, receipt); got.Status != Accepted {
			t.Errorf("receipt = %+v", got)
		}
	})
}

func TestLinkWaitsForABrokerThatIsAwayAtFirst(t *testing.T) {
	onEachBroker(t, func(t *testing.T, b testBroker) {
		b.stop()
		link := b.Link("elm")
		defer link.Close()
		wantError(t, link.Publish(t.Context(), Prices{}.To("elm")), ErrOffline)
		b.start()
		next(t, link.Connects())
		must(t, link.Publish(t.Context(), Prices{}.To("elm")))
	})
}

func TestBatchBeyondPahosMessageIDs(t *testing.T) {
	t.Parallel()
	b := openBroker(t, Config{URL: testenv.StartMosquitto(t, true).URL}, Options{})
	batch := make([]Publication, 70_000)
	for i := range batch {
		batch[i] = Schedule{Plan: fmt.Sprint(i)}.To("elm", "h1")
	}
	batch[5] = Publication{Topic: "offpeak/v1/elm/huge", Payload: make([]byte, maxBrokerPayload+1)}
	if err := openLink(t, b).Publish(t.Context(), batch...); err == nil || !strings.Contains(err.Error(), "elm/huge") {
		t.Errorf("Publish = %v, want only the huge message named", err)
	}
	schedules := make(chan Schedule, 1)
	dial(t, b, Handlers{Schedule: func(s Schedule) { schedules <- s }})
	if got := next(t, schedules).Plan; got != "69999" {
		t.Errorf("retained plan = %s, want the last", got)
	}
}

func TestShippedACLIsWhatTheDaemonWrites(t *testing.T) {
	shipped, err := os.ReadFile(filepath.Join(testenv.Root(), "configs", "mosquitto", "acl"))
	must(t, err)
	_, acl := mosquittoFiles([]string{"oak", "elm"}, []Login{{"oak", "h1", ""}, {"elm", "h2", ""}, {"elm", "h1", ""}}, "")
	if string(acl) != string(shipped) {
		t.Errorf("the daemon writes:\n%s", acl)
	}
}
