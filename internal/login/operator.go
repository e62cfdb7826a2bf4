package login

import (
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// SignInOperator returns what the operator's browser keeps: an expiry, signed with the token. The
// operator belongs to no site, so nothing is stored. The expiry is in real time, since a demo's clock
// runs fast.
func (g *Gate) SignInOperator() string { return g.signed(time.Now().Add(Lifetime).Unix()) }

// OperatorSignedIn reports whether text is from SignInOperator, under the present token, and has not
// expired.
func (g *Gate) OperatorSignedIn(text string) bool {
	expiry, _, _ := strings.Cut(text, ":")
	expires, err := strconv.ParseInt(expiry, 10, 64)
	return err == nil && time.Now().Unix() < expires && hmac.Equal([]byte(text), []byte(g.signed(expires)))
}

// signed mixes in Key, or a forged sign-in would be a way to guess the token unthrottled.
func (g *Gate) signed(expires int64) string {
	mac := hmac.New(sha256.New, []byte(g.Key))
	fmt.Fprintln(mac, expires, g.Token())
	return fmt.Sprintf("%d:%x", expires, mac.Sum(nil))
}
