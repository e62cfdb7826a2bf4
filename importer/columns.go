package importer

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"offpeak/importer/internal/cell"
	"offpeak/importer/internal/table"
)

const (
	// maxExamples is about how many cells, spread over a column, tell what it holds.
	maxExamples = 200
	// maxChoices is how many columns or values an error offers.
	maxChoices = 40
)

// A content is what most cells of a column hold.
type content int

const (
	empty content = iota
	texts
	numbers
	counts // numbers that could be Unix times or a spreadsheet's days
	clocks
	dates
	dateTimes
)

type column struct {
	index       int
	name, words string
	content     content
	// examples are cells from all over the column.
	examples []string
	// ranged and zoned tell whether its times are ranges, and have offsets.
	ranged, zoned bool
	// filtered is set once rows have been chosen by this column.
	filtered bool
	// ambiguous is set if another column has the same name.
	ambiguous bool
}

func columnsOf(t *table.Table) []*column {
	columns := make([]*column, len(t.Header))
	for i, name := range t.Header {
		columns[i] = &column{index: i, name: cmp.Or(name, "column "+strconv.Itoa(i+1)), words: cell.Words(name)}
	}
	eachFilled := func(visit func(c *column, text string)) {
		for _, row := range t.Rows {
			for i, text := range row.All() {
				if i < len(columns) && !cell.Blank(text) && text != t.Header[i] {
					visit(columns[i], text)
				}
			}
		}
	}
	filled, seen := make([]int, len(columns)), make([]int, len(columns))
	eachFilled(func(c *column, _ string) { filled[c.index]++ })
	eachFilled(func(c *column, text string) {
		// An odd stride, so as not to see only every midnight.
		if seen[c.index]%(filled[c.index]/maxExamples|1) == 0 {
			c.examples = append(c.examples, text)
		}
		seen[c.index]++
	})
	for _, c := range columns {
		c.ambiguous = slices.ContainsFunc(columns, func(o *column) bool { return o != c && o.words == c.words && c.words != "" })
		c.ranged = holdsRanges(c.examples)
		c.classify()
	}
	return columns
}

// holdsRanges settles for a whole column whether "01:00-03:00" is a range of
// times, or a time with an offset: a range's end moves on, and an offset stays.
func holdsRanges(examples []string) bool {
	ranges, offsets := 0, map[int]int{}
	for _, text := range examples {
		if _, to, _ := cell.ParseSpan(text); to.HasClock {
			ranges++
		}
		if s, ok := cell.ParseStamp(text); ok && s.HasOffset && s.HasDate() {
			offsets[s.Offset]++
			if offsets[s.Offset] == max(2, len(examples)) {
				return false
			}
		}
	}
	return ranges*4 > len(examples)
}

// span reads a cell as a time or a range of times, whichever the column holds.
func (c *column) span(text string) (from, to cell.Stamp, ok bool) {
	if c.ranged {
		from, to, ok = cell.ParseRange(text)
	} else {
		from, ok = cell.ParseStamp(text)
	}
	if !ok {
		return cell.ParseSpan(text)
	}
	return from, to, true
}

func (c *column) classify() {
	var votes [dateTimes + 1]int
	hasClock := false
	for _, text := range c.examples {
		from, to, isTime := c.span(text)
		_, isNumber := cell.ParseNumber(text)
		switch {
		case isTime && from.Numeric, isTime && isNumber && !timeWords.MatchString(c.words):
			votes[counts]++
		case isTime && !from.HasDate():
			votes[clocks]++
		case isTime && from.Clock == 0 && !from.HasOffset && !to.HasClock:
			votes[dates]++
		case isTime:
			votes[dateTimes]++
		case isNumber:
			votes[numbers]++
		default:
			votes[texts]++
		}
		hasClock = hasClock || from.Clock != 0 || from.HasOffset
		c.zoned = c.zoned || from.HasOffset
	}
	if votes[dateTimes] > 0 {
		votes[dateTimes], votes[dates] = votes[dateTimes]+votes[dates], 0
	}
	if votes[numbers] > 0 {
		votes[numbers], votes[counts] = votes[numbers]+votes[counts], 0
	}
	votes[texts] /= 2 // a column of figures may hold many notes and error marks
	if len(c.examples) > 0 {
		c.content = texts
		for candidate := numbers; candidate <= dateTimes; candidate++ {
			if votes[candidate] > votes[c.content] {
				c.content = candidate
			}
		}
	}
	// Numbers that could be times are so if the column's name says so, or if it is the
	// first. "Start value" holds a meter's count.
	if c.content == counts && (timeWords.MatchString(c.words) || startWords.MatchString(c.words) || endWords.MatchString(c.words) ||
		c.index == 0 && !idWords.MatchString(c.words)) && cell.FindUnit(c.name).Quantity == cell.Unknown &&
		(!readingWords.MatchString(c.words) || timeWords.MatchString(c.words) && !meterWords.MatchString(c.words)) {
		c.content = dates
		if hasClock {
			c.content = dateTimes
		}
	}
}

func (c *column) isTime() bool   { return c.content >= clocks }
func (c *column) isDate() bool   { return c.content >= dates }
func (c *column) isNumber() bool { return c.content == numbers || c.content == counts }

// namesMeters reports whether a column's name says that it identifies whose a row is.
func (c *column) namesMeters() bool {
	return idWords.MatchString(c.words) || meterWords.MatchString(c.words)
}

// variety returns how many different texts the column's examples hold.
func (c *column) variety() int { return len(slices.Compact(slices.Sorted(slices.Values(c.examples)))) }

// String gives the column's name in quotes, and its number if the name is not enough.
func (c *column) String() string {
	if c.ambiguous {
		return fmt.Sprintf("%q (column %d)", c.name, c.index+1)
	}
	return strconv.Quote(c.name)
}

// text returns the column's cell in a row. A nil column is empty.
func (c *column) text(row record) string {
	if c == nil {
		return ""
	}
	return row.Cell(c.index)
}

func matching(columns []*column, pattern *regexp.Regexp) []*column {
	return filter(columns, func(c *column) bool { return pattern.MatchString(c.words) })
}

func without(columns []*column, pattern *regexp.Regexp) []*column {
	return filter(columns, func(c *column) bool { return !pattern.MatchString(c.words) })
}

// first returns the first column of the first list that has one, or nil.
func first(lists ...[]*column) *column {
	for _, columns := range lists {
		if len(columns) > 0 {
			return columns[0]
		}
	}
	return nil
}

// nearestAfter returns the first of the columns to the right of another, or else the first of all.
func nearestAfter(columns []*column, other *column) *column {
	return first(filter(columns, func(c *column) bool { return c.index > other.index }), columns)
}

// preferring returns the preferred columns, or all if none is preferred.
func preferring(all, preferred []*column) []*column {
	if len(preferred) == 0 {
		return all
	}
	return preferred
}

func namesOf(columns []*column) string {
	var names []string
	for _, c := range columns {
		names = append(names, c.String())
	}
	return list("%s", slices.Compact(names), maxChoices)
}

// bareKey is the key of a name without the unit or note in brackets after it.
func bareKey(name string) string {
	before, _, _ := strings.Cut(strings.ReplaceAll(cell.Plain(name), "[", "("), "(")
	return cell.Key(before)
}

// byWords is the index of the last of the name matchers that keeps words whole.
const byWords = 4

// nameMatchers returns tests of whether a name is the one wanted, strictest first.
func nameMatchers(wanted string) []func(name string) bool {
	key, words := cell.Key(wanted), " "+cell.Words(wanted)+" "
	stem := func(name string) string { return strings.TrimSuffix(strings.TrimPrefix(bareKey(name), "bzn"), "price") }
	area := slices.IndexFunc(areas, func(names []string) bool { return slices.Contains(names, key) })
	return []func(string) bool{
		func(name string) bool { return name == wanted },
		func(name string) bool { return key != "" && cell.Key(name) == key },
		func(name string) bool { return key != "" && stem(name) == key },
		func(name string) bool { return area >= 0 && slices.Contains(areas[area], stem(name)) },
		func(name string) bool { return key != "" && strings.Contains(" "+cell.Words(name)+" ", words) },
		func(name string) bool { return len(key) > 2 && strings.Contains(cell.Key(name), key) },
	}
}

// find returns the columns that a user's word fits best.
func (r *reader) find(wanted string, among []*column) []*column {
	for strictness, like := range nameMatchers(wanted) {
		if found := filter(among, func(c *column) bool { return like(c.name) }); found != nil {
			return found
		}
		if number, err := strconv.Atoi(wanted); strictness == 0 && err == nil && number >= 1 && number <= len(r.columns) {
			return r.columns[number-1 : number]
		}
	}
	return nil
}

// named returns the one column that an option names.
func (r *reader) named(option, wanted string, among []*column) (*column, error) {
	switch found := r.find(strings.TrimSpace(wanted), among); len(found) {
	case 0:
		return nil, fmt.Errorf("%s: there is no column %q; the file has %s", r.options.name(option), wanted, namesOf(r.columns))
	case 1:
		return found[0], nil
	default:
		return nil, fmt.Errorf("%s: %q could be any of %s", r.options.name(option), wanted, namesOf(found))
	}
}
