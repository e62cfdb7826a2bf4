package main

import (
	"bytes"
	"encoding/json"
	"strings"
	"testing"

	"offpeak/grid"
	"offpeak/scheduler"
)

const twoWashes = `{"slots": 3, "slot_minutes": 60, "price_max": 10, "peak_cost": 10, "households": [
 {"id": "h1", "devices": [{"id": "wash", "kind": "nonpreemptive", "from": 0, "to": 3, "profile_kw": [5], "delay_cost": 1}]},
 {"id": "h2", "devices": [{"id": "wash", "kind": "nonpreemptive", "from": 0, "to": 3, "profile_kw": [5], "delay_cost": 9}]}]}`

func solveText(problem string, args ...string) (string, error) {
	var out bytes.Buffer
	cmd := solveCommand()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs(append([]string{"-", "--method", "exact", "--time-limit", "10m"}, args...))
	cmd.SetIn(strings.NewReader(problem))
	cmd.SetOut(&out)
	err := cmd.Execute()
	return out.String(), err
}

func TestSolveSummary(t *testing.T) {
	out, err := solveText("\uFEFF" + twoWashes)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"Peak (kW) 10.00 5.00 -50.0 %", "Net revenue 0.00 45.00", "bill 100.00 95.00", "is optimal", "peak would be 10.00 kW", "Load in the plan"} {
		if !strings.Contains(strings.Join(strings.Fields(out), " "), want) {
			t.Errorf("no %q in\n%s", want, out)
		}
	}
}

func TestSolveJSONWithAMargin(t *testing.T) {
	out, err := solveText(twoWashes, "--json", "--margin", "0.5")
	if err != nil {
		t.Fatal(err)
	}
	var plan grid.Plan
	if err := json.Unmarshal([]byte(out), &plan); err != nil {
		t.Fatal(err)
	}
	p, _ := grid.ParseProblem([]byte(twoWashes))
	if err := scheduler.Verify(p, &plan); err != nil || plan.NetRevenue != 42.5 || plan.UnguidedPeakKW != 5 {
		t.Errorf("got %s, %v", out, err)
	}
}

func TestSolveWithoutHouseholds(t *testing.T) {
	const empty = `{"slots": 2, "slot_minutes": 15, "price_max": 0}`
	if out, err := solveText(empty, "--json"); err != nil || !json.Valid([]byte(out)) || !strings.Contains(out, `"households":[`) {
		t.Errorf("got %s, %v", out, err)
	}
	if out, err := solveText(empty); err != nil || strings.Contains(out, "NaN") {
		t.Errorf("got %s, %v", out, err)
	}
}

func TestSolveNamesTheFault(t *testing.T) {
	for want, args := range map[string][]string{
		"method: must be one of": {"--method", "simplex"},
		"time limit":             {"--time-limit", "-1s"},
		"margin":                 {"--margin", "-1"},
		"effort":                 {"--effort", "0"},
	} {
		if _, err := solveText(twoWashes, args...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := solveText(strings.Replace(twoWashes, "peak_cost", "peak_price", 1)); err == nil || !strings.Contains(err.Error(), "peak_price") {
		t.Errorf("got %v", err)
	}
}

func TestSolveClaimsNoOptimumForExpectedDays(t *testing.T) {
	problem := strings.Replace(twoWashes, `"households"`, `"expected": [{"weight": 1, "scale": 1, "households": [{"id": "h3", "devices": [
	 {"id": "car", "kind": "preemptive", "from": 0, "to": 3, "energy_kwh": 6, "max_kw": 6}]}]}], "households"`, 1)
	out, err := solveText(problem)
	if err != nil || !strings.Contains(out, "The mean of 1 expected day") || strings.Contains(out, "earn more") {
		t.Errorf("got %v and\n%s", err, out)
	}
}
