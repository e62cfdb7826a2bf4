package daemon

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"offpeak/internal/cycle"
	"offpeak/internal/login"
	"offpeak/internal/ocpp"
	"offpeak/meters"
)

// chargerLogin is who a charger says it is, and its proof.
type chargerLogin struct {
	site, meter string
	// name is empty at the household's own URL.
	name             string
	username, secret string
	// open says that it needs no proof.
	open bool
}

// serveCharger answers at /ocpp/{site}/{meter}, and below that for each further charger.
func (d *Daemon) serveCharger(w http.ResponseWriter, r *http.Request) {
	l := d.chargerLoginOf(r)
	if !l.open || d.revoked(l) {
		attempt, own := d.attemptOf(l)
		if _, refusal := d.gate.Check(r, attempt); refusal != nil {
			w.Header().Set("WWW-Authenticate", `Basic realm="Offpeak"`)
			http.Error(w, "send the charger's or the meter's login as Basic", refusal.Status(w.Header(), http.StatusUnauthorized))
			return
		}
		if !own {
			http.Error(w, "a meter's login opens only that household's chargers", http.StatusForbidden)
			return
		}
	}
	s, err := d.site(l.site)
	switch {
	case err != nil:
		http.Error(w, err.Error(), http.StatusNotFound)
	case !cycle.ValidID(l.meter) || ocpp.Text(l.name).Printable() != l.name:
		http.Error(w, "the address must be /ocpp/SITE/METER, or that and a charger's name of up to 60 characters", http.StatusNotFound)
	default:
		s.serveCharger(w, r, l)
	}
}

func (d *Daemon) chargerLoginOf(r *http.Request) chargerLogin {
	// A charger adds its identity to its URL, and must log in under it.
	l := chargerLogin{site: r.PathValue("site"), name: strings.Trim(r.PathValue("charger"), "/")}
	l.meter = strings.TrimSuffix(r.PathValue("meter"), "@"+l.site)
	l.username, l.secret, _ = r.BasicAuth()
	if token, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); isBearer {
		l.secret = token
	}
	// Any web page may open a WebSocket to this machine, but it has to say where it is from.
	origin, err := url.Parse(cmp.Or(r.Header.Get("Origin"), "//"+r.Host))
	fromPage := err != nil || !strings.EqualFold(origin.Host, r.Host)
	l.open = l.secret == "" && !fromPage && d.NeedsNoLogin(r)
	return l
}

func (d *Daemon) revoked(l chargerLogin) bool {
	c, _ := d.store.Credential(l.site, l.meter) // a meter without one is not revoked
	return !c.Revoked.IsZero()
}

// attemptOf says what a charger's secret may be: the meter's, the chargers' own, or the operator's
// token. A personal login will not do, since a charger sends readings. own is false if the username
// is another meter's.
func (d *Daemon) attemptOf(l chargerLogin) (a login.Attempt, own bool) {
	a = login.Attempt{Door: login.ByOCPP, Name: meters.Username(l.site, l.meter), Secret: l.secret}
	if d.revoked(l) {
		return a, true
	}
	identity := l.name[strings.LastIndexByte(l.name, '/')+1:]
	if l.username == a.Name || l.username == l.meter || l.username == identity {
		chargers, _ := d.store.ChargerLogin(l.site, l.meter) // without one, no secret matches
		a.Hashes = []string{d.gate.MeterHash(l.site, l.meter), string(chargers.Hash)}
	} else if site, meter, ok := meters.ParseUsername(l.username); ok {
		a.Name, a.Hashes = l.username, []string{d.gate.MeterHash(site, meter)}
		return a, false
	}
	if l.username == "" || l.username == login.Operator {
		a.Name = login.Operator
	}
	return a, true
}

// admits reports whether the login of a charger that is connected still holds.
func (d *Daemon) admits(l chargerLogin) bool {
	a, own := d.attemptOf(l)
	return l.open && !d.revoked(l) || own && (a.Name == login.Operator && d.gate.IsToken(a.Secret) || d.gate.Match(d.ctx, a.Hashes, a.Secret) >= 0)
}
