package cli

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"

	"offpeak/grid"
	"offpeak/internal/cycle"
	"offpeak/scheduler"
)

// writeSolution writes the solution file with a line for each household, so that a
// large plan is never in memory twice.
func writeSolution(w io.Writer, p *grid.Problem, plan *grid.Plan) error {
	var gain *cycle.PlanGain
	if plan.Expected == nil { // else the bound holds for these prices only
		gain = cycle.NewPlanGain(scheduler.Base(p).NetRevenue, plan.NetRevenue, plan.Bound)
	}
	head, err := json.Marshal(struct {
		*grid.Plan
		Gain       *cycle.PlanGain `json:"gain,omitempty"`
		Households []grid.Schedule `json:"households,omitempty"` // hides the plan's
	}{Plan: plan, Gain: gain})
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(w, 1<<16) // it keeps its first error for Flush
	_, _ = out.Write(bytes.TrimSuffix(head, []byte("}")))
	_, _ = out.WriteString(`,"households":[`)
	separator := "\n"
	for i := range plan.Households {
		line, err := json.Marshal(&plan.Households[i])
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator)
		_, _ = out.Write(line)
		separator = ",\n"
	}
	_, _ = out.WriteString("\n]}\n")
	return out.Flush()
}
