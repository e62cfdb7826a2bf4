package pages

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"

	"offpeak/internal/chart"
	"offpeak/web/internal/access"
	"offpeak/web/internal/query"
)

var (
	//go:embed templates
	templateFiles embed.FS
	//go:embed static/offpeak.css
	style string
	//go:embed static/household.css
	householdStyle string
	//go:embed static/meters.css
	metersStyle string
	//go:embed static/billing.css
	billingStyle string
	//go:embed static/billing.js
	billingScript string
	//go:embed static/offpeak.js
	script string
	//go:embed static/icon.svg
	icon string
)

var assets = map[string]string{
	"offpeak.css": style + householdStyle + metersStyle + billingStyle + chart.Style(),
	"offpeak.js":  chart.Script() + script + billingScript,
	"icon.svg":    icon,
}

// assetVersion is in each asset's address, so that browsers may keep them for good.
var assetVersion = fmt.Sprintf("%.6x", sha256.Sum256(fmt.Append(nil, assets)))

func serveAsset(w http.ResponseWriter, r *http.Request) {
	content, ok := assets[r.PathValue("name")]
	if !ok {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Cache-Control", "max-age=31536000, immutable")
	http.ServeContent(w, r, r.PathValue("name"), time.Time{}, strings.NewReader(content))
}

// templates holds each page, parsed together with the layout and the shared parts.
var templates = func() map[string]*template.Template {
	shared := template.Must(template.New("").Funcs(formats).ParseFS(templateFiles, "templates/shared/*.html"))
	files, _ := fs.Glob(templateFiles, "templates/*.html") // the pattern is valid
	pages := map[string]*template.Template{}
	for _, file := range files {
		pages[strings.TrimSuffix(path.Base(file), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(templateFiles, file))
	}
	return pages
}()

// frame is what the layout needs. Every view embeds one.
type frame struct {
	Title   string
	Tab     string
	Visitor access.Visitor
	Site    query.Site
	Notice  string
	// Refresh is fetched every RefreshSeconds to keep the page current, unless it is empty.
	Refresh        string
	RefreshSeconds int
}

type view interface{ isView() }

func (frame) isView() {}

// notices are looked up by the parameter "done", so that a link cannot put words on a page.
var notices = map[string]string{
	"accepted":         "The readings are accepted, and are now billed.",
	"rejected":         "The readings are rejected.",
	"closed":           "The month is closed, and its statements are final.",
	"planned":          "Tomorrow is planned, and the plan is published.",
	"labelled":         "The label is saved.",
	"alerted":          "The webhook took the test message.",
	"saved":            "Your request is accepted.",
	"cancelled":        "Your request is cancelled.",
	"device-saved":     "Your device is saved.",
	"device-removed":   "The device is removed.",
	"device-planned":   "It is planned.",
	"level-taken":      "The level is taken. The plan changes if it was more than a little off.",
	"started":          "It starts now.",
	"joined":           "Welcome. This browser is now signed in; add the page to your home screen to keep it at hand.",
	"password-set":     "Your password is saved.",
	"signed-out":       "All other browsers are signed out.",
	"personal-revoked": "The household's password, invitations and sign-ins have ended.",
	"announced":        "Home Assistant can now discover this household.",
	"withdrawn":        "This household is withdrawn from Home Assistant.",
}

func (v visit) frame(title, tab string) frame {
	return frame{Title: title, Tab: tab, Visitor: v.visitor, Site: v.site, Notice: notices[v.r.URL.Query().Get("done")]}
}

// liveFrame is the frame of a page that keeps itself current.
func (v visit) liveFrame(title, tab string, seconds int) frame {
	f := v.frame(title, tab)
	f.Refresh, f.RefreshSeconds = v.r.URL.RequestURI(), seconds
	return f
}

// render sends nothing if it fails, so that an error page can follow.
func (v visit) render(status int, name string, data view) error {
	var page bytes.Buffer
	if err := templates[name].ExecuteTemplate(&page, "layout", data); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, _ = page.WriteTo(v.w) // fails only if the client has gone
	return nil
}
