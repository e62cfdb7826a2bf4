package storage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"

	bolt "go.etcd.io/bbolt"
)

// Backup writes a consistent copy of the database, while it stays in use.
func (s *Store) Backup(w io.Writer) error {
	erased, err := s.holdsErasedData()
	if err != nil {
		return err
	}
	if !erased {
		return s.read(func(tx *bolt.Tx) error {
			_, err := tx.WriteTo(w)
			return err
		})
	}
	// A plain copy would include the free pages.
	f, err := createBeside(s.path)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	defer f.Close()
	if err := s.compactInto(f.Name()); err != nil {
		return err
	}
	_, err = io.Copy(w, f)
	return err
}

// compactInto copies the records, and no free page, into an empty file.
func (s *Store) compactInto(path string) error {
	const bytesPerTransaction = 32 << 20
	db, err := bolt.Open(path, 0o600, &bolt.Options{NoSync: true, NoGrowSync: true}) // callers sync once, at the end
	if err != nil {
		return err
	}
	defer db.Close()
	return s.guard(func() error {
		if err := bolt.Compact(db, s.db, bytesPerTransaction); err != nil {
			return err
		}
		return db.Update(func(tx *bolt.Tx) error { return tx.Bucket(metaBucket).Delete(erasedKey) })
	})
}

// SaveBackup has write produce a backup, as [Store.Backup] does, and puts it at
// path once it is checked and on disk. Until then path is left as it was.
func SaveBackup(path string, write func(io.Writer) error) (summary Summary, err error) {
	err = replaceFile(path, func(temporary string) error {
		summary, err = fillChecked(temporary, write)
		return err
	})
	return summary, err
}

func fillChecked(path string, write func(io.Writer) error) (Summary, error) {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return Summary{}, err
	}
	if err := errors.Join(write(f), f.Close()); err != nil {
		return Summary{}, err
	}
	summary, err := CheckFile(path)
	if d, ok := errors.AsType[*damagedError](err); ok {
		err = fmt.Errorf("the backup %w, so nothing was changed: %s", ErrDamaged, d.damage.Error())
	}
	return summary, err
}

// Restore checks a backup and makes a copy of it the database at path, which
// no daemon may have open. A file that was there, damaged or not, is kept
// under the name returned.
func Restore(path, backup string) (kept string, err error) {
	source, err := os.Open(backup)
	if err != nil {
		return "", err
	}
	defer source.Close()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", err
	}
	old, err := openLocked(path, syscall.LOCK_EX)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return "", (&Store{path: path}).guard(func() error { return err })
	}
	if old != nil {
		defer old.Close()
	}
	install := func(from, to string) (err error) {
		if old != nil {
			if kept, err = keepAside(to); err != nil {
				return err
			}
		}
		return os.Rename(from, to)
	}
	err = writeFile(path, install, func(temporary string) error {
		_, err := fillChecked(temporary, func(w io.Writer) error {
			_, err := io.Copy(w, source)
			return err
		})
		return err
	})
	return kept, err
}

// keepAside gives a file a second name. It links and does not rename, so that a crash at any moment
// leaves a database at the first name, and the daemon does not start with an empty one.
func keepAside(path string) (string, error) {
	for n := 1; ; n++ {
		kept := fmt.Sprintf("%s.replaced-%d", path, n)
		if _, err := os.Lstat(kept); err == nil {
			continue
		}
		if os.Link(path, kept) == nil {
			return kept, nil
		}
		return kept, os.Rename(path, kept) // the file system has no links
	}
}
