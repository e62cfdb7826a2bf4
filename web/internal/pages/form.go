package pages

import (
	"cmp"
	"errors"
	"math"
	"net/http"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"offpeak/internal/cycle"
)

// form is what somebody typed, and what is wrong with it. Fields are named as in the payloads, so
// that a [cycle.FieldError] is shown at the right input.
type form struct {
	// Prefix keeps its inputs' ids apart from those of the page's other forms.
	Prefix string
	Values url.Values
	Fault  *cycle.FieldError
	// Offer is a way out of the fault, if there is one.
	Offer *offer
}

// field is one input, as the template "field" shows it.
type field struct {
	ID, Name, Label, Type, Hint string
	Value, Error                string
}

// Field describes an input. Its type is text, number, time or datetime-local.
func (f form) Field(name, inputType, label, hint string) field {
	input := field{ID: f.Prefix + name, Name: name, Label: label, Type: inputType, Hint: hint, Value: f.Values.Get(name)}
	if f.Fault != nil && f.Fault.Field == name {
		input.Error = f.Problem()
	}
	return input
}

var timestamp = regexp.MustCompile(`(\d{4}-\d\d-\d\d)T(\d\d:\d\d):\d\d(Z|[+-]\d\d:\d\d)`)

// Problem says what is wrong, with its times as the form shows them.
func (f form) Problem() string { return plainTimes(f.Fault.Reason) }

func plainTimes(reason string) string { return sentence(timestamp.ReplaceAllString(reason, "$1 $2")) }

// refused reports whether the user can correct the error, and if so shows it on the form.
func (f *form) refused(err error) bool {
	fault, ok := errors.AsType[*cycle.FieldError](err)
	if ok && f.Fault == nil {
		f.Fault = fault
	}
	return ok
}

func (f *form) fail(name, reason string) {
	f.refused(&cycle.FieldError{Field: name, Reason: reason})
}

func (f form) status() int {
	if f.Fault != nil {
		return http.StatusUnprocessableEntity
	}
	return http.StatusOK
}

func (f form) text(name string) string { return strings.TrimSpace(f.Values.Get(name)) }

// optional reads a number, or nil if the field is empty.
func (f *form) optional(name string) *float64 {
	if f.text(name) == "" {
		return nil
	}
	return new(f.parse(name, f.text(name)))
}

func (f *form) required(name string) float64 {
	if f.text(name) == "" {
		f.fail(name, "fill this in")
	}
	return f.parse(name, f.text(name))
}

// orZero reads a number, or zero if the field is empty.
func (f *form) orZero(name string) float64 { return *cmp.Or(f.optional(name), new(0.0)) }

// positive reads a number, or zero if the field is empty.
func (f *form) positive(name string) float64 {
	value := f.optional(name)
	if value == nil {
		return 0
	}
	if *value <= 0 {
		f.fail(name, "must be above 0, or empty")
	}
	return *value
}

// setPositive fills in numbers, and leaves those that are zero empty.
func setPositive(values url.Values, numbers map[string]float64) {
	for name, value := range numbers {
		if value > 0 {
			values.Set(name, plain(value))
		}
	}
}

func setOptional(values url.Values, name string, value *float64) {
	if value != nil {
		values.Set(name, plain(*value))
	}
}

// mostRows is more than any list in a form needs.
const mostRows = 100

// filledRows returns the rows of a list that have anything typed in. A row is what its fields' names begin with.
func (f form) filledRows(row func(int) string) (filled []string) {
	typed := map[string]bool{}
	for name := range f.Values {
		if list, _, inRow := strings.Cut(name, "."); inRow && f.text(name) != "" {
			typed[list+"."] = true
		}
	}
	for i := range mostRows {
		if typed[row(i)] {
			filled = append(filled, row(i))
		}
	}
	return filled
}

// rows returns the rows of a list to show: up to the last that is filled in, and two more.
func (f form) rows(row func(int) string) (shown []string) {
	left := f.filledRows(row)
	for len(left) > 0 {
		shown = append(shown, row(len(shown)))
		if shown[len(shown)-1] == left[0] {
			left = left[1:]
		}
	}
	return append(shown, row(len(shown)), row(len(shown)+1))
}

// thousandsOrDecimal matches a number such as 7,400, which could be either.
var thousandsOrDecimal = regexp.MustCompile(`^[1-9]\d{0,2},\d{3}$`)

// parse takes a decimal comma too, which is all that many phones' keypads offer.
func (f *form) parse(name, text string) float64 {
	value, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	if err != nil || math.IsNaN(value) || math.IsInf(value, 0) || thousandsOrDecimal.MatchString(text) {
		f.fail(name, "must be a number such as 7.4, with no separator of thousands")
		return 0
	}
	return value
}

func plain(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
