package simulator

import (
	"math"
	"testing"
)

func TestAGarageHasNothingHeldAndSharesTheGain(t *testing.T) {
	demo := Demo{Neighbourhood: garage(60), First: "2026-03-30", Days: 2, Effort: 0.1, ControlShare: 0.2}
	sc, err := demo.scene()
	must(t, err)
	s, err := openStage(t.Context(), sc, quietly(t))
	must(t, err)
	defer s.close()
	must(t, s.runUntil(t.Context(), sc.first.AddDays(2).Start(sc.site.Location()), nil))
	must(t, s.awaitReadings(t.Context()))
	store, site := s.daemon.Store(), sc.site
	if held, err := store.Held(site.ID, ""); err != nil || len(held) > 0 {
		t.Errorf("held: %+v, %v", held, err)
	}

	site.RebateShare = 0.5
	month, err := store.CloseMonth(t.Context(), site, "2026-03", s.daemon.Now())
	must(t, err)
	if month.Gain <= 0 || math.Abs(month.Rebates/month.Gain-site.RebateShare) > 0.15 {
		t.Errorf("the rebates are %g of a gain of %g, want about half", month.Rebates, month.Gain)
	}
	statements, err := store.Statements(t.Context(), site, "2026-03")
	must(t, err)
	for _, st := range statements {
		if control := site.ControlGroup.Has(st.Meter); control != (st.Rebate == 0) {
			t.Errorf("control group: %t, and yet %+v", control, st)
		}
	}
}
