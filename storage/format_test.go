package storage_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"testing"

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
