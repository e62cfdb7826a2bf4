package cycle

import "testing"

func TestGainIsProvenOnlyForKnownRequests(t *testing.T) {
	plan := Plan{BaseCase: Outcome{NetRevenue: 580}, Planned: Outcome{NetRevenue: 625}, Bound: 640}
	if got, want := *plan.ProvenGain(), (PlanGain{Planned: 45, Most: 60}); got != want {
		t.Errorf("gain %+v, want %+v", got, want)
	}
	plan.Expectation = &Expectation{}
	plan.Expectation.Scenarios = 8
	if got := plan.ProvenGain(); got != nil {
		t.Errorf("a plan that expects requests has the proven gain %+v", got)
	}
}
