package ocpp

import (
	"bytes"
	"encoding/json"
	"strconv"
)

// The first element of a frame.
const (
	kindCall   = 2
	kindResult = 3
	kindError  = 4
)

// The codes of an Error.
const (
	NotImplemented      = "NotImplemented"
	InternalError       = "InternalError"
	FormationViolation  = "FormationViolation"
	ConstraintViolation = "PropertyConstraintViolation"
)

// Error is a call's refusal.
type Error struct {
	Code, Description string
}

func (e *Error) Error() string { return e.Code + ": " + e.Description }

// frame is a call, a result or an error. Its kind is zero if it cannot even be answered.
type frame struct {
	kind    int
	id      string
	action  string
	payload json.RawMessage
	refusal Error
}

func parseFrame(text []byte) frame {
	for i, b := range text { // a garbled id tag may hold bytes that JSON forbids
		text[i] = max(b, ' ')
	}
	var parts []json.RawMessage
	if json.Unmarshal(text, &parts) != nil || len(parts) < 2 {
		return frame{}
	}
	parts = append(parts, []byte("null"), []byte("null"))
	f := frame{id: string(textOf(parts[1]))}
	f.kind, _ = strconv.Atoi(string(textOf(parts[0]))) // zero if it is no number
	switch f.kind {
	case kindCall:
		f.action, f.payload = string(textOf(parts[2])), parts[3]
	case kindResult:
		f.payload = parts[2]
	case kindError:
		f.refusal = Error{textOf(parts[2]).Printable(), textOf(parts[3]).Printable()}
	}
	return f
}

func encodeFrame(kind int, parts ...[]byte) []byte {
	return append(append([]byte("["+strconv.Itoa(kind)+","), bytes.Join(parts, []byte(","))...), ']')
}

func quote(text string) []byte {
	quoted, _ := json.Marshal(text) // a string cannot fail
	return quoted
}
