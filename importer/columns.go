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
	// sampleCells is how many cells, spread over a column, tell what it holds.
	sampleCells = 200
	// manyChoices is how many columns or values an error offers.
	manyChoices = 40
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
	sample      []string
	// ranged and zoned tell whether its times are ranges, and have offsets.
	ranged, zoned bool
}

func columnsOf(t *table.Table) []*column {
	columns := make([]*column, len(t.Header))
	var filled []string
	for i, name := range t.Header {
		c := &column{index: i, name: cmp.Or(name, "column "+strconv.Itoa(i+1)), words: cell.Words(name)}
		filled = filled[:0]
		for _, row := range t.Rows {
			if text := row.Cell(i); !cell.Blank(text) && text != name {
				filled = append(filled, text)
			}
		}
		// An odd stride, so as not to see only every midnight.
		for at := 0; at < len(filled); at += len(filled)/sampleCells | 1 {
			c.sample = append(c.sample, filled[at])
		}
		c.classify()
		columns[i] = c
	}
	return columns
}

func (c *column) classify() {
	var votes [dateTimes + 1]int
	hasClock := false
	for _, text := range c.sample {
		from, to, isTime := cell.ParseSpan(text)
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
		c.ranged, c.zoned = c.ranged || to.HasClock, c.zoned || from.HasOffset
	}
	if votes[dateTimes] > 0 {
		votes[dateTimes], votes[dates] = votes[dateTimes]+votes[dates], 0
	}
	if votes[numbers] > 0 {
		votes[numbers], votes[counts] = votes[numbers]+votes[counts], 0
	}
	votes[texts] /= 2 // notes and error marks among figures
	if len(c.sample) > 0 {
		c.content = texts
		for candidate := numbers; candidate <= dateTimes; candidate++ {
			if votes[candidate] > votes[c.content] {
				c.content = candidate
			}
		}
	}
	// Unix times of ten digits are seldom anything else; day counts need a name.
	if c.content == counts && (timeWords.MatchString(c.words) || startWords.MatchString(c.words) || endWords.MatchString(c.words) ||
		c.index == 0 && !idWords.MatchString(c.words)) && cell.FindUnit(c.name).Quantity == cell.Unknown && !meterWords.MatchString(c.words) {
		c.content = dates
		if hasClock {
			c.content = dateTimes
		}
	}
}

func (c *column) isTime() bool   { return c.content >= clocks }
func (c *column) isDate() bool   { return c.content >= dates }
func (c *column) isNumber() bool { return c.content == numbers || c.content == counts }

// text returns the column's cell in a row. A nil column is empty.
func (c *column) text(row Row) string {
	if c == nil {
		return ""
	}
	return row.Cell(c.index)
}

func matching(columns []*column, pattern *regexp.Regexp) []*column {
	return keep(columns, func(c *column) bool { return pattern.MatchString(c.words) })
}

func without(columns []*column, pattern *regexp.Regexp) []*column {
	return keep(columns, func(c *column) bool { return !pattern.MatchString(c.words) })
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

// narrow returns the preferred columns, or all if none is preferred.
func narrow(all, preferred []*column) []*column {
	if len(preferred) == 0 {
		return all
	}
	return preferred
}

func namesOf(columns []*column) string {
	var names []string
	for _, c := range columns {
		names = append(names, c.name)
	}
	return list("%q", slices.Compact(names), manyChoices)
}

// bareKey is the key of a name without the unit or note in brackets after it.
func bareKey(name string) string {
	before, _, _ := strings.Cut(strings.ReplaceAll(cell.Plain(name), "[", "("), "(")
	return cell.Key(before)
}

// byWords is the last of the likenesses that keeps words whole.
const byWords = 4

// likenesses returns tests of whether a name is the one wanted, strictest first.
func likenesses(wanted string) []func(name string) bool {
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
	for strictness, like := range likenesses(wanted) {
		if found := keep(among, func(c *column) bool { return like(c.name) }); found != nil {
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
