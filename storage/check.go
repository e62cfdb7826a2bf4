package storage

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"

	bolt "go.etcd.io/bbolt"
)

// Summary is what a check found in a sound database.
type Summary struct {
	Format  int           `json:"format"`
	Bytes   int64         `json:"bytes"`
	Records int           `json:"records"`
	Sites   []SiteSummary `json:"sites"`
}

// SiteSummary counts what one site has stored.
type SiteSummary struct {
	ID       string `json:"id"`
	Meters   int    `json:"meters"`
	Plans    int    `json:"plans"`
	Requests int    `json:"requests"`
	// ReadingDays counts each day of each meter that has readings.
	ReadingDays int `json:"reading_days"`
}

// Check reads the whole database while it stays in use, and verifies every
// page in use, every record and every count.
func (s *Store) Check() (summary Summary, err error) {
	f, err := os.Open(s.path)
	if err != nil {
		return Summary{}, err
	}
	defer f.Close()
	err = s.read(func(tx *bolt.Tx) error {
		walk := pageWalk{f, uint64(s.pageSize), make([]bool, tx.Size()/int64(s.pageSize))}
		if err := walk.tree(uint64(tx.Cursor().Bucket().Root()), nil, nil); err != nil {
			return err
		}
		summary, err = checkRecords(tx, allTables)
		return err
	})
	return summary, err
}

// CheckFile is Check for a file that is not in use. Its advice on damage is that for a backup.
func CheckFile(path string) (Summary, error) {
	s, summary, err := open(path, true, math.MaxInt64)
	if d, ok := errors.AsType[*damagedError](err); ok {
		d.backup = true
	}
	if err != nil {
		return Summary{}, err
	}
	return summary, s.Close()
}

func checkFormat(tx *bolt.Tx) (int, error) {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return 0, damaged("it is not an Offpeak database")
	}
	version, err := strconv.Atoi(string(meta.Get(formatKey)))
	switch {
	case err != nil || version < 1:
		return 0, damaged("its format version is missing")
	case version > formatVersion:
		return 0, fmt.Errorf("database %s %w: it has format %d, and this release reads up to %d. Upgrade, or restore an older backup",
			tx.DB().Path(), ErrNewerFormat, version, formatVersion)
	case tx.Bucket(sitesBucket) == nil || tx.Bucket(stagingBucket) == nil:
		return 0, damaged("its list of sites is missing")
	}
	return version, nil
}

func checkRecords(tx *bolt.Tx, tables []tableName) (Summary, error) {
	format, err := checkFormat(tx)
	if err != nil {
		return Summary{}, err
	}
	summary, sites := Summary{Format: format, Bytes: tx.Size()}, tx.Bucket(sitesBucket)
	required := tablesThat(func(t tableSpec) bool { return t.since <= format })
	err = sites.ForEach(func(id, _ []byte) error {
		site := siteTx{string(id), sites.Bucket(id)}
		if site.bucket == nil || slices.ContainsFunc(required, func(name tableName) bool { return site.bucket.Bucket([]byte(name)) == nil }) {
			return damaged("site %.80q lacks a table", id)
		}
		for _, name := range tables {
			if err := site.table(name).check(); err != nil {
				return err
			}
			summary.Records += site.table(name).count()
		}
		count := func(name tableName) int { return site.table(name).count() }
		summary.Sites = append(summary.Sites, SiteSummary{site.id, count(metersTable), count(plansTable), count(requestsTable), count(readingsTable)})
		return nil
	})
	if err == nil && len(summary.Sites) != int(sites.Sequence()) {
		err = damaged("it has %d of %d sites", len(summary.Sites), sites.Sequence())
	}
	return summary, err
}

func (t table) check() error {
	if t.bucket == nil {
		return nil
	}
	found := 0
	err := t.bucket.ForEach(func(key, value []byte) error {
		found++
		_, err := t.verify(string(key), value)
		return err
	})
	if err == nil && found != t.count() {
		err = damaged("%q in site %q has %d of %d records", t.table, t.site, found, t.count())
	}
	return err
}
