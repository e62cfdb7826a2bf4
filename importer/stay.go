package importer

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"
)

var (
	stayWords     = regexp.MustCompile(`duration|dauer|\bdur(ee|ata|acion|acao)\b|duur|varighe|(connect(ed|ion)|plug ?in|park(ing)?|total) ?(time|hours)`)
	chargingWords = regexp.MustCompile(`charg(e|ing)`)
	clockLength   = regexp.MustCompile(`^(\d{1,4}):(\d\d)(?::(\d\d))?$`)
)

// lengths reads a column of durations, as 1:30:00 or as a number of units.
type lengths struct {
	*figures
	per time.Duration
}

// findStay returns the column of how long a car stayed, for a log without plug-outs.
func (r *reader) findStay(columns []*column) *lengths {
	stays := filter(matching(columns, stayWords), func(c *column) bool {
		_, spelled := spelledLength(c.examples[0])
		return c.isNumber() || spelled
	})
	stay := first(without(stays, chargingWords), stays)
	if stay == nil {
		return nil
	}
	l := &lengths{r.figures(stay), time.Hour}
	words := strings.Fields(stay.words)
	has := func(units ...string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return slices.Contains(units, word) })
	}
	switch {
	case has("min", "mins", "minutes", "minuten"):
		l.per = time.Minute
	case has("s", "sec", "secs", "seconds"):
		l.per = time.Second
	case stay.isNumber() && !has("h", "hr", "hrs", "hours", "stunden"):
		r.report.assume("%q was taken to be in hours; if not, name a column of times with %s", stay.name, r.options.name("end-column"))
	}
	return l
}

func (l *lengths) read(row record) (time.Duration, bool) {
	if l == nil {
		return 0, false
	}
	if length, ok := spelledLength(l.text(row)); ok {
		return length, true
	}
	const longest = 366 * day
	value, _, missing := l.figures.read(row)
	length := value * float64(l.per)
	return time.Duration(length).Round(time.Second), missing == "" && length >= 0 && length < float64(longest)
}

// spelledLength reads a length of time that shows its own units: 1:30, 1:30:00 or 1h 30m.
func spelledLength(text string) (time.Duration, bool) {
	if m := clockLength.FindStringSubmatch(text); m != nil {
		text = m[1] + "h" + m[2] + "m" + cmp.Or(m[3], "0") + "s"
	}
	length, err := time.ParseDuration(strings.ReplaceAll(strings.ReplaceAll(text, " ", ""), "min", "m"))
	return length, err == nil && length >= 0
}
