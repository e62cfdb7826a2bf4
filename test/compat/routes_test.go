//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"io"
	"mime"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"offpeak/test/testenv"
)

// visits are made in order to a daemon of each version, as a method, a path and perhaps a body.
// They give it a plan, and then try every route that /openapi.json does not describe.
var visits = []string{
	`POST /api/v1/sites/elm/meters/h1/requests {"id":"ev","kind":"preemptive","energy_kwh":5,"max_kw":3,"earliest":"{date}T08:00:00{offset}","deadline":"{date}T16:00:00{offset}"}`,
	"POST /api/v1/sites/elm/plans",
	"GET /healthz", "GET /readyz", "GET /metrics", "GET /openapi.json",
	"GET /", "GET /login", "POST /login username=operator&secret=wrong", "POST /logout",
	"GET /static/offpeak.css", "GET /static/offpeak.js", "GET /static/icon.svg",
	"GET /sites/elm", "GET /sites/elm/history", "GET /sites/elm/meters", "POST /sites/elm/plan",
	"GET /sites/elm/what-if?date={date}", "POST /sites/elm/what-if date={date}",
	"GET /sites/elm/frontier?date={date}", "POST /sites/elm/frontier date={date}",
	"GET /sites/elm/meters/h1", "POST /sites/elm/meters/h1/requests",
	"POST /sites/elm/meters/h1/home-assistant enabled=true", "POST /sites/elm/meters/h1/cancel id=ev",
	"GET /openadr3/3.1.0/auth/server", "POST /openadr3/3.1.0/auth/token",
	"GET /openadr3/3.1.0/programs", "GET /openadr3/3.1.0/programs/elm",
	"GET /openadr3/3.1.0/events", "GET /openadr3/3.1.0/events/elm_{date}",
}

const servedConfig = `
data_dir: data
mqtt: {listen: "127.0.0.1:0", anonymous: true}
http: {listen: %q}
sites: [{id: elm, time_zone: %q, price_max: 0.3, peak_cost: 0.5, effort: 0.01}]
`

func routeBreaks(t *testing.T, release, candidate version) []string {
	old, missing := routes(t, release)
	if len(missing) > 0 {
		t.Fatalf("these visits check nothing, since the release has no such route: %q", missing)
	}
	now, _ := routes(t, candidate)
	return old.breaksIn(now)
}

// routes runs a version's daemon, and returns how it answers the visits and what its API describes.
// missing is the visits that found no route.
func routes(t *testing.T, v version) (s surface, missing []string) {
	address, zone, config := testenv.FreeAddress(t), testenv.NoonZone(t), filepath.Join(t.TempDir(), "offpeak.yaml")
	must(t, os.WriteFile(config, fmt.Appendf(nil, servedConfig, address, zone), 0o600))
	defer testenv.Start(t, exec.Command(v.binary, "serve", "--config", config)).Stop()
	testenv.Eventually(t, "the daemon is ready", func() bool {
		got, err := send(t, address, "GET /readyz")
		return err == nil && (got.status == http.StatusOK || got.status == http.StatusNotFound)
	})

	s, tomorrow := newSurface(), time.Now().In(zone).AddDate(0, 0, 1)
	fill := strings.NewReplacer("{date}", tomorrow.Format(time.DateOnly), "{offset}", tomorrow.Format("-07:00"))
	for _, visit := range visits {
		got, err := send(t, address, fill.Replace(visit))
		must(t, err)
		route := strings.Join(strings.Fields(visit)[:2], " ")
		if got.status == http.StatusNotFound || got.status == http.StatusMethodNotAllowed {
			missing = append(missing, route)
			continue
		}
		s.offer("%s answers %d %s", route, got.status, got.mediaType)
		if route == "GET /openapi.json" {
			var document openAPI
			must(t, json.Unmarshal(got.body, &document))
			document.describe(s)
		}
	}
	return s, missing
}

type answer struct {
	status    int
	mediaType string
	body      []byte
}

// send makes one visit, and follows no redirect.
func send(t *testing.T, address, visit string) (answer, error) {
	method, rest, _ := strings.Cut(visit, " ")
	path, body, _ := strings.Cut(rest, " ")
	request, err := http.NewRequestWithContext(t.Context(), method, "http://"+address+path, strings.NewReader(body))
	must(t, err)
	if strings.HasPrefix(body, "{") {
		request.Header.Set("Content-Type", "application/json")
	} else if body != "" {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	response, err := http.DefaultTransport.RoundTrip(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	got := answer{status: response.StatusCode}
	got.mediaType, _, _ = mime.ParseMediaType(response.Header.Get("Content-Type")) // a redirect may have none
	got.body, err = io.ReadAll(response.Body)
	return got, err
}
