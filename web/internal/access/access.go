// Package access tells who is asking: the operator, a household, or nobody.
package access

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"errors"
	"net/http"
	"strings"

	"offpeak/daemon"
	"offpeak/internal/login"
	"offpeak/meters"
	"offpeak/web/internal/query"
)

// Visitor is who is asking. The zero value is nobody.
type Visitor struct {
	Operator    bool
	Site, Meter string
	// Personal says that a household came by invitation or password. Such a visitor must never be
	// taken for its meter, which alone may send readings.
	Personal bool
	// Device says that the meter's own secret came with this very request, and not in a sign-in.
	Device bool
	// SignedIn is false for an operator who needed no login.
	SignedIn bool
}

// Known reports whether the visitor is anybody at all.
func (v Visitor) Known() bool { return v != Visitor{} }

// Level says who may use a route.
type Level int

// The levels. Household and Personal admit the operator too.
const (
	Operator Level = iota
	Household
	Public
	// Personal keeps out the meter's secret, which could otherwise buy a login that outlasts it.
	Personal
)

// May reports whether the visitor may use a route about the given meter.
func (v Visitor) May(level Level, site, meter string) bool {
	own := v.Meter != "" && v.Site == site && v.Meter == meter
	return level == Public || v.Operator || level == Household && own || level == Personal && own && v.Personal
}

// Credential is a meter's username with its secret or its household's password, or the operator's
// token under the name "operator" or none.
type Credential struct {
	Username string `json:"u"`
	Secret   string `json:"s"`
}

// Guard checks credentials and sign-ins with the daemon on every request, so that revoking one
// takes effect at once.
type Guard struct {
	daemon *daemon.Daemon
	gate   *login.Gate
	seal   cipher.AEAD
}

// New returns a guard whose tickets end with the process.
func New(d *daemon.Daemon) *Guard {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // none of the three can fail
	block, _ := aes.NewCipher(key)
	seal, _ := cipher.NewGCMWithRandomNonce(block)
	return &Guard{d, d.Gate(), seal}
}

// Check returns whom a credential proves, or a [*login.Refusal].
func (g *Guard) Check(r *http.Request, door login.Door, c Credential) (Visitor, error) {
	attempt := login.Attempt{Door: door, Name: c.Username, Secret: c.Secret}
	site, meter, isMeter := meters.ParseUsername(c.Username)
	if isMeter {
		attempt.Hashes = []string{g.gate.MeterHash(site, meter), g.gate.PasswordHash(site, meter)}
	} else if c.Username == "" {
		attempt.Name = login.Operator
	}
	switch matched, refusal := g.gate.Check(r, attempt); {
	case refusal != nil:
		return Visitor{}, refusal
	case matched == login.IsToken:
		return Visitor{Operator: true, SignedIn: true}, nil
	default:
		visitor := Visitor{Site: site, Meter: meter, Device: matched == 0, Personal: matched == 1, SignedIn: true}
		if visitor.Device && door != login.ByForm { // at a page, it is a person who has typed the secret
			g.daemon.Hear(site, meter)
		}
		return visitor, nil
	}
}

// Identify goes by the Authorization header, then the sign-in, then Open. A wrong header gives
// nobody, and a [*login.Refusal].
func (g *Guard) Identify(r *http.Request, door login.Door) (Visitor, error) {
	if username, secret, ok := r.BasicAuth(); ok {
		return g.Check(r, door, Credential{username, secret})
	}
	if token, ok := Bearer(r); ok {
		return g.Check(r, door, Credential{Secret: token})
	}
	if visitor, err := g.signedIn(r); visitor.Known() || err != nil {
		return visitor, err
	}
	return Visitor{Operator: g.Open(r)}, nil
}

// Wrong reports whether an error says only that a credential is wrong, and not that its sender is
// throttled or that the daemon has failed.
func Wrong(err error) bool {
	refusal, ok := errors.AsType[*login.Refusal](err)
	return ok && refusal.Wait == 0
}

// Explain returns the status and the text with which to answer an error of Check or Identify. It sets
// Retry-After for a client that is throttled.
func Explain(d *daemon.Daemon, header http.Header, err error) (status int, text string) {
	if refusal, ok := errors.AsType[*login.Refusal](err); ok {
		return refusal.Status(header, http.StatusUnauthorized), refusal.Error()
	}
	return query.Explain(d, err)
}

// Open reports whether a request needs no login. It must not have come through a proxy, and its Host
// must name this machine. Otherwise any web site could point its own name at 127.0.0.1 and read the
// pages.
func (g *Guard) Open(r *http.Request) bool { return g.daemon.NeedsNoLogin(r) }

// Bearer returns the request's bearer token.
func Bearer(r *http.Request) (string, bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// Encrypted reports whether the client used HTTPS, directly or through a proxy.
func Encrypted(r *http.Request) bool {
	return r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https"
}

// BaseURL returns where households reach the pages: as configured, or else where this request did.
func (g *Guard) BaseURL(r *http.Request) string {
	switch {
	case g.gate.PublicURL != "":
		return strings.TrimSuffix(g.gate.PublicURL, "/")
	case Encrypted(r):
		return "https://" + r.Host
	}
	return "http://" + r.Host
}
