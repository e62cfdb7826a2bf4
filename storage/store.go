package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"runtime/debug"
	"strconv"
	"sync"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

// FileName is the database's name within a data directory.
const FileName = "offpeak.db"

var (
	metaBucket    = []byte("meta")
	sitesBucket   = []byte("sites")
	stagingBucket = []byte("staging") // sites that are being imported
	formatKey     = []byte("format")
	erasedKey     = []byte("erased") // present while free pages may hold erased data
)

const (
	// lockWait lets a process that is just ending let go of the file.
	lockWait = 2 * time.Second
	// addressSpace is mapped at once, and costs no memory. bbolt would otherwise
	// map again as the file grows, and a backup would hold up writes meanwhile.
	addressSpace = min(64<<30, math.MaxInt/4)
	// fullCheckBytes is the largest file that is read whole on opening.
	fullCheckBytes = 1 << 30
)

// Store is an open database.
type Store struct {
	db       *bolt.DB
	path     string
	pageSize int
	// erasing keeps one erasure from writing back what another has removed.
	erasing sync.Mutex
	// importing keeps two imports out of one staging bucket.
	importing sync.Mutex
}

// Open opens the database at path, and makes it, with its directory, if there
// is no such file. It checks the file first: all of it up to 1 GiB, and beyond
// that all but the history, which is checked as it is read. A file of an
// earlier format is then brought to the present one.
func Open(path string) (*Store, error) {
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) {
		if err := create(path); err != nil {
			return nil, fmt.Errorf("creating database %s: %w", path, err)
		}
	}
	s, err := openChecked(path, false)
	if err != nil {
		return nil, err
	}
	removeUnfinished(path)
	if erased, err := s.holdsErasedData(); err == nil && erased {
		// If this fails, as on a full disk, the next start tries again.
		if err := replaceFile(path, s.compactInto); err == nil {
			_ = s.Close() // its file is gone
			return openChecked(path, false)
		}
	}
	return s, nil
}

// OpenReadOnly opens an existing database for reading. It fails with
// ErrLocked while a daemon has the file.
func OpenReadOnly(path string) (*Store, error) { return openChecked(path, true) }

// Close releases the file.
func (s *Store) Close() error { return s.db.Close() }

// Size returns the size of the database in bytes.
func (s *Store) Size() (size int64, err error) {
	err = s.read(func(tx *bolt.Tx) error { size = tx.Size(); return nil })
	return size, err
}

// create makes the file under another name first, so that a crash cannot leave
// an empty one, and an empty one always means damage.
func create(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	link := func(from, to string) error { // unlike a rename, it cannot replace a file that another process has just made
		if err := os.Link(from, to); err == nil || errors.Is(err, fs.ErrExist) {
			return nil
		}
		return os.Rename(from, to) // the file system has no links
	}
	return writeFile(path, link, func(temporary string) error {
		db, err := bolt.Open(temporary, 0o600, nil)
		if err != nil {
			return err
		}
		db.AllocSize = 0
		return errors.Join(db.Update(func(tx *bolt.Tx) error {
			for _, name := range [][]byte{metaBucket, sitesBucket, stagingBucket} {
				if _, err := tx.CreateBucket(name); err != nil {
					return err
				}
			}
			return tx.Bucket(metaBucket).Put(formatKey, []byte(strconv.Itoa(formatVersion)))
		}), db.Close())
	})
}

func openChecked(path string, readOnly bool) (*Store, error) {
	s, summary, err := open(path, readOnly, fullCheckBytes)
	if err != nil || readOnly || summary.Format == formatVersion {
		return s, err
	}
	if err := s.write(migrate); err != nil {
		return nil, errors.Join(fmt.Errorf("bringing database %s to format %d: %w", path, formatVersion, err), s.Close())
	}
	return s, nil
}

// open checks all of a file of up to checkBytes, and the live part of a larger one.
func open(path string, readOnly bool, checkBytes int64) (*Store, Summary, error) {
	s := &Store{path: path}
	err := s.guard(func() (err error) {
		if err := checkStructure(path, checkBytes); err != nil {
			return err
		}
		options := bolt.Options{Timeout: lockWait, ReadOnly: readOnly, FreelistType: bolt.FreelistMapType, InitialMmapSize: addressSpace}
		var file *os.File
		options.OpenFile = func(name string, flag int, mode fs.FileMode) (_ *os.File, err error) {
			file, err = os.OpenFile(name, flag&^os.O_CREATE, mode)
			return file, err
		}
		s.db, err = bolt.Open(path, 0o600, &options)
		if errors.Is(err, syscall.ENOMEM) {
			options.InitialMmapSize = 0 // the address space is limited
			s.db, err = bolt.Open(path, 0o600, &options)
		}
		if err == nil && !isAt(file, path) { // the process that held the lock has replaced the file
			return errors.Join(bolterrors.ErrTimeout, s.db.Close())
		}
		return err
	})
	if err != nil {
		return nil, Summary{}, err
	}
	s.db.AllocSize = 0 // with no spare room at its end, a truncated file is always noticed
	s.pageSize = s.db.Info().PageSize
	var summary Summary
	err = s.read(func(tx *bolt.Tx) error {
		tables := allTables
		if tx.Size() > checkBytes {
			tables = liveTables
		}
		summary, err = checkRecords(tx, tables)
		return err
	})
	if err != nil {
		_ = s.Close() // nothing was written
		return nil, Summary{}, err
	}
	return s, summary, nil
}

func (s *Store) read(fn func(*bolt.Tx) error) error {
	return s.guard(func() error { return s.db.View(fn) })
}

func (s *Store) write(fn func(*bolt.Tx) error) error {
	return s.guard(func() error { return s.db.Update(fn) })
}

// damage describes what is wrong with a file; guard adds which file it is.
type damage string

func (d damage) Error() string { return string(d) }

func damaged(format string, args ...any) error { return damage(fmt.Sprintf(format, args...)) }

// guard turns the panics and memory faults that a damaged page causes in bbolt into an error. It
// also rewords errors for the operator.
func (s *Store) guard(fn func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if fault := recover(); fault != nil {
			err = damaged("a page cannot be read: %v", fault)
		}
		if d, ok := errors.AsType[damage](err); ok {
			err = &damagedError{path: s.path, damage: d}
		} else if errors.Is(err, bolterrors.ErrTimeout) {
			err = fmt.Errorf("database %s %w: is a daemon running?", s.path, ErrLocked)
		}
	}()
	return fn()
}

type damagedError struct {
	path   string
	damage damage
	backup bool
}

func (e *damagedError) Is(target error) bool { return target == ErrDamaged }

func (e *damagedError) Error() string {
	if e.backup {
		return fmt.Sprintf("%s %v: %s. It is of no use as a backup: take another, or make a new one with `offpeak backup`", e.path, ErrDamaged, e.damage)
	}
	return fmt.Sprintf("database %s %v: %s. Stop the daemon and put a backup in its place with `offpeak restore`, "+
		"or move the file aside to start with no history", e.path, ErrDamaged, e.damage)
}
