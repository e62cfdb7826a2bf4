package replay

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"offpeak/importer"
	"offpeak/internal/cycle"
)

func TestSourcesAreReadInTheirOwnZonesAndTheSitesCurrency(t *testing.T) {
	source := func(text, zone string) Source {
		path := filepath.Join(t.TempDir(), "file.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return Source{path, importer.Options{TimeZone: zone}}
	}
	sources := Sources{
		Requests: source("user,start,end,kWh\na,2026-01-12 18:00,2026-01-13 06:00,12", "Europe/Helsinki"),
		Prices:   source("start,EUR/MWh,DKK/MWh\n2026-01-12 00:00,100,746\n2026-01-12 01:00,100,746", ""),
	}
	files, err := sources.Read(cycle.Site{TimeZone: "Europe/Copenhagen", Currency: "DKK", PriceMax: 2}, func(importer.Report) {})
	if err != nil {
		t.Fatal(err)
	}
	plugIn, price := files.Requests[0].Earliest.UTC(), files.Spot.Intervals[0]
	if plugIn.Format(time.TimeOnly) != "16:00:00" || price.Start.UTC().Hour() != 23 || price.Value != 0.746 || files.Site.TimeZone != "Europe/Copenhagen" {
		t.Errorf("plugged in at %v, with the price %v, at a site in %s", plugIn, price, files.Site.TimeZone)
	}
}
