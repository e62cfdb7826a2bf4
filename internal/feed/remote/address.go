package remote

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A Template is a URL that may hold the placeholders of docs/reference/feeds.md.
type Template string

var placeholder = regexp.MustCompile(`\{[a-z_]+\}`)

// Validate checks the template without fetching it.
func (t Template) Validate() error {
	filled := t.Fill(time.Time{}, time.Time{}, time.Time{})
	if unknown := placeholder.FindString(filled); unknown != "" {
		return fmt.Errorf("holds the unknown placeholder %s", unknown)
	}
	if u, err := url.Parse(filled); err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return errors.New("must be an address that begins with http:// or https://")
	}
	return nil
}

// ByDay reports whether each day has an address of its own.
func (t Template) ByDay() bool {
	return strings.Contains(string(t), "{date}") || strings.Contains(string(t), "{dd}")
}

// Server returns the host, with its port.
func (t Template) Server() string {
	u, err := url.Parse(t.Fill(time.Time{}, time.Time{}, time.Time{}))
	if err != nil {
		return ""
	}
	return strings.ToLower(u.Host)
}

// Fill returns the address for one day of a period. Local times are in the zone of from.
func (t Template) Fill(day, from, to time.Time) string {
	pairs := []string{
		" ", "%20",
		"{date}", day.Format(time.DateOnly), "{yyyy}", day.Format("2006"), "{mm}", day.Format("01"), "{dd}", day.Format("02"),
	}
	for name, at := range map[string]time.Time{"{start": from, "{end": to} {
		pairs = append(pairs,
			name+"}", at.UTC().Format(time.RFC3339),
			name+"_local}", at.In(from.Location()).Format("2006-01-02T15:04"),
			name+"_compact}", at.UTC().Format("200601021504"),
			name+"_s}", strconv.FormatInt(at.Unix(), 10),
			name+"_ms}", strconv.FormatInt(at.UnixMilli(), 10))
	}
	return strings.NewReplacer(pairs...).Replace(strings.TrimSpace(string(t)))
}

// hidden takes the place of a secret.
const hidden = "***"

// Redact drops the parts of an address that carry credentials.
func Redact(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return "the URL"
	}
	return u.Scheme + "://" + u.Host + hide(u.Path, keysInPath(u))
}

// keysInPath returns the segments that look like a key: long, of letters and digits.
func keysInPath(u *url.URL) []string {
	const shortestKey = 16
	return slices.DeleteFunc(strings.Split(u.Path, "/"), func(segment string) bool {
		return len(segment) < shortestKey || !strings.ContainsAny(segment, "0123456789") || datePart.MatchString(segment)
	})
}

var (
	datePart = regexp.MustCompile(`\b20\d\d-\d\d-\d\d`)
	// publicNames are the parameters that say what is asked for, and not by whom.
	publicNames = regexp.MustCompile(`(?i)^((in|out)_domain|(period_?)?(start|end|from|to)|date|documenttype|(delivery)?area|zone|bzn|market|currency|format|filter|limit|offset|page(_size)?)$`)
)

// Scrub hides the request's credentials in a text that may quote them, as a server's errors do.
func (r Request) Scrub(text string) string {
	u, err := url.Parse(r.Address)
	if err != nil {
		return text
	}
	password, _ := u.User.Password()
	secrets := append(keysInPath(u), u.User.Username(), password)
	for pair := range strings.SplitSeq(u.RawQuery, "&") {
		if name, value, named := strings.Cut(pair, "="); !named {
			secrets = append(secrets, name)
		} else if !publicNames.MatchString(name) {
			plain, _ := url.QueryUnescape(value)
			secrets = append(secrets, value, plain)
		}
	}
	for _, value := range r.Headers {
		secrets = append(secrets, strings.Fields(value)...)
	}
	return hide(text, secrets)
}

func hide(text string, secrets []string) string {
	const shortestSecret = 4 // hiding less would only garble the text
	slices.SortFunc(secrets, func(a, b string) int { return len(b) - len(a) })
	for _, secret := range secrets {
		if len(secret) >= shortestSecret {
			text = strings.ReplaceAll(text, secret, hidden)
		}
	}
	return text
}

func sameServer(a, b *url.URL) bool {
	return a.Scheme == b.Scheme && strings.EqualFold(a.Host, b.Host)
}
