package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// explainArguments has a command and all below it say which argument is missing or too many,
// where cobra would only count them.
func explainArguments(cmd *cobra.Command) {
	for _, sub := range cmd.Commands() {
		explainArguments(sub)
	}
	count := cmd.Args
	if count == nil || cmd.HasSubCommands() {
		return
	}
	cmd.Args = func(cmd *cobra.Command, given []string) error {
		err := count(cmd, given)
		switch names := argumentNames(cmd); {
		case err == nil:
			return nil
		case len(given) < len(names):
			err = fmt.Errorf("%s is missing", names[len(given)])
		case len(given) > len(names):
			err = fmt.Errorf("the argument %q is one too many", given[len(names)])
		}
		return fmt.Errorf("%w; usage: %s", err, cmd.UseLine())
	}
}

// argumentNames returns the words of a command's usage line between its name and its flags.
func argumentNames(cmd *cobra.Command) []string {
	words := strings.Fields(cmd.Use)[1:]
	if flag := slices.IndexFunc(words, func(word string) bool { return strings.Contains(word, "--") }); flag >= 0 {
		words = words[:flag]
	}
	for i, word := range words {
		words[i] = strings.Trim(word, "[].")
	}
	return words
}
