package highs

import (
	"fmt"
	"os"
	"path/filepath"
)

// cacheDir returns a writable folder for HiGHS and its machine code, or "" if there is none.
func cacheDir() string {
	// systemd sets this for a unit with CacheDirectory=.
	if dirs := filepath.SplitList(os.Getenv("CACHE_DIRECTORY")); len(dirs) > 0 && writable(dirs[0]) {
		return dirs[0]
	}
	if home, err := os.UserCacheDir(); err == nil && writable(filepath.Join(home, "offpeak")) {
		return filepath.Join(home, "offpeak")
	}
	// Code is run from here, so nobody else may have made it or be able to write to it.
	dir := filepath.Join(os.TempDir(), fmt.Sprintf("offpeak-cache-%d", os.Getuid()))
	_ = os.Mkdir(dir, 0o700)
	if info, err := os.Lstat(dir); err == nil && info.IsDir() && private(info) && writable(dir) {
		return dir
	}
	return ""
}

func writable(dir string) bool {
	if os.MkdirAll(dir, 0o700) != nil {
		return false
	}
	probe, err := os.CreateTemp(dir, ".probe-*")
	if err != nil {
		return false
	}
	probe.Close()
	return os.Remove(probe.Name()) == nil
}
