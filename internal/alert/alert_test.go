package alert

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

func always(Fault) bool { return true }

func events(l Ledger) (all []string) {
	for _, m := range l.Waiting {
		all = append(all, fmt.Sprint(m.Event, " ", m.Count))
	}
	return all
}

func TestAThousandHomesThatGoSilentOneByOneAreAFewMessages(t *testing.T) {
	var l Ledger
	now := noon
	count := func(n int) {
		now = now.Add(time.Minute)
		l.Stand(Fault{Kind: "silent", Count: n, Since: now})
		l.Tell(now, always)
	}
	for n := 1; n <= 1000; n++ {
		count(n)
	}
	for range 600 { // most come back, and the few that stay away do not hide the next outage
		count(5)
	}
	count(9)
	count(40)
	l.End("silent", "", "back", now)
	want := []string{"began 1", "grew 61", "grew 122", "grew 244", "grew 488", "grew 976", "grew 40", "ended 0"}
	if got := events(l); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAFaultThatComesAndGoesIsFourMessages(t *testing.T) {
	var l Ledger
	now := noon
	pass := func(minutes int, stands bool, want ...string) {
		t.Helper()
		for range minutes {
			now = now.Add(time.Minute)
			if stands {
				l.Stand(Fault{Kind: "silent", Count: 50, Since: now})
			} else {
				l.End("silent", "", "back", now)
			}
			l.Tell(now, always)
		}
		if got := events(l); !slices.Equal(got, want) {
			t.Fatalf("at %s got %q, want %q", now, got, want)
		}
		l.Waiting = nil
		stored, err := json.Marshal(l) // as at a restart
		l = Ledger{}
		if err := errors.Join(err, json.Unmarshal(stored, &l)); err != nil {
			t.Fatal(err)
		}
	}
	pass(10, true, "began 50")
	pass(10, false, "ended 0")
	pass(10, true, "began 50")
	for range 70 {
		pass(10, false)
		pass(10, true)
	}
	pass(60, false)
	pass(1, false, "ended 0")
	pass(1, true, "began 50")
	pass(1, false, "ended 0")
}

func TestAFaultThatEndsUntoldIsNoMessage(t *testing.T) {
	var l Ledger
	l.Stand(Fault{Kind: "broker_away", Since: noon})
	l.Tell(noon, func(Fault) bool { return false })
	if !l.End("broker_away", "", "back", noon) || len(l.Waiting)+len(l.Standing) > 0 {
		t.Errorf("the ledger is %+v", l)
	}
}

func TestOnlyTheLatestMessagesWait(t *testing.T) {
	var l Ledger
	for n := 1; n <= mostWaiting; n++ {
		day := noon.AddDate(0, 0, n)
		l.Stand(Fault{Kind: "held_readings", Count: n, Since: day})
		l.Tell(day, always)
		l.End("held_readings", "", "none", day)
	}
	if got := events(l); len(got) != mostWaiting || got[0] != "began 51" {
		t.Errorf("these wait: %q", got)
	}
}

func writeSecret(t *testing.T, text string) string {
	path := filepath.Join(t.TempDir(), "secret")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestSendSaysWhyItFailedButNotWhere(t *testing.T) {
	mux := http.NewServeMux()
	mux.HandleFunc("/s3cr3t/ok", func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "Bearer t0ken" || r.Header.Get("Content-Type") != "application/json" {
			http.Error(w, r.URL.Path, http.StatusUnauthorized)
		}
	})
	mux.Handle("/s3cr3t/moved", http.RedirectHandler("/s3cr3t/ok", http.StatusFound))
	mux.HandleFunc("/s3cr3t/busy", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "90")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	mux.HandleFunc("/s3cr3t/hangs-up", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	server, untrusted := httptest.NewServer(mux), httptest.NewTLSServer(mux)
	defer server.Close()
	defer untrusted.Close()
	base, token := server.URL+"/s3cr3t/", writeSecret(t, "t0ken\n")

	if _, err := (Webhook{URLFile: writeSecret(t, "\ufeff"+base+"ok\r\n"), TokenFile: token}).Send(t.Context(), Message{}); err != nil {
		t.Error(err)
	}
	for webhook, want := range map[Webhook]string{
		{URL: base + "ok"}:                      "answered 401 Unauthorized 0s",
		{URL: base + "moved", TokenFile: token}: "answered 302 Found",
		{URL: base + "busy"}:                    "answered 429 Too Many Requests 1m30s",
		{URL: base + "hangs-up"}:                "cannot be reached",
		{URL: untrusted.URL + "/s3cr3t/ok"}:     "certificate",
		{}:                                      "no webhook is set",
	} {
		wait, err := webhook.Send(t.Context(), Message{})
		if got := fmt.Sprint(err, " ", wait); !strings.Contains(got, want) || strings.Contains(got, "s3cr3t") || strings.Contains(got, "127.0.0.1") {
			t.Errorf("%v: got %s, want %s", webhook, got, want)
		}
	}
}

func TestAFaultyConfigurationNamesTheKeyButNotTheSecret(t *testing.T) {
	for want, config := range map[string]Config{
		"webhook: must give a URL":       {Webhook: Webhook{URL: "hooks.example/s3cr3t"}},
		"webhook_file: must give a URL":  {Webhook: Webhook{URLFile: writeSecret(t, "https://hooks.example:s3cr3t/")}},
		"webhook_file: must be the path": {Webhook: Webhook{URLFile: "https://hooks.example/s3cr3t"}},
		"token_file: must be the path":   {Webhook: Webhook{URL: "https://hooks.example", TokenFile: "s3cr3t"}},
		"webhook: give either":           {Webhook: Webhook{URL: "https://hooks.example/s3cr3t", URLFile: "x"}},
		"token_file: needs webhook":      {Webhook: Webhook{TokenFile: "x"}},
		"silent_after: must be at least": {SilentAfter: new(time.Duration(0))},
		"silent_homes: must be":          {SilentHomes: -1},
	} {
		if err := config.Validate(); err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(err.Error(), "s3cr3t") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
