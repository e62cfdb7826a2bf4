//go:build compat

package compat

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// edit changes the release's source. If it is a break, the check's report must hold want.
// A new release may need new edits: one that matches nothing fails the test.
type edit struct{ files, pattern, replacement, want string }

var edits = []edit{
	// The Go API.
	{"meters/*.go", `\bisDaemonID\b`, "IsDaemonID", ""},
	{"meters/topics.go", `func ValidID\(id string\)`, "func ValidID(id string, _ ...int)", "./meters.ValidID: changed"},
	{"internal/tlsfiles/*.go", `Files\) Client\(\)`, "Files) Client(...int)", "./internal/tlsfiles.Files.Client: changed"},
	{"internal/cycle/site.go", `func \(s Site\) Validate\(\)`, "func (s Site) Validate(...int)", "./internal/cycle.Site.Validate: changed"},
	{"internal/subjects/*.go", `func OfTopics\(filters \[\]string\)`, "func OfTopics(filters []string, _ ...int)", ""},
	// Keys and examples.
	{"meters/payloads.go", `json:"firm_until`, `json:"firm_to`, "lost: json key firm_until of meters.Prices"},
	{"daemon/config.go", `yaml:"retention_days`, `yaml:"keep_days`, "example: offpeak config check configs/pilot.yaml"},
	// Commands and flags.
	{"cmd/offpeak/prune.go", `"prune --before DAY"`, `"trim"`, "lost: offpeak prune"},
	{"cmd/offpeak/convert.go", `prefix\+"static"`, `prefix+"fixed"`, "lost: offpeak replay --load-static"},
	{"cmd/offpeak/generate.go", `"households", 20`, `"households", 21`, `lost: offpeak generate --households defaults to "20"`},
	{"cmd/offpeak/check.go", `MaximumNArgs\(1\)`, "NoArgs", "lost: offpeak check with 1 arguments"},
	{"cmd/offpeak/worker.go", `_ = cmd.MarkFlagRequired\("url"\)`, `$0; _ = cmd.MarkFlagRequired("jobs")`, "offpeak worker now requires --jobs"},
	// Routes.
	{"web/internal/api/prices.go", `/prices/emhass"`, `/emhass"`, "lost: GET /api/v1/sites/{id}/prices/emhass"},
	{"web/internal/api/sites.go", `level: access.Public, id: "get-site"`, `id: "get-site"`, "GET /api/v1/sites/{id} now requires a login"},
	{"web/internal/pages/pages.go", `\{site\}/history"`, `{site}/past"`, "lost: GET /sites/elm/history answers 200 text/html"},
	{"web/internal/openadr/server.go", `"/events/\{id\}"`, `"/event/{id}"`, "lost: GET /openadr3/3.1.0/events/elm_{date} answers 200"},
}

func TestEachKindOfBreakIsFound(t *testing.T) {
	edited := unpackRelease(t)
	for _, e := range edits {
		e.apply(t, edited)
	}
	found := breaks(t, build(t, unpackRelease(t)), build(t, edited))
	reported := func(text string) bool {
		return slices.ContainsFunc(found, func(line string) bool { return strings.Contains(line, text) })
	}
	for _, e := range edits {
		if e.want != "" && !reported(e.want) {
			t.Errorf("not reported: %s", e.want)
		}
	}
	for _, harmless := range []string{"IsDaemonID", "OfTopics"} {
		if reported(harmless) {
			t.Errorf("the change to %s breaks nothing, but was reported", harmless)
		}
	}
	if t.Failed() {
		t.Log(strings.Join(found, "\n"))
	}
}

func (e edit) apply(t *testing.T, dir string) {
	paths, err := filepath.Glob(filepath.Join(dir, e.files))
	must(t, err)
	pattern, matched := regexp.MustCompile(e.pattern), false
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(t, err)
		matched = matched || pattern.Match(text)
		must(t, os.WriteFile(path, pattern.ReplaceAll(text, []byte(e.replacement)), 0o600))
	}
	if !matched {
		t.Fatalf("the release's %s does not hold %s", e.files, e.pattern)
	}
}
