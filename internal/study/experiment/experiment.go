// Package experiment reruns the experiment of Afşar, Brotcorne, Marcotte and Savard: PH and PSH,
// before and after their closing MIP, beside that MIP alone and the best plan known.
package experiment

import (
	"context"
	"fmt"
	"slices"

	"offpeak/grid"
	"offpeak/internal/closing"
	"offpeak/internal/study/recipe"
	"offpeak/pricing"
	"offpeak/scheduler"
)

// The paper's design.
var (
	Families  = []string{"pre", "non", "mix"}
	Windows   = []recipe.Windows{recipe.Wide, recipe.Narrow}
	PeakCosts = []float64{200, 400, 600, 800, 1000}

	mediumHouseholds = map[string]int{"pre": 6, "non": 12, "mix": 7}
	largeHouseholds  = map[string]int{"pre": 20, "non": 40, "mix": 20}
)

// autoEffort is enough for a best known plan on problems this small.
const autoEffort = 0.2

// The plans that are compared. Any other name is that of a method.
const (
	Base = "base"
	Best = "best"
	// BeforeMIP follows a heuristic's name, for the plan that its closing MIP starts from.
	BeforeMIP = "_before"
)

// Plans lists the keys of Trial.Outcomes.
var Plans = []string{Base, "ph" + BeforeMIP, "ph", "psh" + BeforeMIP, "psh", "mip", "auto", Best}

// Instance is one draw of households. As in the paper, it is solved at every peak cost.
type Instance struct {
	Family  string         `json:"family"`
	Windows recipe.Windows `json:"windows"`
	Large   bool           `json:"large"`
	Seed    uint64         `json:"seed"`
}

// Trial is what came of an instance at one peak cost.
type Trial struct {
	Instance
	PeakCost float64            `json:"peak_cost"`
	Outcomes map[string]Outcome `json:"outcomes"`
	// Proven says that some method proved its plan optimal.
	Proven bool `json:"proven"`
}

// Outcome is what a verified plan comes to.
type Outcome struct {
	PeakKW     float64 `json:"peak_kw"`
	NetRevenue float64 `json:"net_revenue"`
}

func outcomeOf(plan *grid.Plan) Outcome { return Outcome{plan.PeakKW, plan.NetRevenue} }

// Run solves the instance at each peak cost, with the given work for each closing MIP.
func (in Instance) Run(ctx context.Context, work float64) ([]Trial, error) {
	trials := make([]Trial, len(PeakCosts))
	for i, peakCost := range PeakCosts {
		trials[i] = Trial{Instance: in, PeakCost: peakCost, Outcomes: map[string]Outcome{}}
		if err := trials[i].run(ctx, work); err != nil {
			return nil, fmt.Errorf("%s, %s windows, seed %d, peak cost %g: %w", in.Family, in.Windows, in.Seed, peakCost, err)
		}
	}
	for i := range trials {
		trials[i].Outcomes[Best] = bestAt(trials[i].PeakCost, trials)
	}
	return trials, nil
}

func (t *Trial) run(ctx context.Context, work float64) error {
	households := mediumHouseholds[t.Family]
	if t.Large {
		households = largeHouseholds[t.Family]
	}
	p, err := t.Windows.Problem(t.Family, households, t.PeakCost, t.Seed)
	if err != nil {
		return err
	}
	t.Outcomes[Base] = outcomeOf(scheduler.Base(p))
	for _, o := range []pricing.Options{{Method: "ph"}, {Method: "psh"}, {Method: "mip"}, {Method: "auto", Effort: autoEffort}} {
		step := closing.Step{Work: work}
		if name := o.Method + BeforeMIP; slices.Contains(Plans, name) {
			step.Before = func(plan *grid.Plan) { t.Outcomes[name] = outcomeOf(plan) }
		}
		plan, err := pricing.Solve(closing.With(ctx, step), p, o)
		if err != nil {
			return err
		}
		if plan.CutOff {
			return context.Cause(ctx)
		}
		t.Outcomes[o.Method], t.Proven = outcomeOf(plan), t.Proven || plan.Gap == 0
	}
	return nil
}

// bestAt returns the best of all an instance's plans at one peak cost. Households do not see
// that cost, so a plan made for another holds too.
func bestAt(peakCost float64, trials []Trial) (best Outcome) {
	found := false
	for _, t := range trials {
		for _, name := range Plans[:len(Plans)-1] {
			o := t.Outcomes[name]
			o.NetRevenue += (t.PeakCost - peakCost) * o.PeakKW
			if !found || o.NetRevenue > best.NetRevenue {
				best, found = o, true
			}
		}
	}
	return best
}
