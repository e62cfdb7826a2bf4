package storage

import (
	"errors"

	"offpeak/internal/cycle"
)

// recordsPerTransaction keeps long jobs from holding up requests.
const recordsPerTransaction = 2000

// Prune deletes a site's history from before the given day, and returns the
// number of records deleted. It keeps the newest plan and the days that the
// next one builds on, and closed months' bills and statements. At a site that closes its
// months it keeps the open ones too. The file reuses the space, but does not shrink.
func (s *Store) Prune(site string, before cycle.Date) (int, error) {
	config, err := s.Site(site)
	if errors.Is(err, ErrNotFound) {
		return 0, nil
	} else if err != nil {
		return 0, err
	}
	latest, err := s.Plans(site, "", "", 1)
	if err != nil {
		return 0, err
	}
	if len(latest) > 0 {
		before = min(before, latest[0].Date.AddDays(-lookAheadDays))
	}
	if before, err = s.beginPruning(site, before); err != nil {
		return 0, err
	}
	total := 0
	for _, name := range datedTables {
		for {
			// Look in a read transaction first. Most calls find nothing to delete, and then need no
			// sync.
			if old, err := query(s, site, func(tx siteTx) (bool, error) { return tx.table(name).holdsBefore(before), nil }); err != nil {
				return total, err
			} else if !old {
				break
			}
			err := s.remove(site, func(tx siteTx) error {
				t := tx.table(name)
				deleted, err := t.delete(t.between("", string(before)), recordsPerTransaction)
				total += deleted
				return err
			})
			if err != nil {
				return total, err
			}
		}
	}
	err = s.remove(site, func(tx siteTx) error {
		forgotten, err := tx.forgetPlugIns(before.Start(config.Location()))
		if err != nil {
			return err
		}
		unreviewed, err := tx.forgetHeld(before.Start(config.Location()))
		if err != nil {
			return err
		}
		expired, err := tx.forgetPasses(before.Start(config.Location()))
		if err != nil {
			return err
		}
		total += forgotten + unreviewed + expired
		return tx.deleteRejections(func(r cycle.Rejection) bool { return config.Date(r.Time) < before })
	})
	return total, err
}

// beginPruning returns the day before which history may go, and notes that in the books.
func (s *Store) beginPruning(site string, before cycle.Date) (cycle.Date, error) {
	err := s.remove(site, func(tx siteTx) error {
		b, err := tx.books()
		if err != nil {
			return err
		}
		if open := b.firstOpen(); open != "" {
			before = min(before, open.First().AddDays(-lookAheadDays))
		}
		if before <= b.Pruned || !tx.table(readingsTable).holdsBefore(before) && !tx.table(plansTable).holdsBefore(before) {
			return nil
		}
		b.Pruned = before
		return put(tx.table(configTable), booksKey, b)
	})
	return before, err
}

func (t table) holdsBefore(date cycle.Date) bool {
	for range t.between("", string(date)) {
		return true
	}
	return false
}
