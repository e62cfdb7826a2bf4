package cycle

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"regexp"
	"strings"
	"time"
)

const timeRule = "a time in RFC 3339 with an offset, such as 2026-03-29T18:00:00+02:00"

var byteOrderMark = []byte("\ufeff")

// field is one key of a JSON object, with what a message should say it takes.
type field struct {
	name, takes string
	decode      func(json.RawMessage) error
}

// newField also takes what templates and small devices write: numbers in quotes, and
// other spellings of a time.
func newField[T any](name, takes string, into *T) field {
	return field{name, takes, func(raw json.RawMessage) error {
		switch into := any(into).(type) {
		case *time.Time:
			return decodeTime(raw, into)
		case *[]float64:
			if bytes.Contains(raw, []byte("null")) { // encoding/json would read it as 0
				return errors.New("null in a list")
			}
			raw = quotedNumber.ReplaceAll(raw, []byte("$1"))
		case *float64, **float64, *int, **int, *int64:
			raw = quotedNumber.ReplaceAll(raw, []byte("$1"))
		}
		return json.Unmarshal(raw, into)
	}}
}

// require decodes a value that must be there.
func (f field) require(raw json.RawMessage) error {
	switch {
	case raw == nil || string(raw) == "null":
		return refuse(f.name, "is missing")
	case f.decode(raw) != nil:
		return refuse(f.name, "must be %s, got %s", f.takes, shorten(string(raw)))
	}
	return nil
}

var (
	quotedNumber = regexp.MustCompile(`"\s*\+?(-?\d[\d.eE+-]*)\s*"`)
	// A time's parts: date, hour and minute, seconds, and the offset's hours and minutes unless it is Z.
	timeParts = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d)(:\d\d(?:[.,]\d+)?)? ?(?:[Zz]|([+-]\d\d)(?::?(\d\d))?)$`)
)

// decodeTime reads RFC 3339, and beyond it an offset such as +0100 or +01, a space for the T,
// no seconds, and 24:00, which people type for a deadline.
func decodeTime(raw json.RawMessage, into *time.Time) error {
	var text string
	if err := json.Unmarshal(raw, &text); err != nil {
		return err
	}
	if into.UnmarshalText([]byte(text)) != nil {
		parts := timeParts.FindStringSubmatch(text)
		if parts == nil {
			return errors.New("not a time")
		}
		clock, zone, extra := parts[2]+cmp.Or(parts[3], ":00"), "Z", time.Duration(0)
		if parts[4] != "" {
			zone = parts[4] + ":" + cmp.Or(parts[5], "00")
		}
		if strings.Trim(clock, "0:.") == "24" && strings.HasPrefix(clock, "24:") {
			clock, extra = "00:00:00", day
		}
		if err := into.UnmarshalText([]byte(parts[1] + "T" + clock + zone)); err != nil {
			return err
		}
		*into = into.Add(extra)
	}
	_, err := into.MarshalText() // it refuses the offsets beyond 23 hours that parsing lets through
	return err
}
