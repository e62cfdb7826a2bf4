package importer

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"offpeak/internal/safetext"
)

// maxListed is how many lines, gaps or choices a message lists.
const maxListed = 5

// A Report says how a file was understood. Its texts are for people.
type Report struct {
	File, Layout, Columns, Unit, TimeZone, Resolution, Period string

	RowsUsed int
	Skipped  []Skip
	// Gaps lie between a series' first and last value.
	Gaps []Gap
	// Warnings tell each assumption and each implausible figure, and the option that settles it.
	Warnings []string
	// Assumptions are those of the Warnings that tell of the likeliest reading, and not of a flaw.
	Assumptions []string
	// Values gives the range and the mean of a series, by which to check its unit.
	Values string
}

// A Skip is the rows left out for one reason.
type Skip struct {
	Reason string
	Lines  []int
}

// String gives the report as lines for a terminal.
func (r Report) String() string {
	var text strings.Builder
	line := func(label, value string) {
		if value != "" {
			fmt.Fprintf(&text, "%-12s%s\n", label, safetext.Line(value))
		}
	}
	line("file", r.File)
	line("layout", r.Layout)
	line("column", r.Columns)
	line("unit", r.Unit)
	line("time zone", r.TimeZone)
	line("resolution", r.Resolution)
	line("period", r.Period)
	line("values", r.Values)
	skipped := 0
	for _, skip := range r.Skipped {
		skipped += len(skip.Lines)
	}
	line("rows", fmt.Sprintf("%d used, %d skipped", r.RowsUsed, skipped))
	for _, skip := range r.Skipped {
		line("skipped", skip.String())
	}
	for _, gap := range r.Gaps[:min(len(r.Gaps), maxListed)] {
		line("gap", spellPeriod(gap.Start, gap.End))
	}
	if more := len(r.Gaps) - maxListed; more > 0 {
		line("gap", fmt.Sprintf("and %d more", more))
	}
	for _, warning := range r.Warnings {
		line("warning", warning)
	}
	return text.String()
}

func (s Skip) String() string {
	if len(s.Lines) == 1 {
		return fmt.Sprintf("1 row: %s (line %d)", s.Reason, s.Lines[0])
	}
	return fmt.Sprintf("%d rows: %s (lines %s)", len(s.Lines), s.Reason, list("%d", slices.Compact(slices.Clone(s.Lines)), maxListed))
}

func (r *Report) skip(reason string, lines ...int) {
	r.Skipped = addLines(r.Skipped, reason, lines...)
}

func (r *Report) sortLines() {
	for _, skip := range r.Skipped {
		slices.Sort(skip.Lines)
	}
}

func addLines(skips []Skip, reason string, lines ...int) []Skip {
	at := slices.IndexFunc(skips, func(s Skip) bool { return s.Reason == reason })
	if at < 0 {
		at, skips = len(skips), append(skips, Skip{Reason: reason})
	}
	skips[at].Lines = append(skips[at].Lines, lines...)
	return skips
}

func (r *Report) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, warning) {
		r.Warnings = append(r.Warnings, warning)
	}
}

// assume is warn for what every sound file of the same layout would get.
func (r *Report) assume(format string, args ...any) {
	if assumption := fmt.Sprintf(format, args...); !slices.Contains(r.Warnings, assumption) {
		r.Warnings, r.Assumptions = append(r.Warnings, assumption), append(r.Assumptions, assumption)
	}
}

// include adds the report on one more file of a folder.
func (r *Report) include(other Report) {
	join := func(into *string, text string) {
		if !strings.Contains(*into, text) {
			*into = strings.TrimPrefix(*into+" | "+text, " | ")
		}
	}
	join(&r.Layout, other.Layout)
	join(&r.Columns, other.Columns)
	join(&r.Unit, other.Unit)
	join(&r.TimeZone, other.TimeZone)
	r.RowsUsed += other.RowsUsed
	for _, skip := range other.Skipped {
		r.skip(skip.Reason+" in "+other.File, skip.Lines...)
	}
	for _, warning := range other.Warnings {
		if slices.Contains(other.Assumptions, warning) {
			r.assume("%s", warning)
		} else {
			r.warn("%s", warning)
		}
	}
}

// list spells the first items, and says how many more there are.
func list[T int | string](verb string, items []T, most int) string {
	var spelled []string
	for _, item := range items[:min(len(items), most)] {
		spelled = append(spelled, fmt.Sprintf(verb, item))
	}
	if len(items) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(spelled, ", "), len(items)-most)
	}
	return strings.Join(spelled, ", ")
}

// spellFigure gives four significant digits, without an exponent.
func spellFigure(value float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', 3, 64), 64) // it reads what it wrote
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

func spellPeriod(start, end time.Time) string {
	return start.Format(time.RFC3339) + " to " + end.Format(time.RFC3339)
}

func spellLengths(lengths map[time.Duration]int) string {
	var minutes []string
	for _, length := range slices.Sorted(maps.Keys(lengths)) {
		minutes = append(minutes, fmt.Sprintf("%.4g", length.Minutes()))
	}
	if len(minutes) > 3 {
		return fmt.Sprintf("%s to %s min", minutes[0], minutes[len(minutes)-1])
	}
	return strings.Join(minutes, " and ") + " min"
}
