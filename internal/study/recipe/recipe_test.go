package recipe

import (
	"math"
	"testing"
)

func TestBothWidthsHaveTheSameNeeds(t *testing.T) {
	wide, err := Wide.Problem("mix", 20, 600, 1)
	if err != nil {
		t.Fatal(err)
	}
	narrow, err := Narrow.Problem("mix", 20, 600, 1)
	if err != nil {
		t.Fatal(err)
	}
	for i, h := range wide.Households {
		for j, w := range h.Devices {
			n, leastSlots := narrow.Households[i].Devices[j], float64(w.To-w.From)/2
			if n.Energy(1) != w.Energy(1) || float64(n.To-n.From) != math.Ceil(leastSlots*6/5) {
				t.Errorf("got %+v beside %+v", n, w)
			}
		}
	}
}
