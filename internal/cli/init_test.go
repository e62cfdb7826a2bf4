package cli

import (
	"io"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/internal/cycle"
)

func TestInitWarnsOfASiteInUTCThatNobodyAskedFor(t *testing.T) {
	for _, c := range []struct {
		host, flag string
		warns      bool
	}{
		{"UTC", "", true},
		{"Etc/UTC", "", true},
		{"UTC", "UTC", false},
		{"UTC", "Europe/Oslo", false},
		{"Europe/London", "", false},
	} {
		t.Setenv("TZ", c.host)
		command := Init{Site: cycle.DefaultSite(), Path: filepath.Join(t.TempDir(), "offpeak.yaml"), DataDir: "data"}
		command.ID, command.TimeZone, command.PriceMax = "elm", c.flag, 0.3
		var warning strings.Builder
		if err := command.Run(t.Context(), Console{Out: io.Discard, Err: &warning}); err != nil {
			t.Fatal(err)
		}
		if strings.Contains(warning.String(), "set time_zone in "+command.Path) != c.warns {
			t.Errorf("%+v: it said %q", c, warning.String())
		}
	}
}
