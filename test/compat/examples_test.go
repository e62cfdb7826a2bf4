//go:build compat

package compat

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

// exampleBreaks gives the candidate each file under the release's configs/, and the one that
// the release's `offpeak init` writes.
func exampleBreaks(t *testing.T, release, candidate version) (found []string) {
	dir := t.TempDir()
	must(t, os.CopyFS(filepath.Join(dir, "configs"), os.DirFS(filepath.Join(release.dir, "configs"))))
	run(t, dir, release.binary, "init", "--config", "configs/init.yaml")
	// The examples name an installed system's secrets and folders, and other hosts.
	run(t, dir, release.binary, "cluster", "keys", "etc", "--nodes", "127.0.0.1:6222,127.0.0.2:6222,127.0.0.3:6222")
	local := strings.NewReplacer("/etc/offpeak", filepath.Join(dir, "etc"), "/var/lib/offpeak", filepath.Join(dir, "lib"), "10.0.0.", "127.0.0.")

	must(t, fs.WalkDir(os.DirFS(dir), "configs", func(name string, _ fs.DirEntry, err error) error {
		args := commandThatReads(name)
		if err != nil || args == nil {
			return err
		}
		text, err := os.ReadFile(filepath.Join(dir, name))
		must(t, err)
		must(t, os.WriteFile(filepath.Join(dir, name), []byte(local.Replace(string(text))), 0o600))
		if _, err := try(t, dir, candidate.binary, args...); err != nil {
			found = append(found, "example: "+err.Error())
		}
		return nil
	}))
	return found
}

// commandThatReads returns nil for a file that is another program's.
func commandThatReads(name string) []string {
	switch {
	case path.Ext(name) == ".json":
		return []string{"solve", name, "--effort", "0.01"}
	case path.Dir(name) == "configs/simulator":
		return []string{"demo", "--neighbourhood", name, "--homes", "2", "--days", "1", "--effort", "0.01"}
	case path.Ext(name) == ".yaml":
		return []string{"config", "check", name}
	}
	return nil
}
