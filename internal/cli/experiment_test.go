package cli

import (
	"io"
	"math"
	"strings"
	"testing"

	"offpeak/internal/study/experiment"
	"offpeak/internal/study/recipe"
)

func TestExperimentNamesABadFlag(t *testing.T) {
	for flag, spoil := range map[string]func(*Experiment){
		"--families":  func(e *Experiment) { e.Families = []string{"homes"} },
		"--windows":   func(e *Experiment) { e.Windows = nil },
		"--instances": func(e *Experiment) { e.Instances = 0 },
		"--work":      func(e *Experiment) { e.Work = math.NaN() },
	} {
		e := Experiment{Families: []string{"mix"}, Windows: []string{"wide"}, Instances: 1, Work: 1}
		spoil(&e)
		if err := e.Run(t.Context(), Console{Out: io.Discard, Err: io.Discard}); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s: got %v", flag, err)
		}
	}
}

func TestExperimentPrintsEachGapUnderItsName(t *testing.T) {
	trial := experiment.Trial{Instance: experiment.Instance{Family: "mix", Windows: recipe.Wide}, PeakCost: 200, Outcomes: map[string]experiment.Outcome{}}
	for i, plan := range experiment.Plans {
		trial.Outcomes[plan] = experiment.Outcome{PeakKW: float64(20 - i), NetRevenue: float64(93 + i)}
	}
	var out strings.Builder
	err := printExperiment(Console{Out: &out}, Format{CSV: true}, []experiment.Trial{trial})
	want := "family,windows,peak_cost,proven,base_kw,best_kw,ph_kw,psh_kw,base_net,best_net," +
		"ph_before_gap_%,ph_gap_%,psh_before_gap_%,psh_gap_%,mip_gap_%,auto_gap_%\n" +
		"mix,wide,200,0,20.0,13.0,18.0,16.0,93,100,6.00,5.00,4.00,3.00,2.00,1.00\n"
	if err != nil || out.String() != want {
		t.Errorf("got %q, %v", out.String(), err)
	}
}
