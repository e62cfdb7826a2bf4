package storage

import (
	"cmp"
	"errors"
	"slices"
	"time"

	bolt "go.etcd.io/bbolt"

	"offpeak/internal/charging"
	"offpeak/internal/cycle"
)

// Batch is what happened at one site.
type Batch struct {
	Site     cycle.Site
	Changes  cycle.Changes
	Readings []MeterReading
	// Charging holds the households whose car or chargers have changed.
	Charging []charging.Home
}

// MeterReading is a reading that is ready to store.
type MeterReading struct {
	Meter    string
	Received time.Time
	cycle.Reading
	// Charger says that a charger measured it. It is then added to the household's other
	// chargers' readings, whatever its length, and counts where the home's meter has none.
	Charger bool
	// Doubt, unless empty, says why it is to be held for the operator. See [Store.Doubt].
	Doubt string
}

// rejectionsKept bounds the log of each site's rejections.
const rejectionsKept = 5000

// Save stores batches in one transaction: all of them, or on an error none. A
// transaction costs two syncs whatever its size, so pass all that is waiting.
func (s *Store) Save(batches ...Batch) error {
	rows := make([][]row, len(batches))
	for i, b := range batches { // before the transaction, so as not to hold up other writers
		var err error
		if rows[i], err = b.rows(); err != nil {
			return err
		}
	}
	return s.write(func(tx *bolt.Tx) error {
		for i, b := range batches {
			site, err := ensureSite(tx.Bucket(sitesBucket), b.Site.ID)
			if err != nil {
				return err
			}
			if err := site.save(b, rows[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// row is a value that is ready to store. Without content it is a deletion.
type row struct {
	table  tableName
	key    string
	packed []byte
}

// rows returns the parts of the batch that do not depend on what is stored.
func (b Batch) rows() ([]row, error) {
	var rows []row
	var errs []error
	adder := func(table tableName, key string, keep bool) func([]byte, error) {
		return func(packed []byte, err error) {
			if !keep {
				packed = nil
			}
			rows, errs = append(rows, row{table, key, packed}), append(errs, err)
		}
	}
	adder(configTable, siteKey, true)(packJSON(b.Site))
	for _, h := range b.Changes.Households {
		adder(householdsTable, h.Meter, !h.Empty())(packJSON(h))
	}
	for _, home := range b.Charging {
		adder(chargersTable, home.Meter, true)(packJSON(home))
	}
	for _, day := range b.Changes.Days {
		adder(daysTable, dayKey(day.Date, day.Meter), len(day.Schedules) > 0)(packJSON(day))
	}
	for _, load := range b.Changes.Loads {
		adder(loadsTable, string(load.Date), true)(packJSON(load))
	}
	for _, record := range b.Changes.Plans {
		adder(plansTable, planKey(record.Plan.Date, record.Plan.Revision), true)(packJSON(record.Plan))
		chunks, err := inputRows(record)
		rows, errs = append(rows, chunks...), append(errs, err)
	}
	// bbolt splits pages only on commit, so inserting out of order takes quadratic time.
	slices.SortStableFunc(rows, func(a, b row) int { return cmp.Or(cmp.Compare(a.table, b.table), cmp.Compare(a.key, b.key)) })
	return rows, errors.Join(errs...)
}

func (tx siteTx) setRows(rows []row) error {
	var t table
	for _, r := range rows {
		if t.table != r.table {
			t = tx.table(r.table)
		}
		if err := t.set(r.key, r.packed); err != nil {
			return err
		}
	}
	return nil
}

func (tx siteTx) save(b Batch, rows []row) error {
	for _, record := range b.Changes.Plans {
		if err := tx.dropPlansFrom(record.Plan); err != nil {
			return err
		}
	}
	if err := tx.setRows(rows); err != nil {
		return err
	}
	for _, a := range b.Changes.Accepted {
		if err := add(tx.table(requestsTable), dayKey(b.Site.Date(a.Time), a.Meter)+"/", a); err != nil {
			return err
		}
	}
	if err := tx.logRejections(slices.Concat(b.Changes.Rejected, b.Changes.Missed)); err != nil {
		return err
	}
	believed, err := tx.holdDoubted(b.Site, b.Readings)
	if err != nil {
		return err
	}
	if err := tx.saveReadings(b.Site, believed); err != nil {
		return err
	}
	return tx.noteMeters(b)
}

func add[T any](t table, prefix string, v T) error {
	packed, err := packJSON(v)
	if err != nil {
		return err
	}
	return t.add(prefix, packed)
}

func (tx siteTx) logRejections(rejections []cycle.Rejection) error {
	t := tx.table(rejectionsTable)
	for _, r := range rejections {
		if err := add(t, "", r); err != nil {
			return err
		}
	}
	if excess := t.count() - rejectionsKept; excess > 0 {
		_, err := t.delete(t.under(""), excess)
		return err
	}
	return nil
}
