package login

import (
	"bytes"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"offpeak/internal/clock"
	"offpeak/internal/secrets"
)

const (
	generated = "G3NERATED4SECRET5WITH6BITS"
	chosen    = "what somebody thought of"
)

func newGate(token string) (*Gate, *clock.Manual, *bytes.Buffer) {
	now, log := clock.NewManual(time.Unix(1.8e9, 0)), &bytes.Buffer{}
	return NewGate(Settings{
		Clock: now, Log: slog.New(slog.NewTextHandler(log, nil)), Token: func() string { return token }, Count: func(Door, bool) {},
	}), now, log
}

// try shows a secret for a name whose stored hashes are fast ones, as the first release made them.
func try(g *Gate, from, name, secret string) *Refusal {
	_, refusal := g.Check(&http.Request{RemoteAddr: from}, Attempt{ByForm, name, secret, []string{secrets.FastHash(generated), secrets.FastHash(chosen)}})
	return refusal
}

func TestGuessesAreBoundedHoweverTheyAreSpread(t *testing.T) {
	for name, test := range map[string]struct {
		from, name func(int) string
		want       int32
	}{
		"at one name":         {func(int) string { return "192.0.2.1" }, func(int) string { return "h1@elm" }, 10},
		"from one IPv6 home":  {func(i int) string { return fmt.Sprintf("2001:db8::%x", i) }, func(int) string { return "h1@elm" }, 10},
		"over many names":     {func(int) string { return "192.0.2.1" }, func(i int) string { return fmt.Sprintf("h%d@elm", i) }, 100},
		"from many addresses": {func(i int) string { return fmt.Sprintf("2001:db8:%x::1", i) }, func(int) string { return "h1@elm" }, 100},
	} {
		g, _, _ := newGate(generated)
		var checked atomic.Int32
		var all sync.WaitGroup
		for i := range 500 {
			all.Go(func() {
				if try(g, test.from(i), test.name(i), "a guess").Wait == 0 {
					checked.Add(1)
				}
			})
		}
		all.Wait()
		if checked.Load() != test.want {
			t.Errorf("%s: %d of 500 guesses were checked, want %d", name, checked.Load(), test.want)
		}
		if try(g, test.from(0), test.name(0), chosen) == nil || try(g, test.from(0), test.name(0), generated) != nil || try(g, test.from(0), Operator, generated) != nil {
			t.Errorf("%s: a chosen secret must be held back, and a generated one let in", name)
		}
	}
}

func TestRightSecretsCostNothingAndAClockSetBackLocksNobodyOut(t *testing.T) {
	g, now, _ := newGate(generated)
	for range 500 {
		if refusal := try(g, "192.0.2.1", "h1@elm", chosen); refusal != nil {
			t.Fatal(refusal)
		}
	}
	_ = try(g, "192.0.2.1", "h1@elm", "wrong")
	now.Set(now.Now().AddDate(-1, 0, 0))
	_ = try(g, "192.0.2.1", "h1@elm", "wrong")
	now.Set(now.Now().Add(time.Minute))
	if refusal := try(g, "192.0.2.1", "h1@elm", chosen); refusal != nil {
		t.Error(refusal)
	}
}

func TestAChosenTokenIsGuessedSlowlyAndNeverRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const token = "the operator's own words"
		g, _, _ := newGate(token)
		began := time.Now()
		var all sync.WaitGroup
		for range 500 {
			all.Go(func() { _ = try(g, "192.0.2.1", Operator, "a guess") })
		}
		synctest.Wait()
		if refusal := try(g, "192.0.2.1", Operator, token); refusal != nil {
			t.Error(refusal)
		}
		all.Wait()
		if took := time.Since(began); took < 49*time.Second {
			t.Errorf("500 guesses took %v", took)
		}
	})
}

// cheapSlowHash is in the slow form, with few rounds.
const cheapSlowHash, itsSecret = "$7$101$cJV7Uf5UBy3hbtCu$yA+UE5wasEPqjZRQMZ0f+dGhZNYC/BTjCn0KJtAPStjpMGvYmAkec2zHnRDasv6wgbTSn0CO/xJz7yn49c/Y1w==", "a chosen secret of old"

func TestWrongTriesAtTheBrokerCostFewSlowHashesAndHoldUpNoOtherMeter(t *testing.T) {
	g, now, _ := newGate(generated)
	flood := func() {
		for i := range 500 {
			if g.MatchesAtBroker(t.Context(), fmt.Sprintf("h%d@elm", i%20), cheapSlowHash, "a guess") {
				t.Fatal("a guess got in")
			}
		}
	}
	flood()
	if g.MatchesAtBroker(t.Context(), "h1@elm", cheapSlowHash, itsSecret) {
		t.Error("a slow hash was worked out past the limit")
	}
	if !g.MatchesAtBroker(t.Context(), "h1@elm", secrets.FastHash(chosen), chosen) {
		t.Error("a fast hash was held back")
	}
	now.Set(now.Now().Add(time.Minute))
	if !g.MatchesAtBroker(t.Context(), "h1@elm", cheapSlowHash, itsSecret) {
		t.Error("the meter is still held back after a minute")
	}
	flood()
	if !g.MatchesAtBroker(t.Context(), "h1@elm", cheapSlowHash, itsSecret) {
		t.Error("a proven secret was held back")
	}
	clear(g.proven.fast)
	if !g.MatchesAtBroker(t.Context(), "other@elm", cheapSlowHash, itsSecret) {
		t.Error("another meter was held back")
	}
}

func TestARightSecretWaitsForNoSlowHashOfAnother(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // which fails if Match blocks
		g, _, _ := newGate(generated)
		g.hashing = make(chan struct{}) // no place is free
		if i := g.Match(t.Context(), []string{cheapSlowHash, secrets.FastHash(chosen)}, chosen); i != 1 {
			t.Errorf("matched %d", i)
		}
	})
}

func TestTheLogIsBoundedAndHoldsNoSecret(t *testing.T) {
	g, now, log := newGate(generated)
	for range 500 {
		_ = try(g, "192.0.2.1:4711", chosen, "a guess")
	}
	now.Set(now.Now().Add(time.Second))
	_ = try(g, "192.0.2.1:4711", "h1@elm", "a guess")
	text := log.String()
	if strings.Count(text, "\n") != 21 || strings.Contains(text, chosen) || strings.Contains(text, "a guess") ||
		!strings.HasSuffix(text, "door=form name=h1@elm address=192.0.2.1 throttled=false unlogged=480\n") {
		t.Error(text)
	}
}

func TestOnlyTrustedProxiesNameTheClient(t *testing.T) {
	proxies, err := ParseProxies("127.0.0.1, 10.0.0.0/8")
	if _, wrong := ParseProxies("proxy.example.org"); err != nil || wrong == nil {
		t.Fatal(err, wrong)
	}
	g := NewGate(Settings{Proxies: proxies})
	for _, test := range [][3]string{
		{"192.0.2.1:5", "198.51.100.1", "192.0.2.1"},
		{"127.0.0.1:5", "", "127.0.0.1"},
		{"[::ffff:127.0.0.1]:5", "198.51.100.1, 192.0.2.1:80, 10.1.2.3", "192.0.2.1"},
		{"127.0.0.1:5", "192.0.2.1, unknown", "127.0.0.1"},
	} {
		if got := g.clientOf(&http.Request{RemoteAddr: test[0], Header: http.Header{"X-Forwarded-For": {test[1]}}}); got != netip.MustParseAddr(test[2]) {
			t.Errorf("%q: got %v", test, got)
		}
	}
}

func TestTheOperatorsSignInEndsWithTheToken(t *testing.T) {
	g, _, _ := newGate(generated)
	signIn := g.SignInOperator()
	if !g.OperatorSignedIn(signIn) || g.OperatorSignedIn("9"+signIn) || g.OperatorSignedIn(g.signed(time.Now().Unix())) {
		t.Error("a good, an altered or an expired sign-in is misjudged")
	}
	g.Token = func() string { return chosen }
	if g.OperatorSignedIn(signIn) {
		t.Error("it outlasts the token")
	}
}

// BenchmarkSecrets checks one secret as the broker does: a generated one, a chosen one for the first
// time since the daemon started, and the same again.
func BenchmarkSecrets(b *testing.B) {
	for _, test := range []struct {
		name, secret string
		forget       bool
	}{{"generated", generated, false}, {"chosen", chosen, true}, {"chosen-again", chosen, false}} {
		b.Run(test.name, func(b *testing.B) {
			g, _, _ := newGate(generated)
			hash := secrets.Hasher(nil)(test.secret)
			g.MatchesAtBroker(b.Context(), "h1@elm", hash, test.secret)
			for b.Loop() {
				if test.forget {
					clear(g.proven.fast)
				}
				if !g.MatchesAtBroker(b.Context(), "h1@elm", hash, test.secret) {
					b.Fatal("it does not match")
				}
			}
		})
	}
}
