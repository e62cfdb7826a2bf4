package storage_test

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	bolt "go.etcd.io/bbolt"

	"offpeak/storage"
)

// sample returns the bytes of a small database, and its contents.
func sample(t *testing.T) (path string, file []byte, want string) {
	path = newPath(t)
	store := must(storage.Open(path))
	newPilot(t, store, "elm").live(2, "h1", "h2", "h3")
	want = contents(store, "elm")
	check(t, store.Close())
	return path, must(os.ReadFile(path)), want
}

func TestDamagedFilesAreRefusedAndLeftAlone(t *testing.T) {
	path, file, _ := sample(t)
	altered := func(at int) []byte { return slices.Concat(file[:at], []byte{^file[at]}, file[at+1:]) }
	for name, broken := range map[string][]byte{
		"empty":            {},
		"cut to 8 KiB":     file[:8192],
		"cut in half":      file[:len(file)/2],
		"cut to 10 bytes":  file[:10],
		"text":             bytes.Repeat([]byte("not a database\n"), 2000),
		"zeros":            make([]byte, len(file)),
		"first meta page":  altered(40),
		"second meta page": altered(os.Getpagesize() + 40),
		"altered value":    bytes.ReplaceAll(file, []byte(`"last_seen":"2026`), []byte(`"last_seen":"2027`)),
		"altered key":      bytes.ReplaceAll(file, []byte("2026-10-24/h2"), []byte("2026-10-24/h9")),
		"altered site":     bytes.ReplaceAll(file, []byte("elm"), []byte("elk")),
		"altered table":    bytes.ReplaceAll(file, []byte("readings"), []byte("readingz")),
	} {
		check(t, os.WriteFile(path, broken, 0o600))
		_, err := storage.Open(path)
		if !errors.Is(err, storage.ErrDamaged) || !strings.Contains(err.Error(), "offpeak restore") || !strings.Contains(err.Error(), path) {
			t.Fatalf("%s: %v", name, err)
		}
		if _, err := storage.CheckFile(path); !errors.Is(err, storage.ErrDamaged) || strings.Contains(err.Error(), "restore") || !strings.Contains(err.Error(), "take another") {
			t.Errorf("%s, as a backup: %v", name, err)
		}
		if !bytes.Equal(must(os.ReadFile(path)), broken) {
			t.Errorf("%s: opening changed the file", name)
		}
	}
}

// Damage may fall on unused bytes. Anywhere else it must be noticed.
func TestRandomDamageIsRefusedOrHarmless(t *testing.T) {
	path, file, want := sample(t)
	random, pageSize, refused := rand.New(rand.NewPCG(3, 4)), os.Getpagesize(), 0
	for round := range 600 {
		broken, page := slices.Clone(file), pageSize*random.IntN(len(file)/pageSize)
		switch round % 4 {
		case 0:
			broken[page+random.IntN(pageSize)] ^= 1 << random.IntN(8)
		case 1:
			clear(broken[page : page+pageSize])
		default: // the page's header and first entries
			broken[page+random.IntN(48)] ^= 1 << random.IntN(8)
		}
		check(t, os.WriteFile(path, broken, 0o600))
		store, err := storage.Open(path)
		if errors.Is(err, storage.ErrDamaged) {
			refused++
			continue
		}
		check(t, err)
		if contents(store, "elm") != want {
			t.Fatalf("round %d: damage to page %d went unnoticed", round, page/pageSize)
		}
		check(t, store.Close())
	}
	if refused < 100 {
		t.Errorf("only %d were refused", refused)
	}
}

func TestDamageWhileOpenIsAnError(t *testing.T) {
	path, file, _ := sample(t)
	store := must(storage.Open(path))
	defer store.Close()
	check(t, os.Truncate(path, int64(2*os.Getpagesize())))
	if _, err := store.Plans("elm", "", "", 0); !errors.Is(err, storage.ErrDamaged) {
		t.Errorf("after cutting %d bytes short: %v", len(file), err)
	}
}

func TestOtherFormatsAreRefused(t *testing.T) {
	path, _, _ := sample(t)
	change := func(fn func(*bolt.Tx) error) error {
		db := must(bolt.Open(path, 0o600, nil))
		check(t, errors.Join(db.Update(fn), db.Close()))
		_, err := storage.Open(path)
		return err
	}
	if err := change(func(tx *bolt.Tx) error {
		return tx.Bucket([]byte("sites")).Bucket([]byte("elm")).Bucket([]byte("households")).Delete([]byte("h2"))
	}); !errors.Is(err, storage.ErrDamaged) || !strings.Contains(err.Error(), "2 of 3 records") {
		t.Errorf("a missing record: %v", err)
	}
	if err := change(func(tx *bolt.Tx) error { return tx.Bucket([]byte("meta")).Put([]byte("format"), []byte("3")) }); !errors.Is(err, storage.ErrNewerFormat) {
		t.Errorf("format 3: %v", err)
	}
	if err := change(func(tx *bolt.Tx) error { return tx.DeleteBucket([]byte("meta")) }); !errors.Is(err, storage.ErrDamaged) {
		t.Errorf("another program's file: %v", err)
	}
}
