// Package access tells who is asking: the operator, a household, or nobody.
package access

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"offpeak/daemon"
	"offpeak/meters"
)

// Visitor is who is asking. The zero value is nobody.
type Visitor struct {
	Operator    bool
	Site, Meter string
	// SignedIn is false for an operator who needed no login.
	SignedIn bool
}

// Known reports whether the visitor is anybody at all.
func (v Visitor) Known() bool { return v != Visitor{} }

// Level says who may use a route.
type Level int

// The levels. Household admits the operator too.
const (
	Operator Level = iota
	Household
	Public
)

// May reports whether the visitor may use a route about the given meter.
func (v Visitor) May(level Level, site, meter string) bool {
	return level == Public || v.Operator || level == Household && v.Meter != "" && v.Site == site && v.Meter == meter
}

// Credential is a meter's username and secret, or the operator's token under
// the name "operator" or none.
type Credential struct {
	Username string `json:"u"`
	Secret   string `json:"s"`
}

// Guard checks credentials with the daemon on every request, so that revoking
// one ends its sessions and tokens at once.
type Guard struct {
	daemon *daemon.Daemon
	seal   cipher.AEAD
}

// New returns a guard whose sessions and tokens end with the process.
func New(d *daemon.Daemon) *Guard {
	key := make([]byte, 32)
	_, _ = rand.Read(key) // none of the three can fail
	block, _ := aes.NewCipher(key)
	seal, _ := cipher.NewGCMWithRandomNonce(block)
	return &Guard{d, seal}
}

// Check returns whom a credential proves.
func (g *Guard) Check(c Credential) Visitor {
	if site, meter, ok := meters.ParseUsername(c.Username); ok && g.daemon.AuthenticateMeter(site, meter, c.Secret) {
		return Visitor{Site: site, Meter: meter, SignedIn: true}
	}
	if (c.Username == "" || c.Username == "operator") && g.daemon.AuthenticateOperator(c.Secret) {
		return Visitor{Operator: true, SignedIn: true}
	}
	return Visitor{}
}

// Identify goes by the Authorization header, then the session, then Open.
func (g *Guard) Identify(r *http.Request) Visitor {
	if username, secret, ok := r.BasicAuth(); ok {
		return g.Check(Credential{username, secret})
	}
	if token, ok := Bearer(r); ok {
		return g.Check(Credential{Secret: token})
	}
	if cookie, err := r.Cookie(sessionCookie); err == nil {
		if c, ok := g.Redeem(sessionCookie, cookie.Value); ok {
			if visitor := g.Check(c); visitor.Known() {
				return visitor
			}
		}
	}
	return Visitor{Operator: g.Open(r)}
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

type ticket struct {
	Credential
	Expires int64 `json:"e"`
}

// Issue seals a credential into a ticket that is good for one purpose. Its lifetime is in real time,
// since a demo's clock runs fast.
func (g *Guard) Issue(purpose string, c Credential, lifetime time.Duration) string {
	plain, _ := json.Marshal(ticket{c, time.Now().Add(lifetime).Unix()}) // strings and a number
	return base64.RawURLEncoding.EncodeToString(g.seal.Seal(nil, nil, plain, []byte(purpose)))
}

// Redeem returns the credential in a ticket that has not expired. The caller must still check the
// credential.
func (g *Guard) Redeem(purpose, text string) (Credential, bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(text)
	if err != nil {
		return Credential{}, false
	}
	plain, err := g.seal.Open(nil, nil, sealed, []byte(purpose))
	var t ticket
	if err != nil || json.Unmarshal(plain, &t) != nil || time.Now().Unix() >= t.Expires {
		return Credential{}, false
	}
	return t.Credential, true
}

const (
	sessionCookie   = "offpeak_session"
	sessionLifetime = 30 * 24 * time.Hour
)

// SignIn starts a session if the credential is good, and returns whose it is.
func (g *Guard) SignIn(w http.ResponseWriter, r *http.Request, c Credential) Visitor {
	visitor := g.Check(c)
	if visitor.Known() {
		setSession(w, r, g.Issue(sessionCookie, c, sessionLifetime), int(sessionLifetime.Seconds()))
	}
	return visitor
}

// SignOut has the browser drop its session.
func SignOut(w http.ResponseWriter, r *http.Request) { setSession(w, r, "", -1) }

func setSession(w http.ResponseWriter, r *http.Request, value string, maxAge int) {
	http.SetCookie(w, &http.Cookie{
		Name: sessionCookie, Value: value, Path: "/", MaxAge: maxAge,
		HttpOnly: true, Secure: Encrypted(r), SameSite: http.SameSiteLaxMode,
	})
}
