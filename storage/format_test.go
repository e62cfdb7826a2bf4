package storage_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"offpeak/internal/alert"
	"offpeak/scheduler"
	"offpeak/storage"
)

func unzipped(name string) []byte {
	return must(io.ReadAll(must(gzip.NewReader(bytes.NewReader(must(os.ReadFile(filepath.Join("testdata", name))))))))
}

// The files were written by the first release, and must never be made anew.
// The JSON is what that release read from the database.
func TestFormat1OpensWhole(t *testing.T) {
	path := filepath.Join(t.TempDir(), storage.FileName)
	check(t, os.WriteFile(path, unzipped("format-1.db.gz"), 0o600))
	store := openStore(t, path)

	var want, got map[string]any
	check(t, json.Unmarshal(unzipped("format-1.json.gz"), &want))
	check(t, json.Unmarshal(fmt.Appendf(nil, `{"elm": %s, "oak": %s}`, contents(store, "elm"), contents(store, "oak")), &got))
	if values := holds(t, "", got, want); values < 8000 {
		t.Errorf("only %d values were compared", values)
	}
	for _, site := range must(store.Sites()) {
		for _, plan := range must(store.Plans(site, "", "", 0)) {
			record := must(store.Record(site, plan.Date, 0))
			check(t, scheduler.Verify(must(record.Inputs.Problem()), record.Solution))
		}
	}

	p := newPilot(t, store, "elm")
	p.plan("2026-10-26")
	p.save()
	if day := must(store.Day("elm", "2026-10-26", "h1")); len(day.Schedules) == 0 || day.Schedules[len(day.Schedules)-1].Standing != "tank" {
		t.Errorf("the standing request does not go on: %+v", day)
	}
}

// recordCounts returns how many records each of a site's tables has.
func recordCounts(t *testing.T, path, site string) map[string]uint64 {
	db, counts := must(bolt.Open(path, 0o600, &bolt.Options{ReadOnly: true})), map[string]uint64{}
	check(t, errors.Join(db.View(func(tx *bolt.Tx) error {
		tables := tx.Bucket([]byte("sites")).Bucket([]byte(site))
		return tables.ForEachBucket(func(name []byte) error {
			counts[string(name)] = tables.Bucket(name).Sequence()
			return nil
		})
	}), db.Close()))
	return counts
}

// The tables come from the files, so a new one cannot be left out, here or in the manual.
func TestEveryTableThatFormat1LacksWorksAfterMigration(t *testing.T) {
	path := filepath.Join(t.TempDir(), storage.FileName)
	check(t, os.WriteFile(path, unzipped("format-1.db.gz"), 0o600))
	released := recordCounts(t, path, "elm")

	p := newPilot(t, must(storage.Open(path)), "elm")
	check(t, p.store.PutAlerts(alert.Ledger{Site: "elm"}))
	p.plugIn("h1")
	must(p.close(october))
	p.receive("2026-11-03", reading("h1", firstDay, 19, 21, 4), reading("h1", firstDay, 0, 1, 5000), reading("h1", firstDay, 1, 2, 5000))
	must(p.store.Review(p.state.Site(), storage.Review{IDs: []string{must(p.store.Held("elm", "h1"))[0].ID}}, at("2026-11-03", 13)))
	must(p.store.Check())
	check(t, p.store.Close())

	_, listed, _ := strings.Cut(string(must(os.ReadFile("../docs/reference/storage.md"))), "Format 1 lacks")
	listed, _, _ = strings.Cut(listed, ".")
	for name, records := range recordCounts(t, path, "elm") {
		_, old := released[name]
		if old == strings.Contains(listed, "`"+name+"`") {
			t.Errorf("the manual is wrong on whether format 1 has %s", name)
		}
		if !old && records == 0 {
			t.Errorf("nothing was stored in %s", name)
		}
	}
}

// holds checks that got has all that want has, and counts the values. Later releases may add keys.
func holds(t *testing.T, path string, got, want any) (values int) {
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, value := range want {
			values += holds(t, path+"."+key, object[key], value)
		}
		return values
	case []any:
		list, _ := got.([]any)
		if len(list) != len(want) {
			t.Fatalf("%s has %d items, want %d", path, len(list), len(want))
		}
		for i, value := range want {
			values += holds(t, fmt.Sprintf("%s[%d]", path, i), list[i], value)
		}
		return values
	case float64:
		if number, ok := got.(float64); ok && math.Abs(number-want) < 1e-12 { // bills are worked out, and processors round differently
			return 1
		}
	}
	if got != want {
		t.Fatalf("%s is %v, want %v", path, got, want)
	}
	return 1
}
