package access

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"
)

// ticketPrefix tells a ticket that has run out from a wrong secret.
const ticketPrefix = "ticket."

type ticket struct {
	Credential
	Expires int64 `json:"e"`
}

// Issue seals a credential into a ticket that is good for one purpose. Its lifetime is in real time,
// since a demo's clock runs fast.
func (g *Guard) Issue(purpose string, c Credential, lifetime time.Duration) string {
	plain, _ := json.Marshal(ticket{c, time.Now().Add(lifetime).Unix()}) // strings and a number
	return ticketPrefix + base64.RawURLEncoding.EncodeToString(g.seal.Seal(nil, nil, plain, []byte(purpose)))
}

// IsTicket reports whether text has the form of a ticket.
func IsTicket(text string) bool { return strings.HasPrefix(text, ticketPrefix) }

// Redeem returns the credential in a ticket that has not expired. The caller must still check the
// credential.
func (g *Guard) Redeem(purpose, text string) (Credential, bool) {
	sealed, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(text, ticketPrefix))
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
