package storage_test

import (
	"bytes"
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/storage"
)

const october, november = cycle.Month("2026-10"), cycle.Month("2026-11")

// receive saves readings that arrive at noon on a day, through the guard.
func (p *pilot) receive(date cycle.Date, readings ...storage.MeterReading) {
	p.Helper()
	for i := range readings {
		readings[i].Received = at(date, 12)
		readings[i].Doubt = must(p.store.Doubt(p.state.Site(), readings[i], readings[:i]))
	}
	p.save(readings...)
}

func (p *pilot) close(month cycle.Month) (storage.BillingMonth, error) {
	return p.store.CloseMonth(p.Context(), p.state.Site(), month, at("2026-12-02", 9))
}

// billed is all that can be read of a month's bills.
func (p *pilot) billed(month cycle.Month) string {
	return asJSON(must(p.store.Statements(p.Context(), p.state.Site(), month))) +
		asJSON(must(p.store.Settlements("elm", "h1", month.First(), month.Last()))) +
		asJSON(must(p.store.SettlementSums(p.Context(), "elm", month.First(), month.Last())))
}

func (p *pilot) wantDue(meter string, month cycle.Month, want float64) cycle.Statement {
	p.Helper()
	statement := must(p.store.Statement(p.state.Site(), meter, month))
	if statement.Due != want {
		p.Errorf("%s owes %g for %s, want %g: %+v", meter, statement.Due, month, want, statement)
	}
	return statement
}

func wantRefusal(t *testing.T, err error, want string) {
	t.Helper()
	if _, refused := errors.AsType[*cycle.FieldError](err); !refused || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want %q", err, want)
	}
}

// In these tests a day of the pilot is 5 kWh at 0.30 and 14 kWh at 0.10, or 2.90.

func TestAClosedMonthNeverChangesAndLateReadingsGoOntoTheNext(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm").live(2, "h1", "h2")
	if closed := must(p.close(october)); closed.Due != 11.60 || closed.Households != 2 {
		t.Errorf("closed %+v", closed)
	}
	want := p.billed(october)

	p.receive("2026-11-03",
		reading("h1", firstDay, 19, 21, 4),             // 10 kWh less, at that day's 0.10
		reading("h1", "2026-10-31", 22, 26, 8),         // half of it is November's own
		reading("h2", firstDay, 19, 21, 14),            // a repeat
		reading("h2", firstDay, 0, 19, 9),              // a correction,
		reading("h3", "2026-09-10", 0, 1, 10),          // from before the first closed month
		reading("h2", firstDay.AddDays(1), 0, 1, 5000)) // held
	p.receive("2026-11-04", reading("h2", firstDay, 0, 19, 5)) // and taken back
	dearer := p.state.Site()
	dearer.PriceMax, dearer.Currency = 0.9, "CHF"
	check(t, p.store.Save(storage.Batch{Site: dearer}))
	if got := p.billed(october); got != want {
		t.Errorf("October was\n%s\nand is now\n%s", want, got)
	}
	p.save()
	if statement := p.wantDue("h1", november, 1.40); len(statement.Carried) != 2 || statement.Corrections != 0.20 {
		t.Errorf("November's corrections are %+v", statement.Carried)
	}
	p.wantDue("h2", november, 0)
	p.wantDue("h3", november, 3)

	if closed := must(p.close(november)); closed.Due != 4.40 || closed.Households != 2 {
		t.Errorf("closed %+v", closed)
	}
	must(p.store.Review(p.state.Site(), storage.Review{Accept: true, Meter: "h2"}, at("2026-12-03", 9)))
	p.wantDue("h2", november, 0)
	p.wantDue("h2", "2026-12", cycle.RoundMoney(0.3*(5000-5.0/20)))
}

func TestACorrectionIsPricedAtTheTariffOfItsClosedMonth(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm")
	p.receive("2026-11-01", reading("h1", firstDay, 0, 6, 30)) // a day without a plan
	must(p.close(october))
	dearer := p.state.Site()
	dearer.PriceMax = 0.9
	check(t, p.store.Save(storage.Batch{Site: dearer, Readings: []storage.MeterReading{
		reading("h1", firstDay, 0, 6, 20), reading("h2", "2026-09-10", 0, 6, 10),
	}}))
	p.wantDue("h1", november, -3)
	p.wantDue("h2", november, 3)
}

func TestMonthsAreClosedInOrderOnceTheyAreOver(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm").live(1, "h1")
	p.receive("2026-12-02", reading("h1", "2026-08-01", 0, 1, 1), reading("h1", "2026-12-01", 0, 1, 1))
	for month, want := range map[cycle.Month]string{"2026-12": "not over", october: "before 2026-08", "2016-10": "nothing to bill"} {
		_, err := p.close(month)
		wantRefusal(t, err, want)
	}
	must(p.close("2026-08"))

	interrupted, stop := context.WithCancel(t.Context())
	stop()
	if _, err := p.store.CloseMonth(interrupted, p.state.Site(), october, at("2026-12-02", 9)); err == nil {
		t.Fatal("closing was not interrupted")
	}
	p.receive("2026-12-02", reading("h1", firstDay, 19, 21, 4))
	must(p.close(october))
	p.wantDue("h1", october, 2.90)
	p.wantDue("h1", november, -1)
	_, err := p.close(october)
	wantRefusal(t, err, "closed already")
	if p.wantDue("h1", "2026-09", 0).Closed.IsZero() {
		t.Error("the empty month between two closed ones is open")
	}
}

func TestPruningKeepsClosedAndOpenMonths(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm").live(14, "h1")
	p.receive("2026-10-26", reading("h1", firstDay, 0, 19, 6), reading("h1", firstDay, 0, 1, 5000))
	must(p.close(october))
	want := p.billed(october) + p.billed(november)
	must(p.store.Prune("elm", "2026-11-04"))
	if got := p.billed(october) + p.billed(november); got != want {
		t.Errorf("the bills were\n%s\nand are now\n%s", want, got)
	}
	if data := must(p.store.ExportMeter("elm", "h1")); data.Held != nil || data.Corrections != nil || data.Readings[0].Start.Before(at("2026-10-30", 0)) {
		t.Errorf("pruning left %+v, %+v and %+v", data.Held, data.Corrections, data.Readings[0])
	}

	p.receive("2026-11-07", reading("h1", firstDay, 19, 21, 14)) // a repeat, which can no longer be told from news
	_, err := p.store.Review(p.state.Site(), storage.Review{Accept: true, Meter: "h1"}, at("2026-11-07", 13))
	wantRefusal(t, err, "retention has deleted")
	if must(p.store.HeldCount("elm")) != 1 || p.billed(october)+p.billed(november) != want {
		t.Error("the repeat is not held, or is billed")
	}
}

func TestAMonthThatWasPrunedWhileOpenSaysSo(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm").live(5, "h1")
	must(p.store.Prune("elm", "2026-10-26"))
	if closed := must(p.close(october)); !closed.Incomplete || closed.Due != 8.70 {
		t.Errorf("closed %+v", closed)
	}
}

func TestBillingRecordsAreExportedMovedAndErased(t *testing.T) {
	p := newPilot(t, openStore(t, newPath(t)), "elm").live(1, "h1", "gone")
	must(p.close(october))
	p.receive("2026-11-03", reading("gone", firstDay, 19, 21, 4), reading("gone", firstDay, 0, 1, 5000), reading("gone", firstDay, 1, 2, 5000))
	must(p.store.Review(p.state.Site(), storage.Review{IDs: []string{must(p.store.Held("elm", "gone"))[0].ID}}, at("2026-11-03", 13)))
	data := must(p.store.ExportMeter("elm", "gone"))
	if len(data.Held) != 2 || len(data.Corrections) != 1 || len(data.Statements) != 2 || len(data.Statements[1].Carried) != 1 {
		t.Errorf("the export has %+v, %+v and %+v", data.Held, data.Corrections, data.Statements)
	}

	var stream bytes.Buffer
	moved := openStore(t, newPath(t))
	check(t, errors.Join(p.store.ExportSite("elm", &stream), moved.ImportSite("elm", &stream)))
	if contents(moved, "elm") != contents(p.store, "elm") {
		t.Error("the site has changed in moving")
	}

	p.state.Forget("gone", at("2026-11-03", 14))
	p.save()
	check(t, p.store.EraseMeter("elm", "gone"))
	check(t, p.store.ExportSite("elm", &stream))
	if bytes.Contains(stream.Bytes(), []byte("gone")) {
		t.Error("the erased meter is still named")
	}
	p.wantDue("h1", october, 2.90)
}

func TestClosingSharesOutTheGain(t *testing.T) {
	for share, wantRebate := range map[float64]float64{0: 0, 0.5: 0.70} {
		site := newSite("elm")
		site.RebateShare, site.PeakCost = share, 1.2
		store := openStore(t, newPath(t))
		p := &pilot{t, store, must(store.State(site))}
		var readings []storage.MeterReading
		for _, meter := range []string{"h1", "h2", "h3"} { // cooking at 18:00 takes 3.5 kW, and the car waits until 19:00
			p.state.Submit(meter, car(firstDay), at(firstDay, -3))
			readings = append(readings, reading(meter, firstDay, 18, 19, 3.5-1e-6), reading(meter, firstDay, 19, 20, 7), reading(meter, firstDay, 20, 21, 7))
		}
		p.plan(firstDay)
		p.save(readings...)
		// Each home's peak is 3.5 kW lower, which is worth 4.20, and it pays 2.80 less.
		closed := must(p.close(october))
		if statement := p.wantDue("h2", october, cycle.RoundMoney(2.45-wantRebate)); statement.Rebate != wantRebate || math.Abs(closed.Rebates-share*closed.Gain) > 0.01 {
			t.Errorf("with a share of %g: %+v in %+v", share, statement, closed)
		}
	}
}
