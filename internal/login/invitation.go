package login

import (
	"crypto/rand"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"offpeak/internal/cycle"
	"offpeak/internal/secrets"
	"offpeak/storage"
)

const (
	// InvitationDays leaves time for a letter to arrive, and to lie on the table.
	InvitationDays = 14
	// passesKept bounds each of a household's lists. One more takes the place of the oldest.
	passesKept = 20
)

// Code is a pass as its holder has it: whose it is, and its secret.
type Code struct{ Site, Meter, secret string }

// ParseCode reads what String wrote. Anything else gives a code that opens nothing.
func ParseCode(text string) Code {
	parts := strings.Split(text, ".")
	if len(parts) != 3 || !cycle.ValidID(parts[0]) || !cycle.ValidID(parts[1]) {
		return Code{}
	}
	return Code{parts[0], parts[1], parts[2]}
}

func (c Code) String() string { return c.Site + "." + c.Meter + "." + c.secret }

func (c Code) is(p storage.Pass) bool { return secrets.Matches(p.Hash, c.secret) }

// issue adds a pass to a list, and returns its code.
func issue(list *[]storage.Pass, site, meter string, now, expires time.Time) Code {
	code := Code{site, meter, rand.Text()}
	*list = append(*list, storage.Pass{Hash: secrets.FastHash(code.secret), Created: now.UTC(), Expires: expires.UTC()})
	*list = slices.Delete(*list, 0, max(0, len(*list)-passesKept))
	return code
}

// Invitation is a link that signs one browser in to a household's page, once.
type Invitation struct {
	Site    string    `json:"site"`
	Meter   string    `json:"meter"`
	Link    string    `json:"link"`
	Expires time.Time `json:"expires"`
}

// Invite makes an invitation for each of a site's meters, or on an error for none. The links begin
// with baseURL.
func Invite(store *storage.Store, site string, meters []string, baseURL string, now time.Time, days int) ([]Invitation, error) {
	var invitations []Invitation
	expires := now.AddDate(0, 0, days).Truncate(time.Second)
	err := store.ChangeSignIns(site, meters, func(s *storage.SignIns) error {
		s.ForgetExpired(now)
		code := issue(&s.Invitations, site, s.Meter, now, expires)
		invitations = append(invitations, Invitation{site, s.Meter, strings.TrimSuffix(baseURL, "/") + "/join/" + code.String(), expires})
		return nil
	})
	if err != nil {
		return nil, err
	}
	return invitations, nil
}

// Revoke ends the personal logins of a site's households: their passwords, invitations and sign-ins.
func Revoke(store *storage.Store, site string, meters []string) error {
	return store.ChangeSignIns(site, meters, func(s *storage.SignIns) error {
		*s = storage.SignIns{Meter: s.Meter}
		return nil
	})
}

// CheckBaseURL returns an error unless text can begin an invitation's link.
func CheckBaseURL(text string) error {
	u, err := url.Parse(text)
	if err != nil || u.Scheme != "http" && u.Scheme != "https" || u.Hostname() == "" || !strings.EqualFold(strings.TrimSuffix(text, "/"), u.Scheme+"://"+u.Host) {
		return fmt.Errorf("must be a scheme and a host with no path, such as https://offpeak.example.org, got %.80q", text)
	}
	return nil
}
