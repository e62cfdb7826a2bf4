package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"offpeak/internal/study/benchmark"
	"offpeak/internal/study/frontier"
	"offpeak/test/testenv"
)

func offpeakOutput(t *testing.T, args ...string) []byte {
	t.Helper()
	var messages strings.Builder
	cmd := exec.CommandContext(t.Context(), testenv.Binary(t), args...)
	cmd.Stderr = &messages
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("offpeak %v: %v\n%s", args, err, &messages)
	}
	return output
}

func TestFrontierTradesRevenueForPeak(t *testing.T) {
	path := filepath.Join(t.TempDir(), "problem.json")
	if err := os.WriteFile(path, offpeakOutput(t, "generate", "--family", "non", "--devices", "40"), 0o600); err != nil {
		t.Fatal(err)
	}
	var points []frontier.Point
	if err := json.Unmarshal(offpeakOutput(t, "frontier", path, "--effort", "0.01", "--peak-costs", "1000,0,50", "--json"), &points); err != nil {
		t.Fatal(err)
	}
	if len(points) != 3 || points[2].PeakKW >= points[0].PeakKW {
		t.Fatalf("points %+v", points)
	}
	for i, p := range points[1:] {
		if p.PeakKW > points[i].PeakKW || p.Revenue > points[i].Revenue {
			t.Errorf("the frontier doubles back from %+v to %+v", points[i], p)
		}
	}
}

func TestBenchSetsMethodsAgainstTheBestKnown(t *testing.T) {
	path := filepath.Join(testenv.Root(), "bench", "problems", "mix-small-k600.json")
	var results []benchmark.Result
	if err := json.Unmarshal(offpeakOutput(t, "bench", path, "--methods", "base,auto@x0.02", "--json"), &results); err != nil {
		t.Fatal(err)
	}
	if len(results) != 2 || results[0].NetRevenue != 64800 || *results[0].Shortfall < 34 || *results[1].Shortfall > 3 {
		t.Fatalf("results %+v", results)
	}
}
