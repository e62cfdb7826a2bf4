package ocpp

import (
	"crypto/tls"
	"log/slog"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/cycle"
	"offpeak/internal/solver"
	"offpeak/internal/tlsfiles"
	"offpeak/meters"
	"offpeak/test/testenv"
	"offpeak/web"
)

// startDaemon starts one in this process, with an anonymous site elm unless adjust says otherwise.
func startDaemon(t testing.TB, adjust func(*daemon.Config)) *daemon.Daemon {
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax, site.Method = "elm", "UTC", 0.3, "base"
	config := daemon.DefaultConfig()
	config.DataDir, config.Sites = t.TempDir(), []daemon.SiteConfig{{Site: site}}
	config.MQTT, config.HTTP.Listen = meters.Config{Listen: "127.0.0.1:0", Anonymous: true}, "127.0.0.1:0"
	adjust(&config)
	d, err := daemon.Start(t.Context(), config, daemon.Options{
		Clock: clock.NewManual(at("18:02")), Solver: solver.InProcess{}, Handler: web.New, Log: slog.New(slog.DiscardHandler),
	})
	must(t, err)
	t.Cleanup(d.Close)
	return d
}

func siteURL(d *daemon.Daemon) string {
	return "ws" + strings.TrimPrefix(d.HTTPURL(), "http") + "/ocpp/elm"
}

func operate[In, Out any](t *testing.T, dataDir string, c control.Command[In, Out], in In) (out Out) {
	t.Helper()
	must(t, admin.With(dataDir, admin.Running, func(client *control.Client) (err error) {
		out, err = c.Call(t.Context(), client, in)
		return err
	}))
	return out
}

func TestLoginsOverTLS(t *testing.T) {
	t.Parallel()
	authority, dataDir := testenv.NewAuthority(t), t.TempDir()
	d := startDaemon(t, func(c *daemon.Config) {
		c.DataDir, c.MQTT.Anonymous, c.HTTP.TLS = dataDir, false, authority.Issue("daemon")
	})
	h1, h2 := admin.Meter{Site: "elm", ID: "h1"}, admin.Meter{Site: "elm", ID: "h2"}
	enrol := func(m admin.Meter, chargers bool) string {
		return operate(t, dataDir, admin.AddMeters, admin.Enrolment{Logins: []admin.Login{{Meter: m}}, Chargers: chargers, Replace: true}).Logins[0].Secret
	}
	meterSecret, chargerSecret, neighbours := enrol(h1, false), enrol(h1, true), enrol(h2, true)

	if list := operate(t, dataDir, admin.ListMeters, admin.MeterQuery{Site: "elm"}); list[0].Login != "active" || list[1].Login != "charger" {
		t.Errorf("the meters are %+v", list)
	}

	ca, err := os.ReadFile(authority.File)
	must(t, err)
	f := startFleet(t, d.Now())
	connect := func(name, below, identity, password string) string {
		return f.try(command{Do: "connect", Charger: name, Options: &options{Endpoint: siteURL(d) + below, Identity: identity, Password: password, CA: string(ca)}})
	}
	for _, c := range []struct{ name, below, identity, password, want string }{
		{"no password", "", "h1", "", "Unauthorized"},
		{"the neighbour's", "", "h1", neighbours, "Unauthorized"},
		{"at the neighbour's", "", "h2", meterSecret, "Unauthorized"},
		{"meter", "", "h1@elm", meterSecret, ""},
		{"charger", "/h1", "SN-123", chargerSecret, ""},
		{"neighbour", "", "h2", neighbours, ""},
	} {
		if got := connect(c.name, c.below, c.identity, c.password); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}

	trusting, err := tlsfiles.Files{CAFile: authority.File}.Client()
	must(t, err)
	if status := getAs(t, trusting, d.HTTPURL()+"/api/v1/sites/elm/meters/h1/charging", chargerSecret); status != http.StatusUnauthorized {
		t.Errorf("the API answers a charger's login with %d", status)
	}
	if status := getAs(t, trusting, d.HTTPURL()+"/api/v1/sites/elm/meters/h1/charging", meterSecret); status != http.StatusOK {
		t.Errorf("the API answers the meter's login with %d", status)
	}
	if d.AuthenticateMeter("elm", "h1", chargerSecret) {
		t.Error("the broker would take a charger's login")
	}

	operate(t, dataDir, admin.RevokeChargers, []admin.Meter{h1})
	testenv.Eventually(t, "the revoked charger is dropped", func() bool { return !f.connected("charger") })
	if !f.connected("meter") || connect("charger", "/h1", "SN-123", chargerSecret) == "" {
		t.Error("revoking a charger's login ended the meter's, or not its own")
	}
	operate(t, dataDir, admin.RevokeMeters, []admin.Meter{h2})
	testenv.Eventually(t, "the revoked meter's charger is dropped", func() bool { return !f.connected("neighbour") })
}

func getAs(t *testing.T, settings *tls.Config, url, secret string) int {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	must(t, err)
	request.SetBasicAuth("h1@elm", secret)
	response, err := (&http.Transport{TLSClientConfig: settings, DisableKeepAlives: true}).RoundTrip(request)
	must(t, err)
	defer response.Body.Close()
	return response.StatusCode
}

func TestWhoGetsInAtAnAnonymousSite(t *testing.T) {
	t.Parallel()
	d := startDaemon(t, func(*daemon.Config) {})
	for _, c := range []struct {
		path, header, value string
		want                int
	}{
		{"/h1", "Sec-WebSocket-Protocol", "ocpp2.0.1, ocpp1.6", http.StatusSwitchingProtocols},
		{"/h1/", "Origin", d.HTTPURL(), http.StatusSwitchingProtocols}, // and no subprotocol
		{"/h1", "Sec-WebSocket-Protocol", "ocpp2.0.1", http.StatusBadRequest},
		{"/h1", "Origin", "https://example.org", http.StatusUnauthorized},
		{"/h1", "Host", "example.org", http.StatusUnauthorized},
		{"/h1", "X-Forwarded-For", "192.0.2.1", http.StatusUnauthorized},
		{"/h.1", "Origin", d.HTTPURL(), http.StatusNotFound},
		{"tree/h1", "Origin", d.HTTPURL(), http.StatusNotFound},
	} {
		socket, response, err := websocket.DefaultDialer.Dial(siteURL(d)+c.path, http.Header{c.header: {c.value}})
		if err == nil {
			socket.Close()
		}
		if response == nil {
			t.Fatal(err)
		}
		response.Body.Close()
		if response.StatusCode != c.want {
			t.Errorf("%+v: got %s", c, response.Status)
		}
	}
}
