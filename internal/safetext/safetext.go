// Package safetext keeps text from outside, such as a meter's or a label's, from steering the
// terminal or the spreadsheet that shows it.
package safetext

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
)

// Steers reports whether r does something instead of being shown: it is a control character,
// breaks the line, or changes the direction of what follows.
func Steers(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Zl, unicode.Zp, unicode.Bidi_Control)
}

// Line returns text as valid UTF-8, with a space for each run of characters that steer.
func Line(text string) string {
	return strings.Join(strings.FieldsFunc(strings.ToValidUTF8(text, "\uFFFD"), Steers), " ")
}

// Lines is like Line, but keeps the line feeds.
func Lines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = Line(line)
	}
	return strings.Join(lines, "\n")
}

var (
	plainNumber = regexp.MustCompile(`^[-+]?\d+(\.\d+)?([eE][-+]?\d+)?$`)
	// A spreadsheet that is set to a decimal comma begins a new cell after each semicolon.
	formula = regexp.MustCompile(`(^|;)( *[=+@-])`)
	guarded = regexp.MustCompile(`(^|;)'( *[=+@-])`)
)

// Cell is Line for CSV. It puts an apostrophe before what a spreadsheet would take for a formula.
func Cell(text string) string {
	text = Line(text)
	if !strings.ContainsAny(text, "=+@-") || plainNumber.MatchString(text) {
		return text
	}
	return formula.ReplaceAllString(text, "$1'$2")
}

// FromCell drops the apostrophes that Cell has added.
func FromCell(cell string) string { return guarded.ReplaceAllString(cell, "$1$2") }

// JSON returns a writer that escapes the steering characters which JSON allows in a string. The
// values stay the same. Each Write must end with a whole character, as those of encoders do.
func JSON(w io.Writer) io.Writer { return jsonWriter{w} }

type jsonWriter struct{ out io.Writer }

func (w jsonWriter) Write(text []byte) (int, error) {
	const del = 0x7f // an encoder has escaped those below it, but for its own line feeds
	unescaped := func(r rune) bool { return r >= del && Steers(r) }
	escaped := text
	if bytes.ContainsFunc(text, unescaped) {
		escaped = nil
		for _, r := range string(text) {
			if unescaped(r) {
				escaped = fmt.Appendf(escaped, `\u%04x`, r)
			} else {
				escaped = append(escaped, string(r)...)
			}
		}
	}
	if _, err := w.out.Write(escaped); err != nil {
		return 0, err
	}
	return len(text), nil
}
