// Package termchart draws column charts with the block characters of a terminal.
package termchart

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// blocks are the fillings of one character cell, in eighths.
var blocks = []rune(" ▁▂▃▄▅▆▇█")

const (
	maxWidth   = 72
	labelWidth = 9
	// labelGap is the least distance between two labels under the chart.
	labelGap = 8
)

// Chart is a row of values drawn as columns.
type Chart struct {
	Title  string
	Values []float64
	// Low and High are the ends of the scale, so that charts can share one.
	Low, High float64
	// Rows is the height in lines.
	Rows int
	// Label names a value under the chart. Nil gives its index.
	Label func(index int) string
}

// String draws the chart, at most 84 characters wide. Where values outnumber the columns,
// a column shows the highest of those that it covers.
func (c Chart) String() string {
	var out strings.Builder
	fmt.Fprintln(&out, c.Title)
	if len(c.Values) == 0 {
		return out.String()
	}
	perColumn := (len(c.Values) + maxWidth - 1) / maxWidth
	width := min(max(maxWidth/len(c.Values), 1), 4)
	var heights []int // in eighths of a line
	for group := range slices.Chunk(c.Values, perColumn) {
		share := 1.0
		if c.High > c.Low {
			share = (slices.Max(group) - c.Low) / (c.High - c.Low)
		}
		heights = append(heights, int(math.Round(share*float64(8*c.Rows))))
	}
	for row := c.Rows - 1; row >= 0; row-- {
		line := fmt.Sprintf("%*s │", labelWidth, "")
		if row == c.Rows-1 {
			line = fmt.Sprintf("%*s ┤", labelWidth, number(c.High))
		}
		for _, height := range heights {
			line += strings.Repeat(string(blocks[min(max(height-8*row, 0), 8)]), width)
		}
		fmt.Fprintln(&out, strings.TrimRight(line, " "))
	}
	fmt.Fprintf(&out, "%*s └%s\n", labelWidth, number(c.Low), strings.Repeat("─", len(heights)*width))
	fmt.Fprintf(&out, "%*s  %s\n", labelWidth, "", c.labels(len(heights), perColumn, width))
	return out.String()
}

func (c Chart) labels(columns, perColumn, width int) string {
	label, line := c.Label, ""
	if label == nil {
		label = strconv.Itoa
	}
	for column := 0; column < columns; column += (labelGap + width - 1) / width {
		if gap := column*width - len([]rune(line)); gap > 0 || column == 0 {
			line += strings.Repeat(" ", gap) + label(column*perColumn)
		}
	}
	return line
}

func number(x float64) string {
	if size := math.Abs(x); size >= 1000 && size < 1e8 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.4g", x)
}
