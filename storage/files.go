package storage

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	bolterrors "go.etcd.io/bbolt/errors"
)

// unfinished marks a file that is still being written.
const unfinished = ".new-"

func createBeside(path string) (*os.File, error) {
	return os.CreateTemp(filepath.Dir(path), filepath.Base(path)+unfinished)
}

// removeUnfinished clears away what a crash left beside a database, whose lock the caller holds.
func removeUnfinished(path string) {
	entries, _ := os.ReadDir(filepath.Dir(path)) // on an error the leftovers stay, which does no harm
	for _, entry := range entries {
		if strings.HasPrefix(entry.Name(), filepath.Base(path)+unfinished) {
			_ = os.Remove(filepath.Join(filepath.Dir(path), entry.Name()))
		}
	}
}

// isAt reports whether an open file is still the one at path.
func isAt(f *os.File, path string) bool {
	opened, errOpened := f.Stat()
	named, errNamed := os.Stat(path)
	return errOpened == nil && errNamed == nil && os.SameFile(opened, named)
}

// replaceFile has fill write a new file, and puts that at path once it is whole and on disk.
func replaceFile(path string, fill func(temporary string) error) error {
	return writeFile(path, os.Rename, fill)
}

func writeFile(path string, install func(from, to string) error, fill func(temporary string) error) error {
	f, err := createBeside(path)
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	defer f.Close()
	if err := fill(f.Name()); err != nil {
		return err
	}
	if err := errors.Join(adoptOwner(f.Name()), f.Sync()); err != nil {
		return err
	}
	if err := install(f.Name(), path); err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// adoptOwner gives a file that root has made to the owner of its directory,
// so that the daemon's user can open it.
func adoptOwner(path string) error {
	dir, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return err
	}
	if owner, ok := dir.Sys().(*syscall.Stat_t); ok && os.Geteuid() == 0 {
		return os.Chown(path, int(owner.Uid), int(owner.Gid))
	}
	return nil
}

// openLocked takes the lock that bbolt takes, on a file that bbolt may be
// unable to open. Closing the file releases it.
func openLocked(path string, how int) (*os.File, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	for giveUp := time.Now().Add(lockWait); ; time.Sleep(50 * time.Millisecond) {
		err := syscall.Flock(int(f.Fd()), how|syscall.LOCK_NB)
		if err == nil {
			return f, nil
		}
		if !errors.Is(err, syscall.EWOULDBLOCK) {
			return nil, errors.Join(err, f.Close())
		}
		if time.Now().After(giveUp) {
			return nil, errors.Join(bolterrors.ErrTimeout, f.Close())
		}
	}
}
