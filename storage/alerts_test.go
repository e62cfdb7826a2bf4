package storage_test

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"offpeak/internal/alert"
	"offpeak/storage"
)

func TestAFormat1SiteTakesAlertsAndLabelsAndMovesWithThem(t *testing.T) {
	path := filepath.Join(t.TempDir(), storage.FileName)
	check(t, os.WriteFile(path, unzipped("format-1.db.gz"), 0o600))
	old, heard := openStore(t, path), time.Date(2026, 10, 26, 12, 0, 0, 0, time.UTC)
	ledger := must(old.Alerts("elm"))
	ledger.Stand(alert.Fault{Kind: "plan", Since: heard})
	ledger.Tell(heard, func(alert.Fault) bool { return true })
	check(t, old.PutAlerts(ledger))
	check(t, old.SetLabels("elm", map[string]string{"h1": "The mill"}))
	if strangers := must(old.SetLastHeard("elm", map[string]time.Time{"h1": heard, "erased": heard})); len(strangers) != 1 {
		t.Errorf("the strangers are %v", strangers)
	}
	must(old.Check())

	var export bytes.Buffer
	check(t, old.ExportSite("elm", &export))
	moved := openStore(t, filepath.Join(t.TempDir(), storage.FileName))
	check(t, moved.ImportSite("elm", &export))
	if got := must(moved.Alerts("elm")); !ledger.Equal(got) || len(got.Waiting) != 1 {
		t.Errorf("the ledger is %+v, want %+v", got, ledger)
	}
	if m := must(moved.Meter("elm", "h1")); m.Label != "The mill" || !m.LastHeard.Equal(heard) || m.LastSeen.IsZero() {
		t.Errorf("the meter is %+v", m)
	}
}
