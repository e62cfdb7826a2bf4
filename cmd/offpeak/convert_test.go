package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestConvertTheSamples(t *testing.T) {
	for _, c := range []struct {
		args, begins, says string
		rows               int
	}{
		{"prices prices.csv --column North", "start,end,price_per_kwh\n2026-01-12T00:00:00+01:00,2026-01-12T01:00:00+01:00,0.05551\n", "EUR/MWh, as the title says", 96},
		{"prices prices.csv --column South --time-zone Europe/Helsinki", "start,end,price_per_kwh\n2026-01-12T01:00:00+02:00,2026-01-12T02:00:00+02:00,0.06588\n", "--file-time-zone", 96},
		{"load load.csv --time-zone Europe/Berlin", "start,end,power_kw,energy_kwh\n2026-01-12T00:00:00+01:00,2026-01-12T00:30:00+01:00,5.088,2.544\n", "at the end of each interval", 192},
		{"requests charging.csv --time-zone Europe/Berlin", "meter,id,kind,earliest,deadline,energy_kwh,", "12 meters, 509.30 kWh", 30},
		{args: "prices prices.csv", says: `--column among "North", "South"`},
		{args: "load load.csv", says: "--time-zone"},
		{args: "load missing.csv", says: "missing.csv"},
		{args: "weather load.csv", says: "prices|load|temperature|requests"},
	} {
		t.Run(c.args, func(t *testing.T) {
			args := strings.Fields(c.args)
			args[1] = filepath.Join("..", "..", "samples", args[1])
			var out, said strings.Builder
			cmd := convertCommand()
			cmd.SilenceUsage = true
			cmd.SetArgs(args)
			cmd.SetOut(&out)
			cmd.SetErr(&said)
			if err := cmd.ExecuteContext(t.Context()); (err != nil) != (c.rows == 0) {
				t.Fatalf("error: %v", err)
			}
			if rows := max(0, strings.Count(out.String(), "\n")-1); !strings.HasPrefix(out.String(), c.begins) || rows != c.rows {
				t.Errorf("%d rows, want %d, and to begin with %q:\n%.300s", rows, c.rows, c.begins, &out)
			}
			if !strings.Contains(said.String(), c.says) {
				t.Errorf("%q is not in:\n%s", c.says, &said)
			}
		})
	}
}

func TestEveryFlagOfConvertExistsWithAPrefix(t *testing.T) {
	prefixes := map[string][]string{"requests": {"requests"}, "prices": {"prices"}, "load": {"load", "other-load"}}
	for _, convert := range convertCommand().Commands() {
		for _, cmd := range []*cobra.Command{replayCommand(), playCommand()} {
			for _, file := range prefixes[convert.Name()] {
				convert.Flags().VisitAll(func(flag *pflag.Flag) {
					if cmd.Flags().Lookup(file) != nil && cmd.Flags().Lookup(file+"-"+flag.Name) == nil {
						t.Errorf("%s has no --%s-%s", cmd.Name(), file, flag.Name)
					}
				})
			}
		}
	}
}
