package pages

import (
	"math"
	"net/http"
	"slices"

	"offpeak/internal/chart"
	"offpeak/internal/effect"
)

// effectDays is the period that the page opens with: four of each day of the week.
const effectDays = 28

type effectView struct {
	frame
	From, To         string
	Report           effect.Report
	Load, Difference chart.Chart
}

// effectPage does not refresh itself, since it reads the whole period.
func effectPage(v visit) (err error) {
	view := effectView{frame: v.frame("Effect", "effect"), From: v.r.FormValue("from"), To: v.r.FormValue("to")}
	if !v.r.Form.Has("from") && !v.r.Form.Has("to") {
		view.From, view.To = string(v.site.Today().AddDays(-effectDays)), string(v.site.Today().AddDays(-1))
	}
	if view.Report, err = v.site.Effect(v.r.Context(), "", view.From, view.To); err != nil {
		return err
	}
	gaps := func() chart.Values { return slices.Repeat(chart.Values{math.NaN()}, 24) }
	control, managed, difference, low, high := gaps(), gaps(), gaps(), gaps(), gaps()
	for _, c := range view.Report.Hours {
		control[c.Hour], managed[c.Hour], difference[c.Hour] = c.Control, c.Managed, c.Difference
		if c.Interval != nil {
			low[c.Hour], high[c.Hour] = c.Interval.Low, c.Interval.High
		}
	}
	view.Load = hourChart("Load per home",
		chart.Series{Name: "Managed", Values: managed, Shape: chart.Area, Colour: chart.Blue},
		chart.Series{Name: "Control", Values: control, Shape: chart.Steps, Colour: chart.Orange})
	view.Difference = hourChart("Managed less control",
		chart.Series{Name: "Difference", Values: difference, Shape: chart.Area, Colour: chart.Blue},
		chart.Series{Name: "At least", Values: low, Shape: chart.Steps, Colour: chart.Grey, Dashed: true},
		chart.Series{Name: "At most", Values: high, Shape: chart.Steps, Colour: chart.Grey, Dashed: true})
	return v.render(http.StatusOK, "effect", view)
}

func hourChart(title string, series ...chart.Series) chart.Chart {
	c := chart.Chart{Title: title, Unit: "kW", XLabel: "o'clock", Series: series}
	for hour := range 25 {
		c.X = append(c.X, float64(hour))
	}
	return c
}

// Number writes one of a comparison's figures.
func (effectView) Number(c effect.Comparison, value float64) string {
	return fixed(value, c.Decimals())
}
