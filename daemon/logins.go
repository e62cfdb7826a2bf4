package daemon

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"offpeak/internal/admin"
	"offpeak/internal/files/textfile"
	"offpeak/internal/login"
	"offpeak/meters"
)

// The files that the daemon makes in its data folder.
const (
	tokenName = "operator.token"
	keyName   = "sign-in.key"
)

// Gate returns what checks, throttles and counts sign-ins over HTTP.
func (d *Daemon) Gate() *login.Gate { return d.gate }

func (d *Daemon) openGate(config Config) error {
	path := filepath.Join(config.DataDir, keyName)
	if _, err := makeSecretFile(path); err != nil {
		return err
	}
	key, err := readToken(path)
	if err != nil {
		return err
	}
	proxies, _ := login.ParseProxies(config.HTTP.TrustedProxies) // they were validated
	d.gate = login.NewGate(login.Settings{
		Store: d.store, Clock: d.clock, Log: d.log, Proxies: proxies, PublicURL: config.HTTP.PublicURL, Key: key,
		Serves: func(site string) bool { _, configured := d.config.Load().site(site); return configured },
		Token:  func() string { return *d.token.Load() },
		Count:  d.metrics.countRefusal,
	})
	return nil
}

// AuthenticateMeter reports whether secret is that of a meter that has not been revoked.
func (d *Daemon) AuthenticateMeter(site, meter, secret string) bool {
	if d.gate.MatchesAtBroker(d.ctx, meters.Username(site, meter), d.gate.MeterHash(site, meter), secret) {
		return true
	}
	d.metrics.loginFailures.Inc()
	return false
}

// AuthenticateOperator reports whether token is the operator's.
func (d *Daemon) AuthenticateOperator(token string) bool { return d.gate.IsToken(token) }

// Anonymous reports whether pages open without a login: the broker is anonymous,
// and HTTP is on loopback too.
func (d *Daemon) Anonymous() bool {
	config := d.config.Load()
	return config.MQTT.Anonymous && config.HTTP.loopback()
}

// NeedsNoLogin reports whether a request is let in as it is. It must name this machine,
// or any web site could point its own name at 127.0.0.1 and read the pages, and must
// not have come through a proxy.
func (d *Daemon) NeedsNoLogin(r *http.Request) bool {
	host := strings.ToLower((&url.URL{Host: r.Host}).Hostname())
	address, _ := netip.ParseAddr(host)
	proxied := r.Header.Get("Forwarded")+r.Header.Get("X-Forwarded-For")+r.Header.Get("X-Real-Ip") != ""
	return d.Anonymous() && (host == "localhost" || address.IsLoopback()) && !proxied
}

func (d *Daemon) logins() (sites []string, logins []meters.Login, err error) {
	for _, site := range d.config.Load().Sites {
		credentials, err := d.store.Credentials(site.ID)
		if err != nil {
			return nil, nil, err
		}
		sites = append(sites, site.ID)
		for _, c := range credentials {
			if c.Revoked.IsZero() {
				logins = append(logins, meters.Login{Site: site.ID, Meter: c.Meter, Hash: string(c.Hash)})
			}
		}
	}
	return sites, logins, nil
}

// syncLogins tells the broker the current logins. A failure is only logged, since an external broker
// may be unreachable.
func (d *Daemon) syncLogins(ctx context.Context) {
	if err := d.broker.SyncLogins(ctx); err != nil {
		d.log.Warn("cannot update the broker's logins", "error", err)
	}
}

func (d *Daemon) loadToken(config Config) error {
	path := config.HTTP.TokenFile
	if path == "" {
		path = filepath.Join(config.DataDir, tokenName)
		if made, err := makeSecretFile(path); err != nil {
			return err
		} else if made {
			d.log.Info("made the operator's token", "path", path)
		}
	}
	token, err := readToken(path)
	if err == nil {
		d.token.Store(&token)
	}
	return err
}

// makeSecretFile writes a random secret, unless there is one. A crash or a full disk can leave the
// file empty, and then it is made again.
func makeSecretFile(path string) (made bool, err error) {
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return true, os.WriteFile(path, []byte(rand.Text()+"\n"), 0o600)
	}
	return false, nil
}

func readToken(path string) (string, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return "", err
	}
	token := strings.TrimSpace(string(text))
	if len(token) < admin.ShortestSecret {
		return "", fmt.Errorf("the token in %s must have at least %d characters", path, admin.ShortestSecret)
	}
	return token, nil
}
