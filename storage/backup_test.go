package storage_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"offpeak/scheduler"
	"offpeak/storage"
)

// interrupting runs a function in the middle of a stream.
type interrupting struct {
	io.Writer
	once func()
}

func (w *interrupting) Write(p []byte) (int, error) {
	if w.once != nil {
		w.once()
		w.once = nil
	}
	return w.Writer.Write(p)
}

func TestBackupWhileWritingAndRestoreOverDamage(t *testing.T) {
	store, backup := openStore(t, newPath(t)), filepath.Join(t.TempDir(), "backup.db")
	newPilot(t, store, "elm").live(2, "h1", "h2")
	want := contents(store, "elm")
	grow := func() { // the file must be able to grow while the backup reads it
		meters := make([]string, 300)
		for i := range meters {
			meters[i] = fmt.Sprint("m", i)
		}
		newPilot(t, store, "oak").live(1, meters...)
	}
	summary := must(storage.SaveBackup(backup, func(w io.Writer) error { return store.Backup(&interrupting{w, grow}) }))
	if !slices.Equal(summary.Sites, []storage.SiteSummary{{ID: "elm", Meters: 2, Plans: 2, Requests: 4, ReadingDays: 4}}) {
		t.Errorf("%+v", summary)
	}

	path := filepath.Join(t.TempDir(), storage.FileName)
	check(t, os.WriteFile(path, []byte("damaged"), 0o600))
	if kept := must(storage.Restore(path, backup)); string(must(os.ReadFile(kept))) != "damaged" {
		t.Error("the old file is not kept")
	}
	if contents(openStore(t, path), "elm") != want {
		t.Error("the restored database differs")
	}
}

func TestBrokenBackupReplacesNothing(t *testing.T) {
	path, file, _ := sample(t)
	cut := filepath.Join(t.TempDir(), "cut.db")
	check(t, os.WriteFile(cut, file[:len(file)/2], 0o600))
	if _, err := storage.Restore(path, cut); !errors.Is(err, storage.ErrDamaged) {
		t.Errorf("restoring: %v", err)
	}
	if _, err := storage.SaveBackup(path, func(w io.Writer) error { _, err := w.Write(file[:9000]); return err }); !errors.Is(err, storage.ErrDamaged) {
		t.Errorf("saving: %v", err)
	}
	if !bytes.Equal(must(os.ReadFile(path)), file) || len(must(os.ReadDir(filepath.Dir(path)))) != 1 {
		t.Error("the data directory changed")
	}
}

func TestEraseLeavesNoTrace(t *testing.T) {
	const gone = "forget-me"
	path := newPath(t)
	store := must(storage.Open(path))
	p := newPilot(t, store, "elm").live(2, gone, "forget-m", "h2")
	data := must(store.ExportMeter("elm", gone))
	if len(data.Requests) != 2 || len(data.Rejections) != 2 || len(data.Days) != 2 || len(data.Readings) != 4 || len(data.Settlements) != 2 ||
		len(data.Plans) != 2 || len(data.Live.Requests) != 2 || strings.Contains(asJSON(data), "hash") {
		t.Errorf("the export is %s", asJSON(data))
	}
	neighbour := asJSON(must(store.ExportMeter("elm", "forget-m")))

	p.state.Forget(gone, at(firstDay, 23))
	p.save()
	check(t, store.EraseMeter("elm", gone))
	if _, err := store.ExportMeter("elm", gone); !errors.Is(err, storage.ErrNotFound) {
		t.Errorf("exporting it again: %v", err)
	}
	if strings.Contains(contents(store, "elm"), gone) || asJSON(must(store.ExportMeter("elm", "forget-m"))) != neighbour {
		t.Error("too little or too much was erased")
	}
	record := must(store.Record("elm", firstDay, 0))
	if err := scheduler.Verify(must(record.Inputs.Problem()), record.Solution); err != nil || record.Inputs.Erased != 1 {
		t.Errorf("the plan's figures no longer hold: %v", err)
	}

	var backup bytes.Buffer
	check(t, errors.Join(store.Backup(&backup), store.Close()))
	if asJSON(must(openStore(t, path).ExportMeter("elm", "forget-m"))) != neighbour {
		t.Error("compacting lost data")
	}
	for name, file := range map[string][]byte{"backup": backup.Bytes(), "reopened file": must(os.ReadFile(path))} {
		if bytes.Contains(file, []byte(gone)) || !bytes.Contains(file, []byte("forget-m")) {
			t.Errorf("the %s still names the meter", name)
		}
	}
}

func TestMovingASite(t *testing.T) {
	from, to := openStore(t, newPath(t)), openStore(t, newPath(t))
	newPilot(t, from, "elm").live(3, "h1", "h2")
	newPilot(t, to, "elm").live(1, "stale")
	newPilot(t, to, "oak").live(1, "h1")
	want, stale, oak := contents(from, "elm"), contents(to, "elm"), contents(to, "oak")
	var export bytes.Buffer
	check(t, from.ExportSite("elm", &export))
	whole := export.Bytes()

	for name, broken := range map[string][]byte{
		"empty": nil, "cut": whole[:len(whole)-1], "longer": append(slices.Clone(whole), whole...),
		"altered": bytes.Replace(whole, []byte(`"last_seen":"2026`), []byte(`"last_seen":"2027`), 1),
	} {
		if err := to.ImportSite("elm", bytes.NewReader(broken)); !errors.Is(err, storage.ErrDamaged) || contents(to, "elm") != stale {
			t.Errorf("%s: %v", name, err)
		}
	}
	if err := to.ImportSite("oak", bytes.NewReader(whole)); err == nil {
		t.Error("one site was imported as another")
	}
	check(t, to.ImportSite("elm", bytes.NewReader(whole)))
	if contents(to, "elm") != want || contents(to, "oak") != oak {
		t.Error("the sites differ after the move")
	}
	check(t, errors.Join(from.DeleteSite("elm"), from.DeleteSite("elm")))
	if err := from.ExportSite("elm", io.Discard); !errors.Is(err, storage.ErrNotFound) {
		t.Errorf("exporting a deleted site: %v", err)
	}
}
