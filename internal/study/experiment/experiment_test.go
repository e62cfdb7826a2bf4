package experiment

import (
	"context"
	"errors"
	"math"
	"testing"

	"offpeak/internal/study/recipe"
)

// The row for a peak cost of 1000 in the paper's table of mixed problems.
func TestFiguresOfAPublishedRow(t *testing.T) {
	row := Row{PeakCost: 1000, Means: map[string]Outcome{Base: {127, -2370}, Best: {74.95, 44193.59}, "ph": {75.35, 44050.94}}}
	got, want := Compare("ph", row), Figures{PeakCut: 40.67, Gain: 37.25, Gap: 0.32, Share: 99.69}
	if max(math.Abs(got.PeakCut-want.PeakCut), math.Abs(got.Gain-want.Gain), math.Abs(got.Gap-want.Gap), math.Abs(got.Share-want.Share)) > 0.005 {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestTableTakesMeansOfLikeTrials(t *testing.T) {
	trial := func(windows recipe.Windows, proven bool, base Outcome) Trial {
		return Trial{Instance{Family: "mix", Windows: windows}, 400, map[string]Outcome{Base: base}, proven}
	}
	rows := Table([]Trial{trial(recipe.Wide, true, Outcome{10, 100}), trial(recipe.Narrow, true, Outcome{1, 1}), trial(recipe.Wide, false, Outcome{20, 300})}, "mix", recipe.Wide)
	if len(rows) != 1 || rows[0].Trials != 2 || rows[0].Proven != 1 || rows[0].Means[Base] != (Outcome{15, 200}) {
		t.Errorf("got %+v", rows)
	}
}

func TestEveryPlanLiesBetweenTheBaseCaseAndTheBest(t *testing.T) {
	trials, err := Instance{Family: "pre", Windows: recipe.Wide, Seed: 103}.Run(t.Context(), 0.01)
	if err != nil || len(trials) != len(PeakCosts) {
		t.Fatalf("got %d trials, %v", len(trials), err)
	}
	for _, trial := range trials {
		for _, name := range Plans {
			o, known := trial.Outcomes[name]
			if !known || o.NetRevenue < trial.Outcomes[Base].NetRevenue || o.NetRevenue > trial.Outcomes[Best].NetRevenue {
				t.Errorf("%s at a peak cost of %g: got %+v", name, trial.PeakCost, trial.Outcomes)
			}
		}
	}
	dearest := trials[len(trials)-1].Outcomes
	if base := dearest[Base].PeakKW; dearest["ph"+BeforeMIP].PeakKW >= base || dearest["psh"+BeforeMIP].PeakKW >= base {
		t.Errorf("a heuristic did not cut the peak: %+v", dearest)
	}
}

func TestInterruptedInstanceGivesNoFigures(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if trials, err := (Instance{Family: "mix", Windows: recipe.Wide}).Run(ctx, 1); trials != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("got %+v, %v", trials, err)
	}
}
