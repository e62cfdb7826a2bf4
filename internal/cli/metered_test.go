package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/scheduler"
	"offpeak/storage"
)

// ignoredPlan stores a day on which 30 cars are scheduled at 1.1 kW from 18:00, and draw 7.4.
func ignoredPlan(t *testing.T) ConfigFile {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	file := ConfigFile{Path: filepath.Join(dir, "offpeak.yaml")}
	text := fmt.Sprintf("data_dir: %s\nsites:\n  - {id: elm, time_zone: UTC, price_max: 0.3, min_kw: 0, control_group: {share: 0.3, seed: 1}}\n", dir)
	check(os.WriteFile(file.Path, []byte(text), 0o600))
	config, err := file.load()
	check(err)
	site, midnight := config.Sites[0].Site, time.Date(2026, 1, 14, 0, 0, 0, 0, time.UTC)
	state, batch := cycle.NewState(site, nil, nil), storage.Batch{Site: site}
	for home := range 30 {
		meter, evening := fmt.Sprint("h", home), midnight.Add(18*time.Hour)
		state.Submit(meter, cycle.Request{ID: "car", Kind: grid.Preemptive, Earliest: evening, Deadline: evening.Add(4 * time.Hour), EnergyKWh: 4.4, MaxKW: 1.1}, midnight)
		reading := cycle.Reading{Start: evening, End: evening.Add(time.Hour), KWh: 7.4}
		batch.Readings = append(batch.Readings, storage.MeterReading{Meter: meter, Received: reading.End, Reading: reading})
	}
	in, err := state.Prepare("2026-01-14", cycle.Forecast{}, midnight)
	check(err)
	problem, err := in.Problem()
	check(err)
	_, err = state.Adopt(in, scheduler.Base(problem), "", midnight)
	check(err)
	batch.Changes = state.Changes()
	store, err := storage.Open(filepath.Join(dir, storage.FileName))
	check(err)
	check(store.Save(batch))
	check(store.Close())
	return file
}

func TestCommandsLeadWithWhatWasMetered(t *testing.T) {
	file := ignoredPlan(t)
	site, csv := SiteChoice{Config: file}, Format{CSV: true}
	for want, run := range map[string]func(context.Context, Console) error{
		`^site +date +metered_peak_kw +meters .* planned_peak_kw .*\nelm +2026-01-14 +222.0 +30 .* 33.0 `:        (&History{Config: file}).Run,
		`,gap_percent,note,gain,most_gain,metered_peak_kw,meters,metered_kwh\n.*,33.0,33.0,.*,222.0,30,222.0\n`:  (&History{Config: file, Format: csv}).Run,
		`T17:45:00Z,.*,0.000,,\n.*,33.000,222.000,30\n`:                                                          (&HistoryPrices{Site: site, Date: "2026-01-14", Format: csv}).Run,
		`^Metered +222.0 kWh from 30 of 30 meters\nPeak +222.0 kW metered at 2026-01-14 18:00.*\nFollowed +0.0 `: (&Settle{Site: site}).Run,
		`followed_percent,incentive,excess_kwh,group\nh0,.*,0.0,0.00,6.300,`:                                     (&Settle{Site: site, Format: csv}).Run,
		`^Nothing can be said about the peak yet`:                                                                (&Effect{Site: site}).Run,
		`\nload_18,kW,7.4000,7.4000,-?0.0000,,,cannot tell\n`:                                                    (&Effect{Site: site, Format: csv}).Run,
		`(?s),control\n.*,managed\n`:                                                                             (&EffectGroups{Site: site, Format: csv}).Run,
	} {
		var out strings.Builder
		if err := run(t.Context(), Console{Out: &out, Err: &out}); err != nil || !regexp.MustCompile(want).MatchString(out.String()) {
			t.Errorf("%v; no %s in\n%s", err, want, &out)
		}
	}
}
