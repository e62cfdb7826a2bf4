// Package chart draws charts in web pages with uPlot, which is embedded, so a
// page needs no network. A page includes Style and Script once, as files or
// through Inline, and then any number of Chart.HTML.
package chart

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"html/template"
	"math"
	"strconv"
	"time"
)

var (
	//go:embed third_party/uplot/uPlot.iife.min.js
	libraryScript string
	//go:embed third_party/uplot/uPlot.min.css
	libraryStyle string
	//go:embed third_party/uplot/LICENSE
	libraryLicence string
	//go:embed chart.js
	script string
	//go:embed chart.css
	style string
)

// Script returns the JavaScript that draws every chart of a page.
func Script() string { return "/*! uPlot\n" + libraryLicence + "*/\n" + libraryScript + "\n" + script }

// Style returns the CSS of the charts. It follows the page's color-scheme.
func Style() string { return libraryStyle + "\n" + style }

// Inline returns Style and Script as elements for the head of a self-contained page.
func Inline() template.HTML {
	return template.HTML("<style>" + Style() + "</style>\n<script>" + Script() + "</script>")
}

// Shape is how a series is drawn.
type Shape string

// The shapes. Steps and Area hold each value until the next X, so they want
// one more X than values: the end of the last slot.
const (
	Line   Shape = "line"
	Steps  Shape = "steps"
	Area   Shape = "area"
	Bars   Shape = "bars"
	Points Shape = "points" // a line with a dot at each value
)

// Colour names a colour that reads well on light and on dark pages.
type Colour string

// The colours, which stay apart under the common kinds of colour blindness.
const (
	Blue   Colour = "blue"
	Orange Colour = "orange"
	Green  Colour = "green"
	Purple Colour = "purple"
	Grey   Colour = "grey"
)

// Chart is one or more series over a shared, ascending X axis.
type Chart struct {
	Title  string `json:"title"`
	Unit   string `json:"unit"` // of every series
	X      Values `json:"x"`
	XLabel string `json:"x_label"`
	// TimeZone, an IANA name, makes X a time axis in Unix seconds; see Times.
	TimeZone string `json:"time_zone"`
	// Daily labels a time axis with dates only.
	Daily  bool     `json:"daily"`
	Series []Series `json:"series"`
	// Marks are labelled vertical lines, such as "now".
	Marks []Mark `json:"marks,omitempty"`
	// Tight fits the Y axis to the values; otherwise it includes zero.
	Tight bool `json:"tight"`
}

// Series is one named row of values. Its zero Shape is Line, and with no
// Colour it takes the next free one.
type Series struct {
	Name   string `json:"name"`
	Values Values `json:"values"`
	Shape  Shape  `json:"shape"`
	Colour Colour `json:"colour"`
	Dashed bool   `json:"dashed"`
}

// Mark is a labelled position on the X axis.
type Mark struct {
	X     float64 `json:"x"`
	Label string  `json:"label"`
}

// Values are numbers in which NaN is a gap.
type Values []float64

// MarshalJSON writes gaps as null, and ten digits: enough for Unix seconds.
func (v Values) MarshalJSON() ([]byte, error) {
	out := []byte{'['}
	for i, x := range v {
		if i > 0 {
			out = append(out, ',')
		}
		if math.IsNaN(x) || math.IsInf(x, 0) {
			out = append(out, "null"...)
		} else {
			out = strconv.AppendFloat(out, x, 'g', 10, 64)
		}
	}
	return append(out, ']'), nil
}

// Times returns the slots+1 boundaries of consecutive slots, as X values.
func Times(start time.Time, slot time.Duration, slots int) Values {
	x := make(Values, slots+1)
	for i := range x {
		x[i] = float64(start.Add(time.Duration(i) * slot).Unix())
	}
	return x
}

// HTML returns the chart as a figure. All strings are escaped.
func (c Chart) HTML() (template.HTML, error) {
	spec, err := json.Marshal(c)
	if err != nil {
		return "", fmt.Errorf("chart %q: %w", c.Title, err)
	}
	escape := template.HTMLEscapeString
	return template.HTML(fmt.Sprintf(
		`<figure class="chart" data-chart="%s"><figcaption>%s <span>%s</span></figcaption><noscript>Charts need JavaScript.</noscript></figure>`,
		escape(string(spec)), escape(c.Title), escape(c.Unit))), nil
}
