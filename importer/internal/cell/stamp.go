package cell

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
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
	weekday     = regexp.MustCompile(`^(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*[.,]* +`)
	numericDate = regexp.MustCompile(`^(\d{4}|\d{1,2})([-./]) ?(\d{1,2})[-./] ?(\d{4}|\d{1,2})\.?`)
	dayAndName  = regexp.MustCompile(`^(\d{4}|\d{1,2})(?:st|nd|rd|th)?[-./ ]*(?:de )?([a-z]{3,})[-./, ]*(?:de )?(\d{4}|\d{1,2})`)
	nameAndDay  = regexp.MustCompile(`^([a-z]{3,})[-./ ]+(\d{1,2})(?:st|nd|rd|th)?[-,/ ]+(\d{4})`)
	compactDate = regexp.MustCompile(`^(20\d\d|19\d\d)(0\d|1[0-2])([0-3]\d)(?:[t _]?(\d\d)(\d\d)(\d\d)?(z|[-+]\d{4})?)?$`)
	afterDate   = regexp.MustCompile(`^(?:t|[ ,_:-]+(?:(?:at|kl\.?|klo|um) )?)`)
	clock       = regexp.MustCompile(`^(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])\.?m\.?|uhr|h)? ?(.*)$`)
	count       = regexp.MustCompile(`^\d{5,13}(?:[.,]\d+)?$`)
	clockRange  = regexp.MustCompile(`^(?:.* )?\d{1,2}(?::\d\d)?-\d{1,2}(?::\d\d)?$`)
	rangeMark   = regexp.MustCompile(` (?:-|to|bis|a|till?|tot|/) |/|-`)
	asianDate   = strings.NewReplacer("年", "-", "月", "-", "日", " ")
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

// ParseSpan reads a stamp, or a range of two such as "00:00 - 01:00". Without a
// range, to is zero.
func ParseSpan(text string) (from, to Stamp, ok bool) {
	if len(text) > 100 || !strings.ContainsAny(Plain(text), "0123456789") {
		return from, to, false
	}
	text = strings.Join(strings.Fields(strings.ToLower(asianDate.Replace(Plain(text)))), " ")
	whole, isWhole := parseStamp(text, false)
	if isWhole && (!whole.HasOffset || whole.Offset > 0 || !clockRange.MatchString(text) && !strings.Contains(text, " - ")) {
		return whole, to, true
	}
	for _, mark := range rangeMark.FindAllStringIndex(text, -1) {
		from, fromOK := parseStamp(text[:mark[0]], true)
		if !fromOK || !from.HasClock || from.Numeric {
			continue
		}
		to, toOK := parseStamp(text[mark[1]:], true)
		// "2024-01-01 12:00-05:00" is an offset, and "2024-01-01 12:00-13:00" a range.
		length := (to.Clock - from.Clock + 24*time.Hour) % (24 * time.Hour)
		if toOK && to.HasClock && !to.Numeric && (!isWhole || !whole.HasDate() || length <= time.Hour) {
			return from, to, true
		}
	}
	return whole, to, isWhole
}

// parseStamp reads one stamp. A bare hour counts as a time only within a range.
func parseStamp(text string, inRange bool) (Stamp, bool) {
	if m := compactDate.FindStringSubmatch(text); m != nil {
		text = m[1] + "-" + m[2] + "-" + m[3]
		if m[4] != "" {
			text += " " + m[4] + ":" + m[5] + ":" + max(m[6], "00") + m[7]
		}
	} else if count.MatchString(text) {
		return parseCount(text)
	}
	date, rest := parseDate(text)
	if date.Orders == 0 {
		return parseClock(text, inRange, false)
	}
	if rest == "" {
		return Stamp{Date: date}, true
	}
	gap := afterDate.FindString(rest)
	s, ok := parseClock(rest[len(gap):], true, true)
	s.Date = date
	return s, ok && gap != ""
}

func parseDate(text string) (date Date, rest string) {
	if text != "" && text[0] > '9' {
		text = weekday.ReplaceAllString(text, "")
	}
	if m := numericDate.FindStringSubmatch(text); m != nil {
		date.parts = [3]int{atoi(m[1]), atoi(m[3]), atoi(m[4])}
		switch {
		case len(m[1]) == 4:
			date.Orders = ymd
		case len(m[4]) == 1:
			return Date{}, text
		case m[2] == ".":
			date.Orders = dmy
		case m[2] == "-" && len(m[4]) == 2:
			date.Orders = dmy | mdy | ymd
		default:
			date.Orders = dmy | mdy
		}
		return date, text[len(m[0]):]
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

// parseClock reads a time of day and what follows it. Without a date before it,
// 12.30 is a number.
func parseClock(text string, bareHour, afterDate bool) (Stamp, bool) {
	m := clock.FindStringSubmatch(text)
	if m == nil {
		return Stamp{}, false
	}
	hour, minute, second, half := atoi(m[1]), atoi(m[2]), atoi(m[3]), m[5]
	if half == "" && (m[2] == "" && !bareHour || m[2] != "" && text[len(m[1])] == '.' && !afterDate && !bareHour) {
		return Stamp{}, false
	}
	if half != "" && hour <= 12 {
		hour %= 12
		if half == "p" {
			hour += 12
		}
	}
	if m[4] >= "5" {
		second++
	}
	s := Stamp{HasClock: true, Clock: time.Duration(hour*3600+minute*60+second) * time.Second}
	if m[6] != "" {
		if s.Offset, s.HasOffset = ParseOffset(m[6]); !s.HasOffset || m[2] == "" && !afterDate {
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

func atoi(digits string) int {
	n, _ := strconv.Atoi(digits) // a pattern matched them; none is 0
	return n
}
