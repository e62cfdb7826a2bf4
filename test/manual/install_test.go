package manual

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func filesIn(t *testing.T, folder string) (names []string) {
	t.Helper()
	must(t, fs.WalkDir(os.DirFS(folder), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	}))
	return names
}

func TestInstallKeepsToItsPrefixAndUninstallSparesTheUsersFiles(t *testing.T) {
	stage, binary := filepath.Join(t.TempDir(), "a stage"), filepath.Join(t.TempDir(), "binary")
	must(t, os.WriteFile(binary, nil, 0o600))
	env := []string{"DESTDIR=" + stage, "PREFIX=/opt/pilot"}
	installScript(t, env, "install", binary)

	documents, _ := shipped(t)
	if got, want := filesIn(t, filepath.Join(stage, "opt/pilot/share/doc/offpeak")), filesIn(t, documents); !slices.Equal(got, want) {
		t.Errorf("installed %q, want %q", got, want)
	}
	if info, err := os.Stat(filepath.Join(stage, "opt/pilot/bin/offpeak")); err != nil || info.Mode().Perm() != 0o755 {
		t.Errorf("the binary: %v, %v", info, err)
	}
	unit, err := os.ReadFile(filepath.Join(stage, "opt/pilot/lib/systemd/system/offpeak.service"))
	must(t, err)
	if text := string(unit); !strings.Contains(text, "ExecStart=/opt/pilot/bin/offpeak serve") || strings.Contains(text, "/usr/") {
		t.Errorf("the unit does not follow the prefix:\n%s", text)
	}

	const own = "opt/pilot/share/doc/offpeak/configs/mine.yaml"
	must(t, os.WriteFile(filepath.Join(stage, own), nil, 0o600))
	installScript(t, env, "uninstall")
	if left := filesIn(t, stage); !slices.Equal(left, []string{own}) {
		t.Errorf("uninstall left %q", left)
	}
}
