package requestlog_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"

	"offpeak/importer"
	"offpeak/internal/cycle"
	"offpeak/internal/requestlog"
)

func TestALeastPowerOfZeroIsNotLeftToTheSite(t *testing.T) {
	text := []byte(`meter,id,earliest,deadline,energy_kwh,max_kw,min_kw
a,any,2026-01-14T18:00:00Z,2026-01-15T07:00:00Z,10,7.4,0
b,unstated,2026-01-14T19:00:00Z,2026-01-15T07:00:00Z,10,7.4,
`)
	site, path := cycle.DefaultSite(), filepath.Join(t.TempDir(), "requests.csv")
	site.TimeZone = "UTC"
	for _, form := range []string{"as given", "as converted"} {
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		list, err := importer.ReadRequests(path, importer.Options{TimeZone: site.TimeZone})
		if err != nil {
			t.Fatal(err)
		}
		zero, unstated := requestlog.Usual.Request(site, list.Requests[0]), requestlog.Usual.Request(site, list.Requests[1])
		if zero.MinKW == nil || *zero.MinKW != 0 || unstated.MinKW != nil {
			t.Errorf("%s: the least powers are %v and %v", form, zero.MinKW, unstated.MinKW)
		}
		var converted bytes.Buffer
		if err := importer.WriteRequests(&converted, list); err != nil {
			t.Fatal(err)
		}
		text = converted.Bytes()
	}
}
