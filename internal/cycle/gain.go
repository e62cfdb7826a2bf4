package cycle

// PlanGain is net revenue above the base case's. It says more than a gap does, since most net
// revenue comes from load that cannot move.
type PlanGain struct {
	Planned float64 `json:"planned"`
	// Most is what no plan can exceed.
	Most float64 `json:"most"`
}

// NewPlanGain returns the gain of a plan, from net revenues and the plan's bound.
func NewPlanGain(baseCase, planned, bound float64) *PlanGain {
	return &PlanGain{Planned: planned - baseCase, Most: max(bound, planned) - baseCase}
}

// ProvenGain returns the plan's gain, or nil if it Expects requests, for which no bound is proven.
func (p Plan) ProvenGain() *PlanGain {
	if p.Expects() {
		return nil
	}
	return NewPlanGain(p.BaseCase.NetRevenue, p.Planned.NetRevenue, p.Bound)
}
