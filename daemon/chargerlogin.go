package daemon

import (
	"cmp"
	"net/http"
	"net/url"
	"strings"

	"offpeak/internal/cycle"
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
	login := d.chargerLoginOf(r)
	if !d.admits(login) {
		if site, meter, ok := meters.ParseUsername(login.username); ok && d.AuthenticateMeter(site, meter, login.secret) {
			http.Error(w, "a meter's login opens only that household's chargers", http.StatusForbidden)
			return
		} else if !ok {
			d.metrics.loginFailures.Inc()
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="Offpeak"`)
		http.Error(w, "send the charger's or the meter's login as Basic", http.StatusUnauthorized)
		return
	}
	s, err := d.site(login.site)
	switch {
	case err != nil:
		http.Error(w, err.Error(), http.StatusNotFound)
	case !cycle.ValidID(login.meter) || ocpp.Text(login.name).Printable() != login.name:
		http.Error(w, "the address must be /ocpp/SITE/METER, or that and a charger's name of up to 60 characters", http.StatusNotFound)
	default:
		s.serveCharger(w, r, login)
	}
}

func (d *Daemon) chargerLoginOf(r *http.Request) chargerLogin {
	// A charger adds its identity to its URL, and must log in under it.
	login := chargerLogin{site: r.PathValue("site"), name: strings.Trim(r.PathValue("charger"), "/")}
	login.meter = strings.TrimSuffix(r.PathValue("meter"), "@"+login.site)
	login.username, login.secret, _ = r.BasicAuth()
	if token, isBearer := strings.CutPrefix(r.Header.Get("Authorization"), "Bearer "); isBearer {
		login.secret = token
	}
	// Any web page may open a WebSocket to this machine, but it has to say where it is from.
	origin, err := url.Parse(cmp.Or(r.Header.Get("Origin"), "//"+r.Host))
	fromPage := err != nil || !strings.EqualFold(origin.Host, r.Host)
	login.open = login.secret == "" && !fromPage && d.NeedsNoLogin(r)
	return login
}

// admits takes what the API takes for a household's routes, and the chargers' own login.
func (d *Daemon) admits(l chargerLogin) bool {
	meter, _ := d.store.Credential(l.site, l.meter) // without one, no secret matches
	chargers, _ := d.store.ChargerLogin(l.site, l.meter)
	if !meter.Revoked.IsZero() {
		return false
	}
	if l.open || (l.username == "" || l.username == "operator") && d.AuthenticateOperator(l.secret) {
		return true
	}
	identity := l.name[strings.LastIndexByte(l.name, '/')+1:]
	named := l.username == meters.Username(l.site, l.meter) || l.username == l.meter || l.username == identity
	return named && (meters.SecretMatches(string(meter.Hash), l.secret) || meters.SecretMatches(string(chargers.Hash), l.secret))
}
