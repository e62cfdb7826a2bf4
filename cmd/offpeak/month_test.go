package main

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"

	"offpeak/internal/cli"
	"offpeak/internal/cycle"
	"offpeak/storage"
)

func TestAMonthIsBilledWhileTheDaemonIsStopped(t *testing.T) {
	t.Chdir(t.TempDir())
	site := cycle.DefaultSite()
	site.ID, site.TimeZone, site.PriceMax = "elm", "UTC", 0.3
	reading := func(kwh float64, doubt string) storage.MeterReading {
		start := time.Date(2025, 3, 10, 0, 0, 0, 0, time.UTC)
		return storage.MeterReading{Meter: "h1", Received: start.AddDate(0, 0, 1), Doubt: doubt, Reading: cycle.Reading{Start: start, End: start.Add(6 * time.Hour), KWh: kwh}}
	}
	store, err := storage.Open(filepath.Join("data", storage.FileName))
	if err != nil {
		t.Fatal(err)
	}
	err = errors.Join(store.Save(storage.Batch{Site: site, Readings: []storage.MeterReading{reading(30, ""), reading(20, ""), reading(620, "kwh: too much")}}), store.Close(),
		os.WriteFile(cli.LocalConfig, []byte("{data_dir: data, sites: [{id: elm, time_zone: UTC, price_max: 0.3}]}"), 0o600))
	if err != nil {
		t.Fatal(err)
	}
	for _, step := range []struct {
		cmd        *cobra.Command
		args, want string
	}{
		{readingsHeldCommand(), "--csv", ",h1,2025-03-10T00:00:00Z,2025-03-10T06:00:00Z,620,2025-03-11T00:00:00Z,held,kwh: too much"},
		{readingsHeldCommand(), "--meter h2", `no meter "h2"`},
		{readingsCorrectionsCommand(), "--csv", ",20.000,30.000,"},
		{monthCloseCommand(), "March", "such as 2026-03"},
		{monthCloseCommand(), "2025-03", "Due in all: 6.00 EUR.\nwarning: readings still held: 1"},
		{readingsReviewCommand("accept", "", true), "--site elm", "--meter"},
		{readingsReviewCommand("accept", "", true), "--meter h1", "620 kWh of meter h1"},
		{readingsHeldCommand(), "--decided", "accepted"},
		{settleCommand(), "--csv", "20.000,EUR,6.00,"},
		{monthStatementsCommand(), "2025-03 --json", `"due": 6`},
		{monthStatementsCommand(), "2025-04 --csv", "180.00,0.00,180.00"},
		{monthListCommand(), "--csv", "EUR,0.00,6.00\n2025-04,open"},
	} {
		var out bytes.Buffer
		step.cmd.SetArgs(strings.Fields(step.args))
		step.cmd.SetOut(&out)
		step.cmd.SetErr(&out)
		step.cmd.SilenceUsage = true
		if err := step.cmd.Execute(); !strings.Contains(out.String(), step.want) {
			t.Errorf("%s %s: %v\n%s\nwant %q", step.cmd.Name(), step.args, err, &out, step.want)
		}
	}
}
