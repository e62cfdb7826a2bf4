package strictyaml

import (
	"bytes"
	"fmt"
	"regexp"
)

var (
	fence = regexp.MustCompile("(?m)^```[a-z]*[ \t]*\r?$")
	// Only where YAML needs a space, so that names and paths keep theirs.
	hardSpaces = regexp.MustCompile(`(?m)(^|[:,{\[-])[ \x{a0}]+`)
	tabIndent  = regexp.MustCompile(`(?m)^ *\t[ \t]*[^#\s]`)
)

// unpaste drops what copying from a web page or a chat leaves behind, and keeps line numbers.
func unpaste(text []byte) []byte {
	return hardSpaces.ReplaceAllFunc(fence.ReplaceAll(text, nil), func(spaces []byte) []byte {
		return bytes.ReplaceAll(spaces, []byte("\u00a0"), []byte(" "))
	})
}

// explain names the commonest cause of a syntax error, which the library does not.
func explain(text []byte, err error) error {
	if at := tabIndent.FindIndex(text); at != nil {
		return fmt.Errorf("%w; line %d is indented with a tab, where YAML needs spaces", err, 1+bytes.Count(text[:at[0]], []byte("\n")))
	}
	return err
}
