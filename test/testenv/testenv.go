// Package testenv finds the real parts that tests run against.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"testing"
)

// Root returns the top of the checkout.
func Root() string { return root }

// root is found at start-up, since a test may change its working directory.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			break
		}
	}
	return dir
}()

// Program returns the path of an installed program. Without it the test is
// skipped, except in CI, which must install everything.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		tb.Fatalf("%s is not installed", name)
	}
	tb.Skipf("%s is not installed", name)
	return ""
}

// Shared returns the path of reference material that may not be shipped, kept in
// a folder named shared beside the checkout. Without it the test is skipped.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		tb.Skipf("no reference file %s", name)
	}
	return path
}

// Binary returns the path of an offpeak binary built from this checkout.
func Binary(tb testing.TB) string {
	tb.Helper()
	binary := filepath.Join(Root(), "bin", "test", "offpeak")
	build.Do(func() {
		// Test processes share the file, so each swaps it in whole.
		buildErr = os.MkdirAll(filepath.Dir(binary), 0o750)
		if buildErr != nil {
			return
		}
		fresh := filepath.Join(filepath.Dir(binary), filepath.Base(os.Args[0])+".new")
		cmd := exec.Command("go", "build", "-o", fresh, "./cmd/offpeak")
		cmd.Dir, cmd.Stderr = Root(), os.Stderr
		buildErr = cmd.Run()
		if buildErr == nil {
			buildErr = os.Rename(fresh, binary)
		}
	})
	if buildErr != nil {
		tb.Fatalf("building offpeak: %v", buildErr)
	}
	return binary
}

var (
	build    sync.Once
	buildErr error
)
