package storage

import (
	"fmt"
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

// Check reads the whole database, and verifies every page, record and count.
func (s *Store) Check() (summary Summary, err error) {
	err = s.read(func(tx *bolt.Tx) error {
		summary, err = checkRecords(tx, allTables)
		return err
	})
	if err != nil {
		return Summary{}, err
	}
	return summary, s.guard(func() error {
		// bbolt's own check races with a writer over the list of free pages, so
		// this part takes the writer's turn, and commits nothing.
		tx, err := s.db.Begin(!s.db.IsReadOnly())
		if err != nil {
			return err
		}
		defer tx.Rollback()
		return checkPages(tx)
	})
}

// CheckFile is Check for a database or backup that is not open.
func CheckFile(path string) (Summary, error) {
	s, err := open(path, true)
	if err != nil {
		return Summary{}, err
	}
	defer s.Close()
	return s.Check()
}

// checkOnOpening is Check, but spares a large file's history.
func (s *Store) checkOnOpening() error {
	if size, err := s.Size(); err != nil || size <= fullCheckBytes {
		_, err := s.Check()
		return err
	}
	return s.read(func(tx *bolt.Tx) error {
		_, err := checkRecords(tx, liveTables)
		return err
	})
}

func checkFormat(tx *bolt.Tx) error {
	meta := tx.Bucket(metaBucket)
	if meta == nil {
		return damaged("it is not an Offpeak database")
	}
	switch version, err := strconv.Atoi(string(meta.Get(formatKey))); {
	case err != nil || version < 1:
		return damaged("its format version is missing")
	case version > formatVersion:
		return fmt.Errorf("database %s %w: it has format %d, and this release reads up to %d. Upgrade, or restore an older backup",
			tx.DB().Path(), ErrNewerFormat, version, formatVersion)
	case tx.Bucket(sitesBucket) == nil || tx.Bucket(stagingBucket) == nil:
		return damaged("its list of sites is missing")
	}
	return nil
}

func checkRecords(tx *bolt.Tx, tables []tableName) (Summary, error) {
	if err := checkFormat(tx); err != nil {
		return Summary{}, err
	}
	summary, sites := Summary{Format: formatVersion, Bytes: tx.Size()}, tx.Bucket(sitesBucket)
	err := sites.ForEach(func(id, _ []byte) error {
		site := siteTx{string(id), sites.Bucket(id)}
		if site.bucket == nil || slices.ContainsFunc(allTables, func(name tableName) bool { return site.bucket.Bucket([]byte(name)) == nil }) {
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
	found := 0
	err := t.bucket.ForEach(func(key, value []byte) error {
		found++
		if len(key) > bolt.MaxKeySize { // copying it could exhaust memory
			return t.altered(string(key[:bolt.MaxKeySize]))
		}
		_, err := t.verify(string(key), value)
		return err
	})
	if err == nil && found != t.count() {
		err = damaged("%q in site %q has %d of %d records", t.table, t.site, found, t.count())
	}
	return err
}

// checkPages must follow checkRecords: Tx.Check runs in a goroutine of its
// own, where reading a garbled page would end the process.
func checkPages(tx *bolt.Tx) error {
	pages := int(tx.Size()) / tx.DB().Info().PageSize
	for id := 2; id < pages; id++ { // Tx.Check would allocate for each page that one claims to span
		page, err := tx.Page(id)
		if err != nil {
			return err
		}
		if page.Type != "free" {
			if id += page.OverflowCount; id >= pages {
				return damaged("page %d runs past the end of the file", page.ID)
			}
		}
	}
	var first error
	for err := range tx.Check() {
		if first == nil {
			first = damaged("%.200s", err)
		}
	}
	return first
}
