package login

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"net/netip"
	"runtime"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"offpeak/internal/clock"
	"offpeak/internal/secrets"
	"offpeak/meters"
	"offpeak/storage"
)

// Door is where a secret was shown.
type Door string

// The doors.
const (
	ByForm       Door = "form"
	ByAPI        Door = "api"
	ByOpenADR    Door = "openadr"
	ByOCPP       Door = "ocpp"
	ByInvitation Door = "invitation"
)

// Doors lists them all.
var Doors = []Door{ByForm, ByAPI, ByOpenADR, ByOCPP, ByInvitation}

// Operator is the name under which the operator signs in.
const Operator = "operator"

// Settings is what a Gate needs from the daemon.
type Settings struct {
	Store *storage.Store
	Clock clock.Clock
	Log   *slog.Logger
	// Proxies are believed when they say whom they forward for.
	Proxies []netip.Prefix
	// PublicURL is where households reach the pages, if the configuration says.
	PublicURL string
	// Key is a random secret that outlasts a restart.
	Key    string
	Serves func(site string) bool
	// Token returns the operator's.
	Token func() string
	// Count is told of each refusal.
	Count func(door Door, throttled bool)
}

// Gate checks secrets, invitations and sign-ins. It is safe for concurrent use.
type Gate struct {
	Settings
	throttle *throttle
	proven   provenHashes
	// hashing holds a place for each slow hash that runs. It leaves half of the cores to the rest.
	hashing chan struct{}
	// brokerTurn lets one login at the broker wait for such a place, so a password never waits for many.
	brokerTurn chan struct{}
	// line holds the one throttled try at the operator's token whose turn it is.
	line chan struct{}

	logging  *rate.Limiter
	unlogged atomic.Int64
}

// NewGate returns a gate that has seen no wrong secret yet.
func NewGate(settings Settings) *Gate {
	const linesPerSecond, linesAtOnce = 1, 20
	return &Gate{
		Settings: settings, throttle: newThrottle(), logging: rate.NewLimiter(linesPerSecond, linesAtOnce),
		hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)), brokerTurn: make(chan struct{}, 1), line: make(chan struct{}, 1),
	}
}

// Refusal is the error of a secret or invitation that lets nobody in.
type Refusal struct {
	// Wait is how long the client is throttled for. Zero means that the secret was simply wrong.
	Wait time.Duration
}

func (r *Refusal) Error() string {
	if r.Wait == 0 {
		return "the login is wrong, or has ended"
	}
	return fmt.Sprintf("too many wrong sign-ins; try again in %d seconds", r.seconds())
}

func (r *Refusal) seconds() int { return int(math.Ceil(r.Wait.Seconds())) }

// Status returns the status with which to answer: 429 if the client is throttled, for which it sets
// Retry-After, and otherwise the given one.
func (r *Refusal) Status(header http.Header, otherwise int) int {
	if r.Wait == 0 {
		return otherwise
	}
	header.Set("Retry-After", strconv.Itoa(r.seconds()))
	return http.StatusTooManyRequests
}

// Attempt is a secret that somebody shows.
type Attempt struct {
	Door Door
	// Name is whose it is said to be: a meter's username, or Operator.
	Name, Secret string
	// Hashes are the stored ones that it may match. Under the name Operator it may be the token too.
	Hashes []string
}

// IsToken is what Check returns for the operator's token.
const IsToken = -1

// Check returns the index of the hash that an attempt matches, or IsToken, or else a refusal.
func (g *Gate) Check(r *http.Request, a Attempt) (int, *Refusal) {
	if a.Secret == "" { // many clients ask without one first
		return 0, &Refusal{}
	}
	isToken := a.Name == Operator && g.IsToken(a.Secret)
	if secrets.Generated(a.Secret) {
		if isToken {
			return IsToken, nil
		}
		if i := slices.IndexFunc(a.Hashes, func(hash string) bool { return !secrets.Slow(hash) && secrets.Matches(hash, a.Secret) }); i >= 0 {
			return i, nil
		}
	}
	// The try is paid for first and refunded if it is right, or many at once would all get through.
	client := g.clientOf(r)
	if wait := g.throttle.take(client, a.Name, g.Clock.Now()); wait > 0 {
		if a.Name == Operator && !secrets.Generated(g.Token()) && g.waitInLine(r.Context()) && isToken {
			return IsToken, nil
		}
		return 0, g.refuse(a, client, wait)
	}
	i := IsToken
	if !isToken {
		i = g.Match(r.Context(), a.Hashes, a.Secret)
		if i < 0 {
			return 0, g.refuse(a, client, 0)
		}
	}
	g.throttle.refund(client, a.Name)
	return i, nil
}

// MeterHash returns the hash of a meter's secret, or "", which nothing matches, if it has no login.
func (g *Gate) MeterHash(site, meter string) string {
	c, err := g.Store.Credential(site, meter)
	if err != nil || !c.Revoked.IsZero() || !g.Serves(site) {
		return ""
	}
	return string(c.Hash)
}

// PasswordHash is like MeterHash, for a household's password.
func (g *Gate) PasswordHash(site, meter string) string {
	s, _ := g.signIns(site, meter)
	return s.PasswordHash
}

// IsToken reports whether a secret is the operator's token. It is not throttled.
func (g *Gate) IsToken(secret string) bool {
	got, want := sha256.Sum256([]byte(secret)), sha256.Sum256([]byte(g.Token()))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1
}

// waitInLine bounds how fast a token that the operator chose can be guessed. A throttled try at it
// is made late instead of refused, since the operator may share the stranger's address.
func (g *Gate) waitInLine(ctx context.Context) bool {
	const turn = 100 * time.Millisecond
	select {
	case g.line <- struct{}{}:
		time.Sleep(turn)
		<-g.line
		return true
	case <-ctx.Done():
		return false
	}
}

// refuse counts every refusal, and logs as many as a person can read.
func (g *Gate) refuse(a Attempt, client netip.Addr, wait time.Duration) *Refusal {
	g.Count(a.Door, wait > 0)
	if !g.logging.AllowN(g.Clock.Now(), 1) {
		g.unlogged.Add(1)
		return &Refusal{wait}
	}
	name := a.Name
	if _, _, isMeter := meters.ParseUsername(name); !isMeter && name != Operator {
		name = "" // it may be a secret, typed into the wrong field
	}
	g.Log.Warn("refused a sign-in", "door", a.Door, "name", name, "address", client, "throttled", wait > 0, "unlogged", g.unlogged.Swap(0))
	return &Refusal{wait}
}
