package daemon

import (
	"bytes"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/internal/admin"
	"offpeak/internal/tlsfiles"
	"offpeak/meters"
	"offpeak/storage"
	"offpeak/test/testenv"
)

func (r *rig) addMeter(meter string, replace bool) {
	r.t.Helper()
	added := command(r, admin.AddMeters, admin.Enrolment{Logins: []admin.Login{{Meter: admin.Meter{Site: "elm", ID: meter}}}, Replace: replace})
	if added.Problem != "" {
		r.t.Fatal(added.Problem)
	}
	r.secrets[meter] = added.Logins[0].Secret
}

func (r *rig) wantRefused(meter, secret string) {
	r.t.Helper()
	endpoint := meters.Endpoint{URL: r.BrokerURL(), Username: meters.Username("elm", meter), Password: secret}
	client, err := meters.Dial(r.t.Context(), endpoint, "elm", meter, meters.Handlers{})
	if err == nil {
		client.Close()
	}
	if !errors.Is(err, meters.ErrRefused) {
		r.t.Errorf("%s with %q: got %v, want a refusal", meter, secret, err)
	}
}

func TestAddReplaceAndRevoke(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00")
	r.setup.MQTT.Anonymous = false
	r.addMeter("h1", false) // before there is a daemon
	r.start().addMeter("h2", false)
	r.wantRefused("h1", "")
	r.wantRefused("h1", r.secrets["h2"])
	r.wantRefused("h3", r.secrets["h2"])
	first, second := r.home("h1"), r.home("h2")
	for _, h := range []*home{first, second} {
		h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	}

	old := r.secrets["h1"]
	r.addMeter("h1", true)
	command(r, admin.RevokeMeters, []admin.Meter{{Site: "elm", ID: "h2"}})
	testenv.Eventually(t, "both connections are dropped", func() bool { return !first.Connected() && !second.Connected() })
	r.wantRefused("h1", old)
	r.wantRefused("h2", r.secrets["h2"])
	plan := r.planNow()
	r.home("h1").onlyRun(plan.ID)
	if plan.Households != 1 {
		t.Errorf("%d households were planned, want the revoked one left out", plan.Households)
	}

	r.Close()
	database, err := os.ReadFile(filepath.Join(r.setup.DataDir, storage.FileName))
	must(t, err)
	for _, secret := range []string{old, r.secrets["h1"], r.secrets["h2"], *r.token.Load()} {
		if bytes.Contains(database, []byte(secret)) || strings.Contains(r.logged.String(), secret) {
			t.Errorf("the secret %s is in the database or the log", secret)
		}
	}
}

func TestARevokedMeterIsRefusedEvenIfTheBrokerLetsItIn(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	r.home("h1").ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	r.Close()
	command(r, admin.RevokeMeters, []admin.Meter{{Site: "elm", ID: "h1"}})
	r.start().home("h1").ask(meters.Rejected, car("ev", "2026-01-06 18:00", "2026-01-06 23:00", 14))
	if plan := r.planNow(); plan.Devices != 0 {
		t.Errorf("%d devices were planned", plan.Devices)
	}
}

func TestExportThenErase(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	meter := admin.Meter{Site: "elm", ID: "the-smiths"}
	h, other := r.home(meter.ID), r.home("h2")
	must(t, h.Report(t.Context(), meters.Reading{Start: at("2026-01-05 10:00"), End: at("2026-01-05 11:00"), KWh: 2}))
	h.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	other.ask(meters.Accepted, dishes("2026-01-06 14:00", "2026-01-06 20:00"))
	h.onlyRun(r.planNow().ID)
	testenv.Eventually(t, "the export has it all", func() bool {
		data := command(r, admin.ExportMeter, meter)
		return len(data.Requests) == 1 && len(data.Readings) == 1 && len(data.Plans) == 1
	})

	command(r, admin.EraseMeter, meter)
	testenv.Eventually(t, "the retained schedule is cleared", func() bool { schedule, _ := h.heard(); return schedule.Plan == "" })
	other.onlyRun(r.planNow().ID)
	if list := command(r, admin.ListMeters, admin.MeterQuery{Site: "elm"}); len(list) != 1 || list[0].ID != "h2" {
		t.Errorf("the meters are %+v", list)
	}
	var backup bytes.Buffer
	must(t, r.store.Backup(&backup))
	if bytes.Contains(backup.Bytes(), []byte(meter.ID)) {
		t.Error("a backup still names the meter")
	}
}

func TestHTTPOverTLSWithClientCertificates(t *testing.T) {
	t.Parallel()
	authority := testenv.NewAuthority(t)
	r := newRig(t, "2026-01-05 12:00")
	r.setup.HTTP.TLS = authority.Issue("localhost")
	r.setup.HTTP.TLS.CAFile = authority.File
	r.start()
	status := func(files tlsfiles.Files) int {
		files.CAFile = authority.File
		settings, err := files.Client()
		must(t, err)
		code, _ := get(t, &http.Client{Transport: &http.Transport{TLSClientConfig: settings}}, r.HTTPURL()+"/healthz", "")
		return code
	}
	if got := status(authority.Issue("operator")); got != http.StatusOK {
		t.Errorf("with a certificate: %d", got)
	}
	if got := status(tlsfiles.Files{}); got != 0 {
		t.Errorf("with no certificate: %d", got)
	}
}

func TestOffLoopbackMetricsAndPagesNeedALogin(t *testing.T) {
	t.Parallel()
	r := newRig(t, "2026-01-05 12:00").start()
	_, page := get(t, http.DefaultClient, r.HTTPURL()+"/metrics", "")
	for line := range strings.Lines(page) {
		if !strings.HasPrefix(line, "offpeak_") && !strings.HasPrefix(line, "#") {
			t.Errorf("a metric lacks the prefix: %s", line)
		}
	}

	open := r.setup // only the setting changes: tests listen on loopback
	open.HTTP.Listen = "0.0.0.0:8080"
	r.config.Store(&open)
	path := filepath.Join(r.setup.DataDir, tokenName)
	token, err := readToken(path)
	must(t, err)
	for given, want := range map[string]int{"": http.StatusUnauthorized, token[1:]: http.StatusUnauthorized, token: http.StatusOK} {
		if got, _ := get(t, http.DefaultClient, r.HTTPURL()+"/metrics", given); got != want {
			t.Errorf("with token %q: %d, want %d", given, got, want)
		}
	}
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || r.Anonymous() {
		t.Errorf("token file %v, %v; anonymous %v", info, err, r.Anonymous())
	}
}
