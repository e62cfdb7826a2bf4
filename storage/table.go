package storage

import (
	"fmt"
	"iter"
	"strconv"
	"strings"

	bolt "go.etcd.io/bbolt"

	"offpeak/internal/cycle"
)

// afterAll sorts after every character of a key.
const afterAll = "\xff"

func dayKey(date cycle.Date, meter string) string { return string(date) + "/" + meter }

// number writes n so that keys sort by it.
func number(n int) string { return fmt.Sprintf("%010d", n) }

// siteTx is one site within a transaction. A site that was never written to
// has no bucket, and reads as empty.
type siteTx struct {
	id     string
	bucket *bolt.Bucket
}

func (s *Store) view(site string, fn func(siteTx) error) error {
	return s.read(func(tx *bolt.Tx) error { return fn(siteTx{site, tx.Bucket(sitesBucket).Bucket([]byte(site))}) })
}

// query is like view, and returns a result.
func query[T any](s *Store, site string, fn func(siteTx) (T, error)) (result T, err error) {
	err = s.view(site, func(tx siteTx) (err error) {
		result, err = fn(tx)
		return err
	})
	return result, err
}

// update changes a site, which it creates if need be.
func (s *Store) update(site string, fn func(siteTx) error) error {
	return s.write(func(tx *bolt.Tx) error {
		site, err := ensureSite(tx.Bucket(sitesBucket), site)
		if err != nil {
			return err
		}
		return fn(site)
	})
}

// remove is like update, but does not create the site. It is for deleting.
func (s *Store) remove(site string, fn func(siteTx) error) error {
	return s.write(func(tx *bolt.Tx) error { return fn(siteTx{site, tx.Bucket(sitesBucket).Bucket([]byte(site))}) })
}

func ensureSite(parent *bolt.Bucket, id string) (siteTx, error) {
	if bucket := parent.Bucket([]byte(id)); bucket != nil {
		return siteTx{id, bucket}, nil
	}
	if !cycle.ValidID(id) {
		return siteTx{}, fmt.Errorf("%.80q is not a valid site id", id)
	}
	bucket, err := parent.CreateBucket([]byte(id))
	if err != nil {
		return siteTx{}, err
	}
	if err := createTables(bucket); err != nil {
		return siteTx{}, err
	}
	return siteTx{id, bucket}, parent.SetSequence(parent.Sequence() + 1)
}

func dropSite(parent *bolt.Bucket, id string) error {
	if parent.Bucket([]byte(id)) == nil {
		return nil
	}
	if err := parent.DeleteBucket([]byte(id)); err != nil {
		return err
	}
	return parent.SetSequence(parent.Sequence() - 1)
}

// table is a bucket of checksummed values. The bucket's sequence is their count.
type table struct {
	place
	bucket *bolt.Bucket
}

// fillPercent suits keys that mostly arrive in order; bbolt's default leaves pages half empty.
const fillPercent = 0.85

func (tx siteTx) table(name tableName) table {
	t := table{place: place{tx.id, name}}
	if tx.bucket != nil {
		t.bucket = tx.bucket.Bucket([]byte(name))
	}
	if t.bucket != nil { // a file of an earlier format, opened for reading, lacks the later tables
		t.bucket.FillPercent = fillPercent
	}
	return t
}

func (t table) count() int {
	if t.bucket == nil {
		return 0
	}
	return int(t.bucket.Sequence())
}

func (t table) value(key string) []byte {
	if t.bucket == nil {
		return nil
	}
	return t.bucket.Get([]byte(key))
}

// set stores packed content, or deletes the key if there is none.
func (t table) set(key string, packed []byte) error {
	existed := t.value(key) != nil
	var err error
	switch {
	case packed == nil && !existed:
		return nil
	case packed == nil:
		err = t.bucket.SetSequence(t.bucket.Sequence() - 1)
	case !existed:
		err = t.bucket.SetSequence(t.bucket.Sequence() + 1)
	}
	if err != nil {
		return err
	}
	if packed == nil {
		return t.bucket.Delete([]byte(key))
	}
	return t.bucket.Put([]byte(key), t.seal(key, packed))
}

// between yields the keys from first on and before end, with their stored values.
func (t table) between(first, end string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		if t.bucket == nil {
			return
		}
		c := t.bucket.Cursor()
		for k, v := c.Seek([]byte(first)); k != nil && string(k) < end && yield(string(k), v); {
			k, v = c.Next()
		}
	}
}

// backward is like between, from the last key to the first.
func (t table) backward(first, end string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		if t.count() == 0 {
			return
		}
		c := t.bucket.Cursor()
		start := c.Prev
		if k, _ := c.Seek([]byte(end)); k == nil {
			start = c.Last
		}
		for k, v := start(); k != nil && string(k) >= first && yield(string(k), v); {
			k, v = c.Prev()
		}
	}
}

func (t table) under(prefix string) iter.Seq2[string, []byte] {
	return t.between(prefix, prefix+afterAll)
}

// dates yields each date that begins a key.
func (t table) dates(yield func(cycle.Date) bool) {
	for next, more := "", true; more; {
		more = false
		for key := range t.between(next, afterAll) {
			date, _, _ := strings.Cut(key, "/")
			next, more = date+afterAll, yield(cycle.Date(date))
			break
		}
	}
}

// add stores packed content under prefix and the next free number.
func (t table) add(prefix string, packed []byte) error {
	next := 0
	for key := range t.backward(prefix, prefix+afterAll) {
		last, err := strconv.Atoi(key[len(prefix):])
		if err != nil {
			return t.altered(key)
		}
		next = last + 1
		break
	}
	return t.set(prefix+number(next), packed)
}

// delete removes at most limit of the given keys, or all if limit is 0, and says how many.
func (t table) delete(records iter.Seq2[string, []byte], limit int) (int, error) {
	var keys []string // a cursor skips keys if they are deleted under it
	for key := range records {
		keys = append(keys, key)
		if len(keys) == limit {
			break
		}
	}
	for _, key := range keys {
		if err := t.set(key, nil); err != nil {
			return 0, err
		}
	}
	return len(keys), nil
}

func put[T any](t table, key string, v T) error {
	packed, err := packJSON(v)
	if err != nil {
		return err
	}
	return t.set(key, packed)
}

// get returns the value under key, or fallback if there is none.
func get[T any](t table, key string, fallback T) (T, error) {
	if value := t.value(key); value != nil {
		return decode[T](t.place, key, value)
	}
	return fallback, nil
}

// require returns the value under key, or ErrNotFound for the thing described.
func require[T any](t table, key, what string) (v T, err error) {
	if t.value(key) == nil {
		return v, fmt.Errorf("%s of site %s: %w", what, t.site, ErrNotFound)
	}
	return get(t, key, v)
}

// list decodes at most limit records, or all if limit is 0.
func list[T any](t table, records iter.Seq2[string, []byte], limit int) ([]T, error) {
	var values []T
	for key, value := range records {
		v, err := decode[T](t.place, key, value)
		if err != nil {
			return nil, err
		}
		values = append(values, v)
		if len(values) == limit {
			break
		}
	}
	return values, nil
}

// page lists the records whose keys begin with prefix, and sort after prefix+after.
func page[T any](s *Store, site string, name tableName, prefix, after string, limit int) ([]T, error) {
	return query(s, site, func(tx siteTx) ([]T, error) {
		t := tx.table(name)
		return list[T](t, t.between(prefix+after+"\x00", prefix+afterAll), limit)
	})
}

// dated lists the records of the days from first to last. An empty date is no limit.
func dated[T any](t table, first, last cycle.Date) ([]T, error) {
	return list[T](t, t.between(string(first), string(last)+afterAll), 0)
}
