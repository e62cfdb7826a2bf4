package main

import (
	"io"
	"os"
	"testing"

	"offpeak/internal/cli"
)

func TestConfigCheckTakesAnEmptyArgumentForTheDefaultFile(t *testing.T) {
	t.Chdir(t.TempDir())
	const config = "{data_dir: data, sites: [{id: elm, time_zone: Europe/Oslo, price_max: 0.3, peak_cost: 0.5}]}"
	if err := os.WriteFile(cli.LocalConfig, []byte(config), 0o600); err != nil {
		t.Fatal(err)
	}
	for argument, valid := range map[string]bool{"": true, cli.LocalConfig: true, "missing.yaml": false} {
		cmd := configCheckCommand()
		cmd.SetArgs([]string{argument})
		cmd.SetOut(io.Discard)
		cmd.SetErr(io.Discard)
		if err := cmd.Execute(); (err == nil) != valid {
			t.Errorf("config check %q: %v", argument, err)
		}
	}
}
