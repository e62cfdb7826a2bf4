package importer

import (
	"cmp"
	"encoding/csv"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"offpeak/importer/internal/cell"
	"offpeak/internal/safetext"
)

// A CSVWriter writes CSV in which text stays text: a cell that a spreadsheet
// would take for a formula gets an apostrophe before it. Reading drops it again.
// Control characters become spaces.
type CSVWriter struct {
	csv *csv.Writer
}

// NewCSVWriter returns a writer to w, which must be flushed.
func NewCSVWriter(w io.Writer) *CSVWriter {
	return &CSVWriter{csv.NewWriter(w)}
}

// Write adds a row. Flush reports any error.
func (w *CSVWriter) Write(cells []string) {
	guarded := make([]string, len(cells))
	for i, text := range cells {
		guarded[i] = safetext.Cell(text)
	}
	_ = w.csv.Write(guarded) // the error is kept until Flush
}

// Flush writes what is buffered, and returns the first error of any write.
func (w *CSVWriter) Flush() error {
	w.csv.Flush()
	return w.csv.Error()
}

// WritePrices writes a series of prices as Offpeak's own CSV.
func WritePrices(out io.Writer, s *Series) error { return writeValues(out, "price_per_kwh", s) }

// WriteTemperature writes a series of temperatures as Offpeak's own CSV.
func WriteTemperature(out io.Writer, s *Series) error { return writeValues(out, "celsius", s) }

func writeValues(out io.Writer, column string, s *Series) error {
	w := NewCSVWriter(out)
	w.Write([]string{"start", "end", column})
	for _, in := range s.Intervals {
		w.Write([]string{spellTime(in.Start), spellTime(in.End), spellNumber(in.Value)})
	}
	return w.Flush()
}

// WriteLoad writes a series of load as Offpeak's own CSV.
func WriteLoad(out io.Writer, s *Series) error {
	w := NewCSVWriter(out)
	w.Write([]string{"start", "end", "power_kw", "energy_kwh"})
	for _, in := range s.Intervals {
		energyKWh := in.Value * in.End.Sub(in.Start).Hours()
		w.Write([]string{spellTime(in.Start), spellTime(in.End), spellNumber(in.Value), spellNumber(energyKWh)})
	}
	return w.Flush()
}

// WriteRequests writes requests as Offpeak's own CSV.
func WriteRequests(out io.Writer, l *RequestList) error {
	return writeRequests(out, slices.Values(l.Requests))
}

func writeRequests(out io.Writer, requests iter.Seq[Request]) error {
	w := NewCSVWriter(out)
	w.Write([]string{"meter", "id", "kind", "earliest", "deadline", "energy_kwh", "max_kw",
		"profile_kw", "step_minutes", "delay_cost", "name", "problem", "min_kw", "max_starts", "charge_now", "logged"})
	for r := range requests {
		var profile []string
		for _, kw := range r.ProfileKW {
			profile = append(profile, spellNumber(kw))
		}
		w.Write([]string{r.Meter, r.ID, r.Kind, spellTime(r.Earliest), spellTime(r.Deadline), spellNumber(r.EnergyKWh),
			spellIfSet(r.MaxKW), strings.Join(profile, " "), spellIfSet(float64(r.StepMinutes)), spellIfGiven(r.DelayCost),
			cmp.Or(r.Name, r.Meter), r.Problem, spellIfGiven(r.MinKW), spellIfSet(float64(r.MaxStarts)),
			spellIfTrue(r.ChargeNow), spellIfTrue(r.Logged)})
	}
	return w.Flush()
}

func spellTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.Format(time.RFC3339)
}

func spellNumber(value float64) string {
	return strconv.FormatFloat(cell.Round(value), 'f', -1, 64)
}

func spellIfSet(value float64) string {
	if value == 0 {
		return ""
	}
	return spellNumber(value)
}

func spellIfGiven(value *float64) string {
	if value == nil {
		return ""
	}
	return spellNumber(*value)
}

func spellIfTrue(set bool) string {
	if set {
		return "true"
	}
	return ""
}
