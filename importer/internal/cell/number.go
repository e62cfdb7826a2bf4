package cell

import (
	"regexp"
	"strconv"
	"strings"
)

// A Number is a figure as typed. In 1,234 and 1.234 the mark may set off
// decimals or thousands, so the value depends on the column's decimal mark.
type Number struct {
	// Mark is the decimal mark, if the figure itself shows it.
	Mark byte
	// Open is the mark of a figure that can be read in both ways.
	Open byte
	// Unit is what was typed beside the figure.
	Unit string

	value float64 // with an open mark read as the decimal mark
}

var (
	figure  = regexp.MustCompile(`^(\(?)([-+]?)\s*([€£$]?)\s*([-+]?)([.,]?\d(?:[\d.,' ]*\d)?\.?)([eE][-+]?\d{1,3})?(-?)(\)?)\s*(\D*)$`)
	grouped = regexp.MustCompile(`^[1-9]\d{0,2}(?:[.,' ]\d{3})+$`)
	noMarks = strings.NewReplacer(".", "", ",", "", "'", "", " ", "")
)

// ParseNumber reads a finite figure in any national spelling.
func ParseNumber(text string) (Number, bool) {
	if n, ok := parsePlainNumber(text); ok {
		return n, true
	}
	m := figure.FindStringSubmatch(Plain(text))
	if m == nil || len(m[1]) != len(m[8]) {
		return Number{}, false
	}
	n := Number{Unit: m[3] + m[9]}
	if n.Unit != "" && !IsUnit(n.Unit) {
		return Number{}, false
	}
	whole, fraction := m[5], ""
	if last := strings.LastIndexAny(whole, ".,"); last >= 0 {
		mark := whole[last]
		if strings.IndexByte(whole, mark) < last {
			n.Mark = '.' + ',' - mark // a repeated mark groups thousands
		} else {
			if last <= 3 && len(whole) == last+4 && grouped.MatchString(whole) && m[6] == "" {
				n.Open = mark
			} else {
				n.Mark = mark
			}
			whole, fraction = whole[:last], whole[last+1:]
		}
	}
	if strings.ContainsAny(whole, ".,' ") {
		if !grouped.MatchString(whole) {
			return Number{}, false
		}
		whole = noMarks.Replace(whole)
	}
	value, err := strconv.ParseFloat(whole+"."+fraction+m[6], 64)
	if negative := m[1] != "" || m[2] == "-" || m[4] == "-" || m[7] == "-"; negative && value != 0 {
		value = -value
	}
	n.value = value
	return n, err == nil
}

// parsePlainNumber is the fast path for digits with at most one mark, which
// nearly all figures are.
func parsePlainNumber(text string) (n Number, ok bool) {
	whole, rest := cutDigits(text)
	if whole == "" {
		return n, false
	}
	if rest != "" {
		fraction, after := cutDigits(rest[1:])
		if rest[0] != '.' && rest[0] != ',' || fraction == "" || after != "" {
			return n, false
		}
		if len(whole) <= 3 && whole[0] != '0' && len(fraction) == 3 {
			n.Open = rest[0]
		} else {
			n.Mark = rest[0]
		}
	}
	var err error
	n.value, err = strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return n, err == nil
}

func isDigit(b byte) bool { return b >= '0' && b <= '9' }

// cutDigits splits text after its leading digits.
func cutDigits(text string) (digits, rest string) {
	n := 0
	for n < len(text) && isDigit(text[n]) {
		n++
	}
	return text[:n], text[n:]
}

// Value returns the figure, given the column's decimal mark.
func (n Number) Value(decimal byte) float64 {
	if n.Open != 0 && n.Open != decimal {
		return Round(n.value * 1000)
	}
	return n.value
}

// Round drops the noise that binary arithmetic adds to decimal figures.
func Round(value float64) float64 {
	var digits [32]byte
	rounded, err := strconv.ParseFloat(string(strconv.AppendFloat(digits[:0], value, 'e', 11, 64)), 64)
	if err != nil {
		return value
	}
	return rounded
}
