package main

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"offpeak/test/testenv"
)

// shownCommand finds what follows `offpeak` in a line of an example or in backquotes.
var shownCommand = regexp.MustCompile("(?m)(?:^ *|`|bin/|sudo (?:-u offpeak )?)offpeak ([a-z][^`|>#\n]*)")

// unknownWord returns the first command or flag of a line that the program lacks.
func unknownWord(line string) string {
	words := strings.Fields(strings.NewReplacer("[", "", "]", "").Replace(line))
	cmd, rest, err := root.Find(words)
	if err != nil {
		return words[0]
	}
	cmd.InitDefaultHelpFlag()
	for i, word := range rest {
		flag, isFlag := strings.CutPrefix(word, "--")
		flag, _, _ = strings.Cut(flag, "=")
		if isFlag && cmd.Flag(flag) == nil || i == 0 && !isFlag && cmd.HasSubCommands() {
			return word
		}
	}
	return ""
}

func TestTheManualShowsOnlyCommandsAndFlagsThatExist(t *testing.T) {
	for line, want := range map[string]string{"meter add h1 --label x": "", "mter add": "mter", "meter ad": "ad", "plan [--stric]": "--stric"} {
		if got := unknownWord(line); got != want {
			t.Errorf("in %q it finds %q, want %q", line, got, want)
		}
	}
	checked := 0
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/*/*.md"} {
		pages, _ := filepath.Glob(filepath.Join(testenv.Root(), pattern))
		for _, page := range pages {
			text, err := os.ReadFile(page)
			if err != nil {
				t.Fatal(err)
			}
			for _, match := range shownCommand.FindAllStringSubmatch(strings.ReplaceAll(string(text), "\\\n", ""), -1) {
				if word := unknownWord(match[1]); word != "" {
					t.Errorf("%s: offpeak %s: there is no %s", page, match[1], word)
				}
				checked++
			}
		}
	}
	if checked < 100 {
		t.Errorf("only %d commands were found", checked)
	}
}
