package simulator

import (
	"context"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"offpeak/daemon"
	"offpeak/internal/admin"
	"offpeak/internal/clock"
	"offpeak/internal/control"
	"offpeak/internal/neighbourhood"
	"offpeak/internal/tlsfiles"
	"offpeak/meters"
	"offpeak/test/testenv"
)

func writeFile(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "meters.csv")
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// guarded starts a daemon that wants TLS and logins, and returns how three meters join it.
func guarded(t *testing.T) (*daemon.Daemon, *clock.Manual, JoinOptions) {
	authority, now, around := testenv.NewAuthority(t), clock.NewManual(hour(12)), quietly(t)
	config := daemon.DefaultConfig()
	config.DataDir, config.Sites = t.TempDir(), []daemon.SiteConfig{{Site: cars().site}}
	config.MQTT = meters.Config{Listen: "127.0.0.1:0", TLS: authority.Issue("broker")}
	d, err := daemon.Start(t.Context(), config, daemon.Options{Clock: now, Log: around.Log, Solver: around.Solver})
	must(t, err)
	t.Cleanup(d.Close)
	must(t, d.Sync(t.Context()))

	logins, err := admin.NameLogins([]string{"a", "b", "c"}, func(string) (string, error) { return "elm", nil })
	must(t, err)
	var printed strings.Builder
	must(t, admin.With(config.DataDir, admin.Running, func(c *control.Client) error {
		added, err := admin.AddMeters.Call(t.Context(), c, admin.Enrolment{Logins: logins})
		must(t, err)
		return admin.WriteLogins(&printed, added.Logins)
	}))
	trust, err := tlsfiles.Files{CAFile: authority.File}.Client()
	must(t, err)
	homes := neighbourhood.Default()
	homes.WaterHeaters, homes.Unannounced, homes.Offline = 1, 0, 0
	return d, now, JoinOptions{
		URL: d.BrokerURL(), TLS: trust, Site: "elm", Zone: time.UTC, Neighbourhood: homes,
		Credentials: writeFile(t, printed.String()), Log: around.Log, clock: now,
	}
}

func TestJoinWithLoginsOverTLS(t *testing.T) {
	d, now, options := guarded(t)
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var out strings.Builder
	done := make(chan error, 1)
	go func() { done <- Join(ctx, options, &out) }()
	everyMeter := func(what string, holds func(meter string) bool) {
		testenv.Eventually(t, what, func() bool { return len(done) > 0 || holds("a") && holds("b") && holds("c") })
	}
	everyMeter("has asked for tomorrow evening", func(meter string) bool {
		household, err := d.Household("elm", meter)
		must(t, err)
		_, found := household.Find("water-pm-20260115")
		return found
	})
	now.Set(hour(22))
	must(t, d.Sync(t.Context()))
	everyMeter("has reported ten hours", func(meter string) bool {
		readings, err := d.Store().Readings("elm", meter, "", "")
		must(t, err)
		return len(readings) == 40
	})
	stop()
	must(t, <-done)
	mustMatch(t, out.String(), `Meters +3 at site elm`, `[1-9]\d* audited by their meters, 0 faulty`)
}

func TestJoinSaysWhyItCannot(t *testing.T) {
	_, _, options := guarded(t)
	for want, change := range map[string]func(*JoinOptions){
		"give --credentials": func(o *JoinOptions) { o.Credentials, o.Neighbourhood.Homes = "", 1 },
		"a@elm was refused":  func(o *JoinOptions) { o.Credentials = writeFile(t, "meter,secret\na,wrong\n") },
		"certificate":        func(o *JoinOptions) { o.TLS = nil },
	} {
		changed := options
		change(&changed)
		if err := Join(t.Context(), changed, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestReadLogins(t *testing.T) {
	var logged strings.Builder
	log := slog.New(slog.NewTextHandler(&logged, nil))
	logins, err := readLogins(writeFile(t, "\ufeffSite;Meter;Secret\r\nelm;a;one\r\noak;a;two\r\n\r\n;007;three\r\n"), "elm", log)
	mustMatch(t, logged.String(), `another site.* site=oak .*first_line=3`)
	if want := []login{{"a", "one"}, {"007", "three"}}; err != nil || !reflect.DeepEqual(logins, want) {
		t.Errorf("got %v, %v", logins, err)
	}
	for text, want := range map[string]string{
		"meter,name\na,b\n":            "needs the columns meter and secret",
		"meter,secret\na,x\nb,\n":      "line 3: secret is missing",
		"meter,secret\na b,x\n":        "line 2: meter must be an id",
		"meter,secret\na,x\na,y\n":     "line 3: meter a is on line 2 too",
		"site,meter,secret\noak,a,x\n": "no meter of site elm",
	} {
		if _, err := readLogins(writeFile(t, text), "elm", log); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}
