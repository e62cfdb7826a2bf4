// Package manual checks the README and the pages under docs as an installation has them.
package manual

import (
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// installScript runs the script behind `make install` and the packages.
func installScript(t *testing.T, env []string, args ...string) {
	t.Helper()
	cmd := exec.Command(filepath.Join(testenv.Root(), "packaging", "install.sh"), args...)
	cmd.Env = append(os.Environ(), env...)
	if output, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
}

// shipped returns a folder with the files that go out beside the binary, and the pages among them.
func shipped(t *testing.T) (folder string, pages map[string]string) {
	t.Helper()
	folder, pages = t.TempDir(), map[string]string{}
	installScript(t, nil, "documents", folder)
	for _, name := range filesIn(t, folder) {
		if path.Ext(name) == ".md" {
			text, err := os.ReadFile(filepath.Join(folder, name))
			must(t, err)
			pages[name] = string(text)
		}
	}
	return folder, pages
}

var (
	fence       = regexp.MustCompile("(?ms)^```([a-z]*)\n(.*?)^```")
	heading     = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInAnchor = regexp.MustCompile(`[^\pL\pN_ -]`)
	link        = regexp.MustCompile(`\]\(([^):\s]+)\)`)
	exampleFile = regexp.MustCompile(`\b(bench|configs|samples)/[\w./*-]*[\w*]`)
)

// anchors returns the names that GitHub gives to a page's headings.
func anchors(page string) (names []string) {
	for _, match := range heading.FindAllStringSubmatch(fence.ReplaceAllString(page, ""), -1) {
		names = append(names, strings.ReplaceAll(notInAnchor.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}

func TestLinksLeadToShippedFilesAndHeadings(t *testing.T) {
	folder, pages := shipped(t)
	checked := 0
	for name, page := range pages {
		for _, match := range link.FindAllStringSubmatch(page, -1) {
			file, anchor, _ := strings.Cut(match[1], "#")
			target := name
			if file != "" {
				target = path.Join(path.Dir(name), file)
			}
			if _, err := os.Stat(filepath.Join(folder, target)); err != nil {
				t.Errorf("%s links to %s, which is not shipped", name, target)
			} else if anchor != "" && !slices.Contains(anchors(pages[target]), anchor) {
				t.Errorf("%s links to #%s, which %s lacks", name, anchor, target)
			}
			checked++
		}
	}
	if checked < 100 {
		t.Errorf("only %d links were found", checked)
	}
}

func TestExampleFilesAreShipped(t *testing.T) {
	folder, pages := shipped(t)
	for name, page := range pages {
		for _, pattern := range exampleFile.FindAllString(page, -1) {
			if files, _ := filepath.Glob(filepath.Join(folder, pattern)); files == nil {
				t.Errorf("%s names %s, which is not shipped", name, pattern)
			}
		}
	}
}
