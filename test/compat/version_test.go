//go:build compat

package compat

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

// version is a source tree, and the offpeak that was built from it.
type version struct{ dir, binary string }

// unpackRelease returns a folder with the source of the release that docs/development.md names.
func unpackRelease(t *testing.T) string {
	manual, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "development.md"))
	must(t, err)
	named := regexp.MustCompile("The latest release is `([^`]+)`").FindSubmatch(manual)
	if named == nil {
		t.Fatal("docs/development.md must say: The latest release is `COMMIT`")
	}
	dir, archive := t.TempDir(), filepath.Join(t.TempDir(), "release.tar")
	if _, err := try(t, testenv.Root(), "git", "archive", "--output", archive, string(named[1])); err != nil {
		t.Fatalf("%v\nA shallow clone lacks the release; `git fetch --unshallow` gets it.", err)
	}
	run(t, dir, "tar", "-xf", archive)
	return dir
}

// build compiles a tree's offpeak with one more command, from testdata/describe.go. The tree is not changed.
func build(t *testing.T, dir string) version {
	out := t.TempDir()
	v, overlayFile := version{dir, filepath.Join(out, "offpeak")}, filepath.Join(out, "overlay.json")
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": {
		filepath.Join(dir, "cmd", "offpeak", "compat_describe.go"): filepath.Join(testenv.Root(), "test", "compat", "testdata", "describe.go"),
	}})
	must(t, err)
	must(t, os.WriteFile(overlayFile, overlay, 0o600))
	run(t, dir, "go", "build", "-buildvcs=false", "-overlay", overlayFile, "-o", v.binary, "./cmd/offpeak")
	return v
}

// commands returns a version's commands and flags, hidden ones included.
func commands(t *testing.T, v version) (s surface) {
	must(t, json.Unmarshal([]byte(run(t, v.dir, v.binary, "compat-describe")), &s))
	return s
}

// try runs a program in dir, and returns its output.
func try(t *testing.T, dir, program string, args ...string) (string, error) {
	var messages strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stderr = dir, &messages
	output, err := cmd.Output()
	if err != nil {
		return "", fmt.Errorf("%s %s: %w: %s", filepath.Base(program), strings.Join(args, " "), err, strings.TrimSpace(messages.String()))
	}
	return string(output), nil
}

// run is try for a program that must succeed.
func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	output, err := try(t, dir, program, args...)
	must(t, err)
	return output
}
