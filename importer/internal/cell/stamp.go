package cell

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// An Order says in which order a date gives day, month and year.
type Order string

// The orders in use.
const (
	DayFirst   Order = "dmy"
	MonthFirst Order = "mdy"
	YearFirst  Order = "ymd"
)

// A Stamp is a date, a time of day, or both, as typed.
type Stamp struct {
	Date      Date
	Clock     time.Duration // since midnight; 24:00 is allowed
	Offset    int           // seconds east of UTC
	HasClock  bool
	HasOffset bool
	// Numeric marks a Unix time or a spreadsheet's day count, which could as
	// well be a plain number.
	Numeric bool
}

// A Date is three numbers whose meaning may depend on an Order.
type Date struct {
	parts [3]int
	// Orders are the readings that its spelling allows; none for no date.
	Orders Orders
}

// Orders is a set of readings.
type Orders uint8

const (
	dmy Orders = 1 << iota
	mdy
	ymd
)

// Has reports whether the set holds order.
func (o Orders) Has(order Order) bool {
	return o&dmy != 0 && order == DayFirst || o&mdy != 0 && order == MonthFirst || o&ymd != 0 && order == YearFirst
}

// Open reports whether there is more than one reading.
func (o Orders) Open() bool { return o&(o-1) != 0 }

// HasDate reports whether the stamp names a day.
func (s Stamp) HasDate() bool { return s.Date.Orders != 0 }

// Midnight returns the day's start on a clock without a zone, held as UTC. The
// order matters only where the spelling leaves it open.
func (d Date) Midnight(order Order) (time.Time, bool) {
	day, month, year := d.parts[0], d.parts[1], d.parts[2]
	switch open := d.Orders.Open(); {
	case d.Orders == 0, open && !d.Orders.Has(order):
		return time.Time{}, false
	case d.Orders == mdy, open && order == MonthFirst:
		day, month = month, day
	case d.Orders == ymd, open && order == YearFirst:
		day, year = year, day
	}
	if year < 100 {
		year += 2000
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, t.Day() == day && int(t.Month()) == month && year >= 1970 && year < 2100
}

// DateOf returns the calendar day of t.
func DateOf(t time.Time) Date {
	return Date{[3]int{t.Year(), int(t.Month()), t.Day()}, ymd}
}

var (
	weekday     = regexp.MustCompile(`^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so|lu|ma|me|je|ju|gi|ve|vi|vr|wo|za|zo|ti|on|tor|lo)[a-z]*[.,]*$`)
	dayAndName  = regexp.MustCompile(`^(\d{4}|\d{1,2})(?:st|nd|rd|th)?[-./ ]*(?:de )?([a-z]{3,})[-./, ]*(?:de )?(\d{4}|\d{1,2})`)
	nameAndDay  = regexp.MustCompile(`^([a-z]{3,})[-./ ]+(\d{1,2})(?:st|nd|rd|th)?[-,/ ]+(\d{4})`)
	compactDate = regexp.MustCompile(`^(20\d\d|19\d\d)(0\d|1[0-2])([0-3]\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?)?$`)
	// yearLast is how C, Java and the date command print a time.
	yearLast  = regexp.MustCompile(`^((?:[a-z]{3} )?[a-z]{3} \d\d?) (\d\d:\d\d.*) (\d{4})$`)
	count     = regexp.MustCompile(`^\d{5,13}(?:[.,]\d+)?$`)
	rangeMark = regexp.MustCompile(` (?:-|to|bis|a|till?|tot|/) |/|-`)
	asianDate = strings.NewReplacer("年", "-", "月", "-", "日", " ")
)

// monthNames holds how the months begin in the languages of western Europe.
var monthNames = [12][]string{
	{"jan", "ene", "gen"}, {"feb", "fev"}, {"mar", "mrz", "maer", "maa", "mrt"}, {"apr", "avr", "abr"},
	{"may", "mai", "maj", "mei", "mag"}, {"jun", "juin", "giu"}, {"jul", "juil", "lug"}, {"aug", "aou", "ago"},
	{"sep", "set"}, {"oct", "okt", "ott", "out"}, {"nov"}, {"dec", "dez", "des", "dic"},
}

// Month returns the month that name stands for, or 0.
func Month(name string) time.Month {
	name = strings.ToLower(Plain(name))
	for i, beginnings := range monthNames {
		for _, beginning := range beginnings {
			if strings.HasPrefix(name, beginning) {
				return time.Month(i + 1)
			}
		}
	}
	return 0
}

// longestStamp has room for a zone's full name, as JavaScript appends it.
const longestStamp = 120

// ParseSpan reads a stamp, or a range of two such as "00:00 - 01:00". Without a
// range, to is zero. A cell that could be either, as "2024-01-01 12:00-05:00" and
// "2024-01-01 12:00-13:00", is a range if that lasts at most an hour.
func ParseSpan(text string) (from, to Stamp, ok bool) {
	whole, isWhole := ParseStamp(text)
	if isWhole && (!whole.HasOffset || whole.Offset > 0 || !endsInDashedClock(text)) {
		return whole, to, true
	}
	from, to, ok = ParseRange(text)
	length := (to.Clock - from.Clock + 24*time.Hour) % (24 * time.Hour)
	if ok && (!isWhole || !whole.HasDate() || length <= time.Hour) {
		return from, to, true
	}
	return whole, Stamp{}, isWhole
}

// endsInDashedClock reports whether the last word of a stamp is like 12:00-13:00 or 12-13.
func endsInDashedClock(text string) bool {
	text = Plain(text)
	word := text[strings.LastIndexByte(text, ' ')+1:]
	from, _, dashed := strings.Cut(word, "-")
	return dashed && len(from) <= len("00:00") && strings.Count(word, "-") == 1 && from != "" && isDigit(from[0]) || strings.Contains(text, " - ")
}

// ParseStamp reads a date, a time of day, or both.
func ParseStamp(text string) (Stamp, bool) { return parseStamp(normalize(text), false) }

// ParseRange reads two times of day, with or without their dates.
func ParseRange(text string) (from, to Stamp, ok bool) {
	text = normalize(text)
	for _, mark := range rangeMark.FindAllStringIndex(text, -1) {
		from, ok = parseStamp(text[:mark[0]], true)
		if !ok || !from.HasClock || from.Numeric {
			continue
		}
		to, ok = parseStamp(text[mark[1]:], true)
		if ok && to.HasClock && !to.Numeric {
			return from, to, true
		}
	}
	return Stamp{}, Stamp{}, false
}

// normalize gives a stamp in lower-case ASCII with single spaces, or "" for text that is none.
func normalize(text string) string {
	if len(text) > longestStamp {
		return ""
	}
	if !isASCII(text) {
		text = asianDate.Replace(Plain(text))
	}
	if strings.Contains(text, "  ") || strings.ContainsFunc(text, unicode.IsControl) {
		text = strings.Join(strings.Fields(text), " ")
	}
	return strings.ToLower(strings.TrimSpace(text))
}

// parseStamp reads one stamp. A bare hour counts as a time only within a range.
// The common spellings are scanned by hand, as patterns take ten times as long.
func parseStamp(text string, inRange bool) (Stamp, bool) {
	switch digits, _ := cutDigits(text); {
	case digits == "":
		text = yearLast.ReplaceAllString(text, "$1 $3 $2")
	case len(digits) <= len("2026"):
	case compactDate.MatchString(text):
		m := compactDate.FindStringSubmatch(text)
		text = m[1] + "-" + m[2] + "-" + m[3]
		if m[4] != "" {
			text += " " + m[4] + ":" + m[5] + ":" + max(m[6], "00") + m[7]
		}
	case count.MatchString(text):
		return parseCount(text)
	}
	date, rest := parseDate(text)
	if word, after, ok := strings.Cut(text, " "); date.Orders == 0 && ok && weekday.MatchString(word) {
		date, rest = parseDate(after)
	}
	if date.Orders == 0 {
		return parseClock(text, inRange, false)
	}
	if rest == "" {
		return Stamp{Date: date}, true
	}
	clock, isISO := strings.CutPrefix(rest, "t")
	if !isISO {
		clock = strings.TrimLeft(rest, " ,_:-")
		clock, _ = cutAny(clock, "at ", "kl. ", "kl ", "klo ", "um ", "om ", "a ")
	}
	s, ok := parseClock(clock, true, true)
	s.Date = date
	return s, ok && clock != rest
}

// cutAny drops the first of the prefixes that text has, and returns that too.
func cutAny(text string, prefixes ...string) (rest, prefix string) {
	for _, prefix := range prefixes {
		if rest, ok := strings.CutPrefix(text, prefix); ok {
			return rest, prefix
		}
	}
	return text, ""
}

func parseDate(text string) (date Date, rest string) {
	date, rest = parseNumericDate(text)
	if date.Orders != 0 {
		return date, rest
	}
	if !strings.ContainsFunc(text, unicode.IsLetter) {
		return Date{}, text
	}
	if m := dayAndName.FindStringSubmatch(text); m != nil && Month(m[2]) != 0 {
		date = Date{[3]int{atoi(m[1]), int(Month(m[2])), atoi(m[3])}, dmy}
		if len(m[1]) == 4 {
			date.Orders = ymd
		}
		return date, text[len(m[0]):]
	}
	if m := nameAndDay.FindStringSubmatch(text); m != nil && Month(m[1]) != 0 {
		return Date{[3]int{int(Month(m[1])), atoi(m[2]), atoi(m[3])}, mdy}, text[len(m[0]):]
	}
	return Date{}, text
}

// parseNumericDate reads three numbers, such as 2026-01-31 or 31. 1. 26.
func parseNumericDate(text string) (date Date, rest string) {
	var parts, marks [3]string
	rest = text
	for i := range parts {
		parts[i], rest = cutDigits(rest)
		if length := len(parts[i]); length != 1 && length != 2 && (length != 4 || i == 1) {
			return Date{}, text
		}
		date.parts[i] = atoi(parts[i])
		if i < 2 {
			rest, marks[i] = cutAny(rest, "-", ".", "/")
			if marks[i] == "" {
				return Date{}, text
			}
			rest = strings.TrimPrefix(rest, " ")
		}
	}
	switch {
	case len(parts[0]) == 4:
		date.Orders = ymd
	case len(parts[2]) == 1:
		return Date{}, text
	case marks[0] == ".":
		date.Orders = dmy
	case marks[0] == "-" && len(parts[2]) == 2:
		date.Orders = dmy | mdy | ymd
	default:
		date.Orders = dmy | mdy
	}
	return date, strings.TrimPrefix(rest, ".")
}

// parseClock reads a time of day and what follows it. Without a date before it,
// 12.30 is a number.
func parseClock(text string, bareHour, afterDate bool) (Stamp, bool) {
	hours, rest := cutDigits(text)
	if hours == "" || len(hours) > 2 {
		return Stamp{}, false
	}
	// field takes the digits after one of the marks, if there are as many as it wants.
	field := func(marks string, fewest, most int) string {
		if rest == "" || strings.IndexByte(marks, rest[0]) < 0 {
			return ""
		}
		digits, after := cutDigits(rest[1:])
		if len(digits) < fewest || len(digits) > most {
			return ""
		}
		rest = after
		return digits
	}
	minutes := field(":.h", 2, 2)
	seconds, fraction := field(":.", 2, 2), ""
	if seconds != "" {
		fraction = field(".,", 1, longestStamp)
	}
	rest, suffix := cutAny(strings.TrimPrefix(rest, " "), "am.", "pm.", "am", "pm", "a.m.", "p.m.", "a.m", "p.m", "uhr", "h")
	twelveHour := strings.Contains(suffix, "m")
	if !twelveHour && !bareHour && (minutes == "" || text[len(hours)] == '.' && !afterDate) {
		return Stamp{}, false
	}
	hour, minute, second := atoi(hours), atoi(minutes), atoi(seconds)
	if twelveHour && hour <= 12 {
		hour %= 12
		if suffix[0] == 'p' {
			hour += 12
		}
	}
	if fraction >= "5" {
		second++
	}
	s := Stamp{HasClock: true, Clock: time.Duration(hour*3600+minute*60+second) * time.Second}
	if rest != "" {
		s.Offset, s.HasOffset = ParseOffset(rest)
		if !s.HasOffset || minutes == "" && !afterDate {
			return Stamp{}, false
		}
	}
	return s, minute < 60 && second <= 60 && s.Clock <= 24*time.Hour
}

// parseCount reads Unix seconds or milliseconds, or a spreadsheet's days, of the
// years 2000 to 2099.
func parseCount(text string) (Stamp, bool) {
	const first, last, daysBefore1970 = 946684800, 4102444800, 25569
	value, _ := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64) // count matched it
	for i, seconds := range []float64{value, value / 1000, (value - daysBefore1970) * 86400} {
		if seconds >= first && seconds < last {
			t := time.Unix(int64(math.Round(seconds)), 0).UTC()
			sinceMidnight := t.Sub(t.Truncate(24 * time.Hour))
			return Stamp{Date: DateOf(t), Clock: sinceMidnight, HasClock: true, HasOffset: i < 2, Numeric: true}, true
		}
	}
	return Stamp{}, false
}

// atoi reads what is known to be a few digits, or none for 0.
func atoi(digits string) int {
	n := 0
	for i := range len(digits) {
		n = 10*n + int(digits[i]-'0')
	}
	return n
}
