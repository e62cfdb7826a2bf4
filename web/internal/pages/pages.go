// Package pages is the operator's dashboard and the households' pages. They
// are rendered on the server and work as plain forms and links; a small script
// draws the charts and swaps in the parts marked data-live as they change.
package pages

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"

	"offpeak/daemon"
	"offpeak/internal/cycle"
	"offpeak/internal/login"
	"offpeak/storage"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
	"offpeak/web/internal/study"
)

type server struct {
	ctx       context.Context // of studies, which outlive their requests
	daemon    *daemon.Daemon
	guard     *access.Guard
	whatIfs   study.Latest[whatIfResult]
	frontiers study.Latest[study.Frontier]
}

// Handler serves every page.
func Handler(ctx context.Context, d *daemon.Daemon, guard *access.Guard) http.Handler {
	s := &server{ctx: ctx, daemon: d, guard: guard}
	const household = "/sites/{site}/meters/{meter}"
	mux := http.NewServeMux()
	for _, route := range []struct {
		pattern string
		level   access.Level
		answer  func(visit) error
	}{
		{"GET /login", access.Public, loginPage},
		{"POST /login", access.Public, s.login},
		{"POST /logout", access.Public, s.logout},
		{"GET /join/{code}", access.Public, s.joinPage},
		{"POST /join/{code}", access.Public, s.join},
		{"GET /{$}", access.Operator, s.overview},
		{"GET /sites/{site}", access.Operator, dayPage},
		{"POST /sites/{site}/plan", access.Operator, planNow},
		{"GET /sites/{site}/history", access.Operator, historyPage},
		{"GET /sites/{site}/effect", access.Operator, effectPage},
		{"GET /sites/{site}/meters", access.Operator, metersPage},
		{"GET /sites/{site}/enrol", access.Operator, enrolPage},
		{"POST /sites/{site}/enrol", access.Operator, s.enrol},
		{"GET " + household + "/label", access.Operator, labelPage},
		{"POST " + household + "/label", access.Operator, saveLabel},
		{"GET /sites/{site}/alerts", access.Operator, alertsPage},
		{"POST /sites/{site}/alerts", access.Operator, testWebhook},
		{"GET /sites/{site}/readings", access.Operator, readingsPage},
		{"POST /sites/{site}/readings", access.Operator, reviewReadings},
		{"GET /sites/{site}/bills", access.Operator, billsPage},
		{"POST /sites/{site}/bills", access.Operator, closeMonth},
		{"GET /sites/{site}/statements.csv", access.Operator, downloadStatements},
		{"GET " + household + "/statements", access.Household, statementPage},
		{"GET /sites/{site}/what-if", access.Operator, s.whatIfPage},
		{"POST /sites/{site}/what-if", access.Operator, s.startWhatIf},
		{"GET /sites/{site}/frontier", access.Operator, s.frontierPage},
		{"POST /sites/{site}/frontier", access.Operator, s.startFrontier},
		{"GET " + household, access.Household, householdPage},
		{"POST " + household + "/requests", access.Household, saveRequest},
		{"POST " + household + "/cancel", access.Household, cancelRequest},
		{"POST " + household + "/now", access.Household, startNow},
		{"GET " + household + "/device", access.Household, devicePage},
		{"POST " + household + "/device", access.Household, saveDevice},
		{"POST " + household + "/device/remove", access.Household, removeDevice},
		{"POST " + household + "/device/use", access.Household, useDevice},
		{"POST " + household + "/level", access.Household, reportLevel},
		{"POST " + household + "/plug-in", access.Household, changePlugIn},
		{"POST " + household + "/home-assistant", access.Household, setHomeAssistant},
		{"GET " + household + "/account", access.Personal, accountPage},
		{"POST " + household + "/invitations", access.Personal, s.inviteOne},
		{"POST " + household + "/password", access.Personal, s.setPassword},
		{"POST " + household + "/sign-out-others", access.Personal, s.signOutOthers},
		{"POST " + household + "/revoke-personal", access.Operator, revokePersonal},
		{"/", access.Public, func(visit) error { return fmt.Errorf("this page was %w", storage.ErrNotFound) }},
	} {
		mux.Handle(route.pattern, s.adapt(route.level, route.answer))
	}
	mux.HandleFunc("GET /static/{name}", serveAsset)
	return mux
}

// visit is one request for a page.
type visit struct {
	w       http.ResponseWriter
	r       *http.Request
	visitor access.Visitor
	site    query.Site // zero unless the path names one
}

func (s *server) adapt(level access.Level, answer func(visit) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		visitor, err := s.guard.Identify(r, login.ByForm)
		v, site := visit{w: w, r: r, visitor: visitor}, r.PathValue("site")
		if err != nil && !access.Wrong(err) {
			status, text := access.Explain(s.daemon, w.Header(), err)
			v.refuse(status, sentence(text))
			return
		}
		if !v.visitor.May(level, site, r.PathValue("meter")) {
			v.turnAway()
			return
		}
		err = r.ParseForm()
		if err != nil {
			v.refuse(http.StatusBadRequest, "The address or the form cannot be read: "+err.Error())
			return
		}
		if site != "" {
			v.site, err = query.Open(s.daemon, site)
		}
		if err == nil {
			err = answer(v)
		}
		if err != nil {
			status, text := query.Explain(s.daemon, err)
			v.refuse(status, sentence(text))
		}
	}
}

func (v visit) turnAway() {
	switch {
	case !v.visitor.Known() && v.r.Method == http.MethodGet && v.r.URL.Path != "/":
		_ = v.redirect("/login?next=" + url.QueryEscape(v.r.URL.RequestURI()))
	case !v.visitor.Known():
		_ = v.redirect("/login")
	case v.r.URL.Path == "/":
		_ = v.redirect(meterPath(v.visitor.Site, v.visitor.Meter))
	case v.visitor.May(access.Household, v.r.PathValue("site"), v.r.PathValue("meter")) && !v.visitor.Personal:
		v.refuse(http.StatusForbidden, "Your meter's login cannot do this. Ask the operator for an invitation.")
	default:
		v.refuse(http.StatusForbidden, "Your login opens your own household's page only.")
	}
}

type errorView struct {
	frame
	Text string
}

func (v visit) refuse(status int, text string) {
	view := errorView{v.frame(http.StatusText(status), ""), text}
	if v.render(status, "error", view) != nil {
		http.Error(v.w, text, status)
	}
}

// redirect returns nil, to be a handler's last line.
func (v visit) redirect(to string) error {
	http.Redirect(v.w, v.r, to, http.StatusSeeOther)
	return nil
}

// date returns the day that the request names, or else the given one.
func (v visit) date(otherwise cycle.Date) (cycle.Date, error) {
	return query.ParseDate("date", cmp.Or(v.r.FormValue("date"), string(otherwise)))
}

func sitePath(site string) string         { return "/sites/" + site }
func meterPath(site, meter string) string { return sitePath(site) + "/meters/" + meter }
