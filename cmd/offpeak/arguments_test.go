package main

import (
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func commandsBelow(cmd *cobra.Command) (all []*cobra.Command) {
	for _, sub := range cmd.Commands() {
		all = append(append(all, sub), commandsBelow(sub)...)
	}
	return all
}

// The commands come from the tree, so a new one cannot be left out.
func TestEveryCommandNamesTheArgumentAtFault(t *testing.T) {
	t.Chdir(t.TempDir())
	commands := commandsBelow(root)
	explainArguments(root)
	root.SetOut(io.Discard)
	refuses := func(cmd *cobra.Command, want string, args ...string) {
		t.Helper()
		root.SetArgs(append(strings.Fields(cmd.CommandPath())[1:], args...))
		if err := root.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s %q: got %v, want it to say %s", cmd.CommandPath(), args, err, want)
		}
	}
	some := func(n int) []string { return slices.Repeat([]string{"x"}, n) }
	required, checked := regexp.MustCompile(`^[A-Z]+(\.\.\.)?$`), 0
	for _, cmd := range commands {
		names, needed := argumentNames(cmd), 0
		if cmd.HasSubCommands() {
			if cmd.Runnable() { // the others show their help, as released
				refuses(cmd, cmd.CommandPath(), "nonsense")
			}
			continue
		}
		for i, word := range strings.Fields(cmd.Use)[1:][:len(names)] {
			if required.MatchString(word) {
				refuses(cmd, names[i]+" is missing; usage: "+cmd.CommandPath(), some(i)...)
				needed++
			}
		}
		checked += needed
		if err := cmd.ValidateArgs(some(needed)); err != nil {
			t.Errorf("%s needs more than its usage says: %v", cmd.CommandPath(), err)
		}
		if !strings.Contains(cmd.Use, "...") {
			refuses(cmd, `"extra" is one too many`, append(some(len(names)), "extra")...)
		} else if needed == 0 {
			refuses(cmd, names[0])
		}
	}
	if checked < 10 {
		t.Errorf("only %d required arguments were found", checked)
	}
	backup, _, _ := root.Find([]string{"backup"})
	refuses(backup, "FILE is empty", "")
	prune, _, _ := root.Find([]string{"prune"})
	refuses(prune, "--before is missing")
}
