package meters

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"offpeak/internal/tlsfiles"
	"offpeak/test/testenv"
)

func secretIsName(_, meter, secret string) bool { return secret == meter }

func login(b *Broker, meter string) Endpoint {
	return Endpoint{URL: b.URL(), Username: Username("elm", meter), Password: meter}
}

func TestAnonymousTakesAnyClientButTheDaemon(t *testing.T) {
	b := openBroker(t, Config{Anonymous: true}, Options{})
	for _, id := range []string{"", "probe", "h1@elm", "offpeak", "mosq-Zä/1:2", strings.Repeat("x", 300)} {
		c, _, err := tryConnect(t, Endpoint{URL: b.URL(), Username: "any", Password: "thing"}, id)
		must(t, err)
		must(t, c.subscribe(t.Context(), 1, "#"))
	}
	_, _, err := tryConnect(t, Endpoint{URL: b.URL()}, daemonID("elm"))
	wantError(t, err, ErrRefused)
}

func TestClientIDsHaveOneOwner(t *testing.T) {
	b := openBroker(t, Config{}, Options{Authenticate: secretIsName})
	for _, step := range []struct {
		meter, clientID string
		want            error
	}{
		{"h1", "home-assistant", nil},
		{"h1", "h1@elm", nil},
		{"h2", "home-assistant", ErrRefused},
		{"h2", "h1@elm", ErrRefused},
		{"h2", "h3@elm", ErrRefused}, // though h3 has never connected
		{"h2", daemonID("elm"), ErrRefused},
		{"h2", "evcc", nil},
		{"h1", `a"b\ä%d`, nil}, // the server quotes these characters
		{"h2", `a"b\ä%d`, ErrRefused},
		{"h2", `"h1@elm"`, nil}, // with its quotes, this is another id
	} {
		_, _, err := tryConnect(t, login(b, step.meter), step.clientID)
		wantError(t, err, step.want)
	}
}

// The race detector sees it if one login reads a connection that the server is still setting up.
func TestLoginsAmongNewConnections(t *testing.T) {
	b := openBroker(t, Config{}, Options{Authenticate: secretIsName})
	var meters sync.WaitGroup
	for i := range 16 {
		meters.Go(func() {
			for range 5 {
				endpoint := login(b, fmt.Sprint("h", i))
				endpoint.Password = "wrong" // a refusal is quick, so that many logins overlap
				_, _, err := tryConnect(t, endpoint, endpoint.Username)
				wantError(t, err, ErrRefused)
			}
		})
	}
	meters.Wait()
}

func TestAMeterHasABoundedNumberOfConnections(t *testing.T) {
	b := openBroker(t, Config{}, Options{Authenticate: secretIsName})
	var last *connection
	for i := range maxClients {
		var err error
		last, _, err = tryConnect(t, login(b, "h1"), fmt.Sprint("c", i))
		must(t, err)
	}
	_, _, err := tryConnect(t, login(b, "h1"), "extra")
	wantError(t, err, ErrRefused)
	last.close()
	testenv.Eventually(t, "there is room again", func() bool {
		_, _, err := tryConnect(t, login(b, "h1"), "extra")
		return err == nil
	})
}

func TestRefusedSubscriptionIsAnError(t *testing.T) {
	b := openBroker(t, Config{}, Options{Authenticate: secretIsName})
	c, _, err := tryConnect(t, login(b, "h1"), "")
	must(t, err)
	must(t, c.subscribe(t.Context(), 1, "offpeak/v1/elm/meters/h1/#", "offpeak/v1/elm/meters/h1/homeassistant/+/+/config"))
	for _, filter := range []string{"#", "offpeak/v1/elm/meters/+/schedule", "offpeak/v1/+/prices", "$SYS/#", "$MQTT/#", "$JS/API/#"} {
		wantError(t, c.subscribe(t.Context(), 0, filter), ErrRefused)
	}
}

func TestRevokeDropsOnlyThatMeter(t *testing.T) {
	var revoked atomic.Bool
	b := openBroker(t, Config{}, Options{Authenticate: func(site, meter, secret string) bool {
		return secretIsName(site, meter, secret) && (meter != "h1" || !revoked.Load())
	}})
	connections := map[string]*connection{}
	for clientID, meter := range map[string]string{"a": "h1", "b": "h1", "c": "h2"} {
		var err error
		connections[clientID], _, err = tryConnect(t, login(b, meter), clientID)
		must(t, err)
	}
	revoked.Store(true)
	must(t, b.SyncLogins(t.Context()))
	next(t, connections["a"].ctx.Done())
	next(t, connections["b"].ctx.Done())
	must(t, connections["c"].subscribe(t.Context(), 0, SiteTopic("elm", KindPrices)))
}

func TestTLSAndClientCertificates(t *testing.T) {
	authority, stranger := testenv.NewAuthority(t), testenv.NewAuthority(t)
	files := authority.Issue("broker")
	files.CAFile = authority.File
	b := openBroker(t, Config{TLS: files}, Options{Authenticate: secretIsName})
	acceptAll(t, openLink(t, b))

	dialWith := func(files tlsfiles.Files, trusted, secret string) error {
		files.CAFile = trusted
		settings, err := files.Client()
		must(t, err)
		c, err := Dial(t.Context(), Endpoint{URL: b.URL(), Password: secret, TLS: settings}, "elm", "h1", Handlers{})
		if err != nil {
			return err
		}
		defer c.Close()
		_, err = c.Request(t.Context(), []byte(`{"id":"ev"}`))
		return err
	}
	own := authority.Issue("h1@elm")
	must(t, dialWith(own, authority.File, "h1"))
	wantError(t, dialWith(own, authority.File, "wrong"), ErrRefused)
	wantError(t, dialWith(tlsfiles.Files{}, authority.File, "h1"), ErrRefused)
	wantError(t, dialWith(authority.Issue("h2@elm"), authority.File, "h1"), ErrRefused)
	if dialWith(stranger.Issue("h1@elm"), authority.File, "h1") == nil {
		t.Error("a certificate from another authority got in")
	}

	// A renewal needs no restart.
	if dialWith(own, stranger.File, "h1") == nil {
		t.Error("the meter trusted a broker that its authority did not sign")
	}
	renewed := stranger.Issue("broker")
	must(t, os.Rename(renewed.KeyFile, files.KeyFile))
	must(t, os.Rename(renewed.CertFile, files.CertFile))
	must(t, os.Chtimes(files.CertFile, time.Time{}, time.Now().Add(time.Hour)))
	must(t, dialWith(own, stranger.File, "h1"))
}

func TestTakenPortIsAnError(t *testing.T) {
	config := Config{Listen: strings.TrimPrefix(openBroker(t, Config{}, Options{}).URL(), "mqtt://")}
	if _, err := Open(config, Options{StoreDir: t.TempDir()}); err == nil || !strings.Contains(err.Error(), "mqtt.listen") {
		t.Errorf("Open = %v, want an error that names mqtt.listen", err)
	}
}

func TestOverAThousandSubscriptionsAtQoS1(t *testing.T) {
	t.Parallel()
	b := openBroker(t, Config{Anonymous: true}, Options{})
	for client := range 17 {
		c, _ := plain(t, b.URL(), fmt.Sprint("c", client))
		var topics []string
		for i := range 60 {
			topics = append(topics, fmt.Sprint("t/", i))
		}
		must(t, c.subscribe(t.Context(), 1, topics...))
	}
}

// Without a lock between the two, the runtime ends the process for using a map while it is written.
func TestAskingWhoIsConnectedWhileLoginsChange(t *testing.T) {
	const homes = 10_000
	b := openBroker(t, Config{}, Options{Authenticate: secretIsName})
	_, _, err := tryConnect(t, login(b, "h1"), "a")
	must(t, err)
	g := b.embedded.current.Load().gate
	g.mu.Lock()
	open := g.clients["h1@elm"][0].connection
	g.mu.Unlock()
	for i := range homes { // they share the one connection, which keeps the test light
		meter := fmt.Sprint("home", i)
		must(t, g.record(Username("elm", meter), admitted{open, meter, meter}))
	}
	synced := make(chan error, 1)
	go func() {
		var err error
		for range 20 {
			err = errors.Join(err, b.SyncLogins(t.Context()))
		}
		synced <- err
	}()
	for i := 0; len(synced) == 0; i++ {
		if connected, known := b.Connected("elm", fmt.Sprint("home", i%homes)); !connected || !known {
			t.Fatalf("home %d: connected is %t, and known %t", i%homes, connected, known)
		}
	}
	must(t, <-synced)
}
