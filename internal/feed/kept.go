package feed

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"sort"
	"time"

	"offpeak/internal/cycle"
)

const (
	keptSuffix = ".json"
	// keptAhead is how far beyond the period values are kept, for a server that stays away.
	keptAhead = 7 * 24 * time.Hour
	// abandonedAfter is when the file of a feed that is no longer read is deleted.
	abandonedAfter = 30 * 24 * time.Hour
)

// keptName spares the files that an operator has put in the same folder.
var keptName = regexp.MustCompile(`^[0-9a-f]{24}\.json$`)

// kept is what has been read from a source. It holds values and not replies, which may quote a token.
type kept struct {
	Intervals []cycle.Interval `json:"intervals"`
	Fetches   map[string]fetch `json:"fetches"`

	path    string
	unsaved bool
}

// A fetch is the latest time that a document could be read.
type fetch struct {
	At time.Time `json:"at"`
	Remarks
}

// fingerprint names a set of settings without giving them away.
func fingerprint(settings ...any) string {
	text, _ := json.Marshal(settings) // they are valid, and so hold no NaN
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:12])
}

// loadKept starts afresh if the file is missing or damaged, since the server has it all.
func loadKept(dir, name string) *kept {
	k := new(kept)
	if dir != "" {
		path := filepath.Join(dir, name)
		if text, err := os.ReadFile(path); err != nil || json.Unmarshal(text, k) != nil {
			k = new(kept)
		}
		k.path = path
	}
	if k.Fetches == nil {
		k.Fetches = map[string]fetch{}
	}
	return k
}

// add lets new values replace older ones, but placeholders only fill gaps.
func (k *kept) add(r reading, arrived []cycle.Interval, key string, fetched fetch) {
	arrived = within(arrived, r.from, r.to.Add(keptAhead))
	older := within(k.Intervals, r.from, r.to.Add(keptAhead))
	k.Intervals = overlay(overlay(arrived, older), r.published(arrived))
	k.Fetches[key], k.unsaved = fetched, true
	maps.DeleteFunc(k.Fetches, func(_ string, f fetch) bool { return f.At.Before(r.from) })
}

func (k *kept) save() error {
	if k.path == "" || !k.unsaved {
		return nil
	}
	dir, draft := filepath.Dir(k.path), k.path+".new"
	text, err := json.Marshal(k)
	if err := errors.Join(err, os.MkdirAll(dir, 0o700)); err != nil {
		return err
	}
	if err := os.WriteFile(draft, text, 0o600); err != nil {
		return err
	}
	if err := os.Rename(draft, k.path); err != nil {
		return err
	}
	k.unsaved = false
	deleteAbandoned(dir)
	return nil
}

// deleteAbandoned is housekeeping, so its failures do not count.
func deleteAbandoned(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		info, err := entry.Info()
		if err == nil && keptName.MatchString(entry.Name()) && time.Since(info.ModTime()) > abandonedAfter {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

// within returns the part of an ordered series that touches a period.
func within(intervals []cycle.Interval, from, to time.Time) []cycle.Interval {
	intervals = intervals[sort.Search(len(intervals), func(i int) bool { return intervals[i].End.After(from) }):]
	return intervals[:sort.Search(len(intervals), func(i int) bool { return !intervals[i].Start.Before(to) })]
}

// overlay returns the upper series, and those intervals of the lower one that it does not touch.
func overlay(lower, upper []cycle.Interval) []cycle.Interval {
	merged := slices.DeleteFunc(slices.Clone(lower), func(i cycle.Interval) bool { return len(within(upper, i.Start, i.End)) > 0 })
	merged = append(merged, upper...)
	slices.SortFunc(merged, func(a, b cycle.Interval) int { return a.Start.Compare(b.Start) })
	return merged
}
