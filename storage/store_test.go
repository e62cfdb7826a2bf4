package storage_test

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"

	"offpeak/internal/cycle"
	"offpeak/scheduler"
	"offpeak/storage"
)

func TestStateSurvivesReopening(t *testing.T) {
	path := newPath(t)
	store := must(storage.Open(path))
	before := newPilot(t, store, "elm").live(2, "h1", "h2").state
	check(t, store.Close())

	after, now := must(openStore(t, path).State(newSite("elm"))), at(firstDay, 23)
	describe := func(s *cycle.State) string {
		return asJSON(s.Households()) + asJSON(s.Prices(now)) + asJSON(s.DayLoad("2026-10-25"))
	}
	if describe(after) != describe(before) {
		t.Errorf("before:\n%s\nafter:\n%s", describe(before), describe(after))
	}
	if plan, _ := after.Latest(); plan.DaySlots() != 100 {
		t.Errorf("the long day has %d slots", plan.DaySlots())
	}
	if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 {
		t.Errorf("the file's mode is %v", mode)
	}
}

func TestPlansKeepEveryRevisionWithItsInputs(t *testing.T) {
	store := openStore(t, newPath(t))
	meters := make([]string, 2000) // enough for several chunks
	for i := range meters {
		meters[i] = fmt.Sprint("h", i)
	}
	p := newPilot(t, store, "elm").live(2, meters...)
	p.plan("2026-10-25")
	saved := p.state.Changes().Plans[0]
	p.save()

	var ids []string
	for _, plan := range must(store.Plans("elm", "", "", 0)) {
		ids = append(ids, plan.ID)
	}
	if !slices.Equal(ids, []string{"2026-10-25.2", "2026-10-24.1"}) {
		t.Errorf("plans %v", ids)
	}
	if plans := must(store.Plans("elm", "2026-10-01", "2026-10-24", 5)); len(plans) != 1 {
		t.Errorf("%d plans up to the 24th", len(plans))
	}
	record := must(store.Record("elm", "2026-10-25", 0))
	if asJSON(record) != asJSON(saved) {
		t.Error("the record differs from what was saved")
	}
	check(t, scheduler.Verify(must(record.Inputs.Problem()), record.Solution))
	if first := must(store.Record("elm", "2026-10-25", 1)); first.Inputs.Published != nil || len(first.Inputs.Households) != len(meters) {
		t.Error("the first revision has other inputs")
	}
	for _, site := range []string{"elm", "unknown"} {
		if _, err := store.Record(site, "2026-10-26", 0); !errors.Is(err, storage.ErrNotFound) {
			t.Errorf("a day without a plan: %v", err)
		}
	}
}

func TestSaveIsAllOrNothing(t *testing.T) {
	store := openStore(t, newPath(t))
	p := newPilot(t, store, "elm")
	p.state.Submit("h1", car(firstDay), at(firstDay, 9))
	err := store.Save(storage.Batch{Site: newSite("elm"), Changes: p.state.Changes()},
		storage.Batch{Site: newSite("oak"), Readings: []storage.MeterReading{reading("no/meter", firstDay, 0, 1, 1)}})
	if sites := must(store.Sites()); err == nil || len(sites) != 0 {
		t.Errorf("got %v and the sites %v", err, sites)
	}
}

func TestPagesAndSimilarIDs(t *testing.T) {
	store := openStore(t, newPath(t))
	newPilot(t, store, "elm").live(1, "h1", "h1-b", "h10", "h2")
	newPilot(t, store, "elm2").live(1, "x")
	days, meters, bills := must(store.Days("elm", firstDay, "h1", 2)), must(store.Meters("elm", "h1-b", 5)), must(store.DaySettlements("elm", firstDay, "h10", 0))
	if len(days) != 2 || days[0].Meter != "h1-b" || days[1].Meter != "h10" || len(meters) != 2 || meters[0].ID != "h10" || len(bills) != 1 || bills[0].Meter != "h2" {
		t.Errorf("%+v\n%+v\n%+v", days, meters, bills)
	}
	if n, requests := len(must(store.Meters("elm", "", 0))), must(store.Requests("elm", "h1", "", "")); n != 4 || len(requests) != 1 {
		t.Errorf("%d meters, and %d requests of h1", n, len(requests))
	}
	if m := must(store.Meter("elm", "h1")); !m.LastSeen.Equal(at(firstDay, 21)) || !m.LastReading.Equal(at(firstDay, 21)) {
		t.Errorf("%+v", m)
	}
}

func TestCancelledRequestLeavesTheDay(t *testing.T) {
	store := openStore(t, newPath(t))
	p := newPilot(t, store, "elm").live(1, "h1")
	p.state.Submit("h1", cycle.Request{ID: car(firstDay).ID, Cancel: true}, at(firstDay, 9))
	p.save()
	if days, loads := must(store.Days("elm", firstDay, "", 0)), must(store.Loads("elm", firstDay, firstDay)); len(days) != 0 || slices.Max(loads[0].ScheduledKW.Values) != 0 {
		t.Errorf("%+v, %+v", days, loads)
	}
}

func TestReadingsCountOnce(t *testing.T) {
	store := openStore(t, newPath(t))
	p := newPilot(t, store, "elm")
	p.save(reading("h1", firstDay, 22, 26, 8), reading("h2", firstDay, 22, 23, 1), reading("h1", firstDay, 22, 26, 8))
	p.save(reading("h1", firstDay, 22.5, 23, 5), reading("h1", firstDay, 1, 2, -3)) // a correction, and a late one
	var kWh []float64
	for _, r := range must(store.Readings("elm", "h1", "", "")) {
		kWh = append(kWh, r.KWh)
	}
	if !slices.Equal(kWh, []float64{-3, 1, 5, 2, 4}) {
		t.Errorf("readings of %v kWh", kWh)
	}
	totals := must(store.Totals("elm", "", ""))
	if len(totals) != 2 || !slices.Equal(totals[0].LoadKW.Values[88:93], []float64{3, 3, 11, 11, 2}) || !slices.Equal(totals[0].Meters[91:93], []float64{2, 1}) {
		t.Errorf("%+v", totals)
	}
	if forecast := must(store.ForecastBaseLoad(newSite("elm"), "2026-10-26")); forecast[0].Value != 2 {
		t.Errorf("%+v", forecast)
	}
}

func TestSettlements(t *testing.T) {
	store := openStore(t, newPath(t))
	newPilot(t, store, "elm").live(3, "h1")
	settled := must(store.Settlements("elm", "h1", "2026-10-25", ""))
	if len(settled) != 2 {
		t.Fatalf("%+v", settled)
	}
	for _, s := range settled {
		if followed, _ := s.Followed(); math.Abs(s.Bill-(5*0.30+14*0.10)) > 1e-9 || math.Abs(s.FlatBill-19*0.30) > 1e-9 || followed != 1 {
			t.Errorf("%+v", s)
		}
	}
}

func TestRejectionsAreBounded(t *testing.T) {
	store := openStore(t, newPath(t))
	p := newPilot(t, store, "elm")
	for i := range 5003 {
		p.state.Submit("h1", cycle.Request{ID: fmt.Sprint(i)}, at(firstDay, 9))
	}
	p.save()
	if kept := must(store.Rejections("elm", "", 0)); len(kept) != 5000 || kept[0].ID != "5002" || kept[4999].ID != "3" {
		t.Errorf("%d are kept, from %+v", len(kept), kept[0])
	}
}

func TestPruneKeepsWhatTheCycleNeeds(t *testing.T) {
	store := openStore(t, newPath(t))
	p := newPilot(t, store, "elm").live(6, "h1")
	oldest := func() string {
		data, plans := must(store.ExportMeter("elm", "h1")), must(store.Plans("elm", "", "", 0))
		return fmt.Sprint(plans[len(plans)-1].Date, " ", data.Days[0].Date, " ", data.Settlements[0].Date, " ", must(store.Totals("elm", "", ""))[0].Date,
			" ", len(data.Requests), len(data.Rejections))
	}
	if deleted := must(store.Prune("elm", "2026-10-26")); deleted == 0 || oldest() != "2026-10-26 2026-10-26 2026-10-26 2026-10-26 3 3" {
		t.Errorf("%d deleted; the oldest are %s", deleted, oldest())
	}
	must(store.Prune("elm", "2030-01-01"))
	if got := oldest(); got != "2026-10-27 2026-10-27 2026-10-27 2026-10-27 2 2" {
		t.Errorf("the oldest are %s", got)
	}
	now := at("2026-10-28", 23)
	if state := must(store.State(newSite("elm"))); asJSON(state.Prices(now)) != asJSON(p.state.Prices(now)) || asJSON(state.Households()) != asJSON(p.state.Households()) {
		t.Error("pruning changed the live state")
	}
}

func TestOpenWhileInUse(t *testing.T) {
	t.Parallel()
	path := newPath(t)
	openStore(t, path)
	if _, err := storage.OpenReadOnly(path); !errors.Is(err, storage.ErrLocked) {
		t.Errorf("opening: %v", err)
	}
	if _, err := storage.Restore(path, path); !errors.Is(err, storage.ErrLocked) {
		t.Errorf("restoring: %v", err)
	}
}

func TestPlanReplacesThoseOfAClockThatRanAhead(t *testing.T) {
	store := openStore(t, newPath(t))
	ahead, right := newPilot(t, store, "elm"), newPilot(t, store, "elm")
	ahead.live(1, "h1").plan(firstDay)
	ahead.save()
	right.plan(firstDay)
	right.save()
	if record := must(store.Record("elm", firstDay, 0)); record.Plan.Revision != 1 || len(record.Inputs.Households) != 0 {
		t.Errorf("the day's plan is %s, for %d households", record.Plan.ID, len(record.Inputs.Households))
	}
}

func TestOpenClearsAwayUnfinishedFiles(t *testing.T) {
	path, _, _ := sample(t)
	check(t, os.WriteFile(path+".new-123", []byte("half a copy"), 0o600))
	openStore(t, path)
	if _, err := os.Stat(path + ".new-123"); err == nil {
		t.Error("it is still there")
	}
}
