package cycle

import (
	"fmt"
	"time"
)

// Month is a local calendar month, written 2026-03. Months order as strings do.
type Month string

const monthLayout = "2006-01"

// ParseMonth checks that text is a month. An error is a [FieldError].
func ParseMonth(text string) (Month, error) {
	if t, err := time.Parse(monthLayout, text); err != nil || t.Year() < firstReadingYear || t.Year() > lastReadingYear {
		return "", &FieldError{Field: "month", Reason: fmt.Sprintf("must be a month such as 2026-03, got %s", quote(text))}
	}
	return Month(text), nil
}

// Month returns the month that holds the day.
func (d Date) Month() Month { return Month(d[:min(len(d), len(monthLayout))]) }

// Add returns the month n months later.
func (m Month) Add(n int) Month { return Month(m.First().utc().AddDate(0, n, 0).Format(monthLayout)) }

// First returns the month's first day.
func (m Month) First() Date { return Date(m + "-01") }

// Last returns the month's last day.
func (m Month) Last() Date { return m.Add(1).First().AddDays(-1) }

// Name returns the month in words, such as March 2026.
func (m Month) Name() string { return m.First().utc().Format("January 2006") }
