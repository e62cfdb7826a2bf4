package cycle

import (
	"iter"
	"math"
	"time"
)

// Interval is a value that holds from Start until End.
type Interval struct {
	Start time.Time `json:"start"`
	End   time.Time `json:"end"`
	Value float64   `json:"value"`
}

// Curve is one value per slot from Start on.
type Curve struct {
	Start       time.Time `json:"start"`
	SlotMinutes int       `json:"slot_minutes"`
	Values      []float64 `json:"values"`
}

// End returns the end of the last slot.
func (c Curve) End() time.Time { return c.Time(len(c.Values)) }

// Time returns the start of a slot.
func (c Curve) Time(slot int) time.Time { return c.Start.Add(minutes(slot * c.SlotMinutes)) }

// Overlap yields each slot that overlaps the given time, and by how many hours.
func (c Curve) Overlap(from, to time.Time) iter.Seq2[int, float64] {
	return func(yield func(int, float64) bool) {
		slot := minutes(c.SlotMinutes)
		at, end := max(0, from.Sub(c.Start)), min(to.Sub(c.Start), slot*time.Duration(len(c.Values)))
		for at < end {
			i := at / slot
			next := min(end, (i+1)*slot)
			if !yield(int(i), (next - at).Hours()) {
				return
			}
			at = next
		}
	}
}

// Integral sums value times hours over the given time: kWh for a curve of kW.
func (c Curve) Integral(from, to time.Time) float64 {
	var sum float64
	for i, hours := range c.Overlap(from, to) {
		sum += c.Values[i] * hours
	}
	return sum
}

// Resample returns the curve's mean in each of n slots from start on. The
// curve is zero outside its own slots, so energy is kept.
func (c Curve) Resample(start time.Time, slotMinutes, n int) []float64 {
	out := Curve{start, slotMinutes, make([]float64, n)}
	hours := minutes(slotMinutes).Hours()
	for t := range out.Overlap(c.Start, c.End()) {
		for i, shared := range c.Overlap(out.Time(t), out.Time(t+1)) {
			out.Values[t] += c.Values[i] * (shared / hours) // in this order, whole slots keep every digit
		}
	}
	return out.Values
}

// Add adds another curve to the values, in the slots that the two share.
func (c Curve) Add(other Curve) {
	if other.Start.Before(c.End()) && other.End().After(c.Start) {
		for t, value := range other.Resample(c.Start, c.SlotMinutes, len(c.Values)) {
			c.Values[t] += value
		}
	}
}

// least returns the lowest value in the given time, if the curve has any there.
func (c Curve) least(from, to time.Time) (float64, bool) {
	least := math.Inf(1)
	for i := range c.Overlap(from, to) {
		least = min(least, c.Values[i])
	}
	return least, !math.IsInf(least, 1)
}

// Intervals lists the slots with their times.
func (c Curve) Intervals() []Interval {
	intervals := make([]Interval, len(c.Values))
	for i, value := range c.Values {
		intervals[i] = Interval{c.Time(i), c.Time(i + 1), value}
	}
	return intervals
}

func sum(values []float64) float64 {
	var total float64
	for _, value := range values {
		total += value
	}
	return total
}

func finite(value float64) bool { return !math.IsNaN(value) && !math.IsInf(value, 0) }
