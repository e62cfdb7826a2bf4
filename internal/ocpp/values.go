package ocpp

import (
	"encoding/json"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Text is a string, which a charger may have sent as a number or a boolean.
type Text string

// UnmarshalJSON never fails.
func (t *Text) UnmarshalJSON(raw []byte) error {
	*t = textOf(raw)
	return nil
}

func textOf(raw []byte) Text {
	var text string
	if json.Unmarshal(raw, &text) != nil {
		return Text(raw)
	}
	return Text(text)
}

// Printable returns a short form that is safe to store, log and show.
func (t Text) Printable() string {
	const most = 60
	var kept []rune
	for _, r := range strings.TrimSpace(string(t)) {
		if unicode.IsPrint(r) && len(kept) < most {
			kept = append(kept, r)
		}
	}
	return string(kept)
}

func (t Text) is(word string) bool { return strings.EqualFold(strings.TrimSpace(string(t)), word) }

func (t Text) number() (float64, bool) {
	const beyondAnyMeter = 1e15
	value, err := strconv.ParseFloat(strings.TrimSpace(string(t)), 64)
	if err != nil || !(math.Abs(value) < beyondAnyMeter) {
		return 0, false
	}
	return value, true
}

// Number is a number, which a charger may have sent in quotes. Anything else reads as zero.
type Number float64

// UnmarshalJSON never fails.
func (n *Number) UnmarshalJSON(raw []byte) error {
	value, _ := textOf(raw).number()
	*n = Number(value)
	return nil
}

// Stamp writes a time as OCPP does.
func Stamp(t time.Time) Text { return Text(t.UTC().Format(time.RFC3339)) }

// Time reads a timestamp, or returns the zero time. One without a zone is taken as UTC.
func (t Text) Time() time.Time {
	text := strings.Replace(strings.ToUpper(strings.TrimSpace(string(t))), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if parsed, err := time.Parse(layout, text); err == nil {
			return parsed
		}
	}
	return time.Time{}
}
