package daemon

import (
	"maps"
	"strings"
	"testing"

	"offpeak/internal/cycle"
)

func TestTheGainIsAMetricWhileItIsProven(t *testing.T) {
	m := newMetrics(func() float64 { return 0 })
	expect := func(plan cycle.Plan, want map[string]float64) {
		t.Helper()
		m.showPlan("elm", plan)
		families, err := m.registry.Gather()
		got := map[string]float64{}
		for _, f := range families {
			if strings.HasSuffix(f.GetName(), "_gain") {
				got[f.GetName()] = f.GetMetric()[0].GetGauge().GetValue()
			}
		}
		if err != nil || !maps.Equal(got, want) {
			t.Errorf("metrics %v, want %v: %v", got, want, err)
		}
	}
	plan := cycle.Plan{BaseCase: cycle.Outcome{NetRevenue: 580}, Planned: cycle.Outcome{NetRevenue: 625}, Bound: 640}
	expect(plan, map[string]float64{"offpeak_plan_gain": 45, "offpeak_plan_most_gain": 60})
	plan.Expectation = &cycle.Expectation{}
	plan.Expectation.Scenarios = 8
	expect(plan, nil)
}
