package replay

import (
	"math"
	"slices"
	"time"

	"offpeak/internal/chart"
)

var colours = map[string]chart.Colour{Flat: chart.Grey, DayNight: chart.Green, Spot: chart.Orange, Offpeak: chart.Blue}

// perStrategy returns one series for each strategy.
func (r *Result) perStrategy(shape chart.Shape, values func(Strategy) []float64) []chart.Series {
	var series []chart.Series
	for _, s := range r.Strategies {
		series = append(series, chart.Series{Name: title(s.Name), Values: values(s), Shape: shape, Colour: colours[s.Name]})
	}
	return series
}

func (r *Result) slot() time.Duration { return time.Duration(r.Spot.SlotMinutes) * time.Minute }

// timeCharts draws load and prices in the slots from first up to end.
func (r *Result) timeCharts(when string, first, end int) []chart.Chart {
	x := chart.Times(r.Spot.Time(first), r.slot(), end-first)
	return []chart.Chart{
		{Title: "Load" + when, Unit: "kW", X: x, TimeZone: r.TimeZone, Series: r.perStrategy(chart.Steps, func(s Strategy) []float64 { return s.LoadKW[first:end] })},
		{Title: "Prices" + when, Unit: r.Currency + "/kWh", X: x, TimeZone: r.TimeZone, Tight: true,
			Series: r.perStrategy(chart.Steps, func(s Strategy) []float64 { return s.Prices[first:end] })},
	}
}

// loadCharts draws the whole range and, if that is too long to read, the days round the highest peak.
func (r *Result) loadCharts() []chart.Chart {
	slots, day := len(r.Spot.Values), int(24*time.Hour/r.slot())
	if slots <= 5*day {
		return r.timeCharts("", 0, slots)
	}
	flat := r.Strategies[0].LoadKW
	first := max(0, min(slots-2*day, slices.Index(flat, slices.Max(flat))-day))
	return append(r.timeCharts(" round the flat tariff's highest peak", first, first+2*day), r.timeCharts(" on all days", 0, slots)...)
}

func (r *Result) dayCharts() []chart.Chart {
	var x chart.Values
	for _, day := range r.Strategies[0].Days {
		x = append(x, float64(day.Date.Start(r.Spot.Start.Location()).Unix()))
	}
	shape := chart.Points
	if len(x) > 45 {
		shape = chart.Line
	}
	peaks := r.perStrategy(shape, func(s Strategy) (values []float64) {
		for _, day := range s.Days {
			values = append(values, day.PeakKW)
		}
		return values
	})
	revenue := r.perStrategy(shape, func(s Strategy) (values []float64) {
		total := 0.0
		for _, day := range s.Days {
			total += day.NetRevenue
			values = append(values, total)
		}
		return values
	})
	return []chart.Chart{
		{Title: "Daily peaks", Unit: "kW", X: x, TimeZone: r.TimeZone, Daily: true, Series: peaks},
		{Title: "The provider's net revenue, summed to date", Unit: r.Currency, X: x, TimeZone: r.TimeZone, Daily: true, Series: revenue},
	}
}

// ranked draws each strategy's values from the highest to the lowest.
func (r *Result) ranked(name, unit, among string, values func(Strategy) []float64) chart.Chart {
	const points = 500
	c := chart.Chart{Title: name, Unit: unit, XLabel: "% of " + among}
	for i := range points + 1 {
		c.X = append(c.X, 100*float64(i)/points)
	}
	c.Series = r.perStrategy(chart.Line, func(s Strategy) []float64 {
		sorted, drawn := slices.Sorted(slices.Values(values(s))), slices.Repeat([]float64{math.NaN()}, points+1)
		for i := 0; i <= points && len(sorted) > 0; i++ {
			drawn[i] = sorted[max(0, len(sorted)-1-i*len(sorted)/points)]
		}
		return drawn
	})
	return c
}

func (r *Result) durationChart() chart.Chart {
	return r.ranked("Load duration curve", "kW", "the time", func(s Strategy) []float64 { return s.LoadKW })
}

func (r *Result) householdCharts() []chart.Chart {
	each := func(value func(Household) float64) func(Strategy) []float64 {
		return func(s Strategy) (values []float64) {
			for _, h := range s.Households {
				values = append(values, value(h))
			}
			return values
		}
	}
	return []chart.Chart{
		r.ranked("Savings on the devices' bill", "%", "households", each(func(h Household) float64 { return 100 * ratio(h.Saving, h.Bill+h.Saving) })),
		r.ranked("Mean delay of a kWh", "hours", "households", each(func(h Household) float64 { return h.MeanDelayHours })),
	}
}

// planCharts draws the stored plans beside their replays. Each slot is taken from the newest plan that covers it.
func (r *Result) planCharts() []chart.Chart {
	if len(r.Plans) == 0 {
		return nil
	}
	span := r.Plans[len(r.Plans)-1].Stored.Horizon
	span.Start = r.Spot.Start
	line := func(name string, colour chart.Colour, dashed bool, of func(Comparison) []float64) chart.Series {
		all := span.Curve(slices.Repeat([]float64{math.NaN()}, span.Slots()))
		for _, c := range r.Plans {
			overlay(all, c.Stored.Curve(of(c)))
		}
		return chart.Series{Name: name, Values: all.Values, Shape: chart.Steps, Colour: colour, Dashed: dashed}
	}
	x := chart.Times(span.Start, r.slot(), span.Slots())
	return []chart.Chart{
		{Title: "Planned load", Unit: "kW", X: x, TimeZone: r.TimeZone, Series: []chart.Series{
			line("Base case", chart.Grey, false, func(c Comparison) []float64 { return c.Stored.BaseCase.LoadKW }),
			line("Stored", chart.Blue, false, func(c Comparison) []float64 { return c.Stored.Planned.LoadKW }),
			line("Replayed", chart.Purple, true, func(c Comparison) []float64 { return c.Replayed.Planned.LoadKW }),
		}},
		{Title: "Planned prices", Unit: r.Currency + "/kWh", X: x, TimeZone: r.TimeZone, Tight: true, Series: []chart.Series{
			line("Ceiling", chart.Grey, false, func(c Comparison) []float64 { return c.Ceilings }),
			line("Spot", chart.Orange, false, func(c Comparison) []float64 { return c.Stored.Spot }),
			line("Stored", chart.Blue, false, func(c Comparison) []float64 { return c.Stored.Prices }),
			line("Replayed", chart.Purple, true, func(c Comparison) []float64 { return c.Replayed.Prices }),
		}},
	}
}
