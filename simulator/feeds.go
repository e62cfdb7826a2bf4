package simulator

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"offpeak/daemon"
	"offpeak/importer"
	"offpeak/internal/cycle"
)

// A series gives the value of the step that begins at a time, or NaN if it has none.
type series func(time.Time) float64

// forecasts are what a daemon is told about the world. A nil series is zero, or an unknown temperature.
type forecasts struct{ spot, baseKW, otherKW, outdoorCelsius series }

// A feed passes a series to the daemon as an operator would: in a file that is renewed each day.
type feed struct {
	series
	path, column string
	// daysAhead is the last day that the file covers, counted from today.
	daysAhead int
}

// attach names a file for each series in the site's configuration.
func (f forecasts) attach(site *daemon.SiteConfig, dir string) []feed {
	var feeds []feed
	add := func(s series, name, column string, daysAhead int) *daemon.Feed {
		if s == nil {
			return &daemon.Feed{Value: new(0.0)}
		}
		path := filepath.Join(dir, name+".csv")
		feeds = append(feeds, feed{s, path, column, daysAhead})
		return &daemon.Feed{Source: importer.Source{Path: path}}
	}
	site.Spot = add(f.spot, "spot", "price_per_kwh", 1) // the market has not yet set the look-ahead's
	site.Spot.WaitUntil = "00:00"                       // a gap in the file will not be filled by waiting
	site.BaseLoad = add(f.baseKW, "base-load", "power_kw", 2)
	site.OtherLoad = add(f.otherKW, "other-load", "power_kw", 2)
	if f.outdoorCelsius != nil {
		site.Temperature = add(f.outdoorCelsius, "temperature", "temperature_c", 2)
	}
	return feeds
}

func (f feed) renew(today cycle.Date, zone *time.Location) error {
	text := bytes.NewBufferString("start,end," + f.column + "\n")
	for t, end := today.Start(zone), today.AddDays(f.daysAhead+1).Start(zone); t.Before(end); t = t.Add(step) {
		if value := f.series(t); !math.IsNaN(value) {
			fmt.Fprintf(text, "%s,%s,%.8f\n", t.Format(time.RFC3339), t.Add(step).Format(time.RFC3339), value)
		}
	}
	// A plan that is asked for on the dashboard may be reading the file.
	if err := os.WriteFile(f.path+".new", text.Bytes(), 0o600); err != nil {
		return err
	}
	return os.Rename(f.path+".new", f.path)
}
