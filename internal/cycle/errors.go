package cycle

import (
	"fmt"
	"strconv"
)

// FieldError says which field of a request, reading or site breaks which rule.
type FieldError struct {
	Field  string // empty if the whole payload is at fault
	Reason string
}

func (e *FieldError) Error() string {
	if e.Field == "" {
		return e.Reason
	}
	return e.Field + ": " + e.Reason
}

func refuse(field, format string, args ...any) error {
	return &FieldError{Field: field, Reason: fmt.Sprintf(format, args...)}
}

// quote shows a user's text in a message, without echoing a flood.
func quote(text string) string { return strconv.Quote(shorten(text)) }

func shorten(text string) string {
	const most = 70
	if runes := []rune(text); len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return text
}
