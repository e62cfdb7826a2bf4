package frontier

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

const chartRows, chartColumns = 12, 60

// Label names the i-th point in the chart.
func Label(i int) string { return string(rune('a' + i%26)) }

// Chart plots revenue against peak in text. Of points that share a place, the first shows.
func Chart(points []Point) string {
	var peaks, revenues []float64
	for _, p := range points {
		peaks, revenues = append(peaks, p.PeakKW), append(revenues, p.Revenue)
	}
	place := func(value float64, all []float64, cells int) int {
		if span := slices.Max(all) - slices.Min(all); span > 0 {
			return int(math.Round((value - slices.Min(all)) / span * float64(cells-1)))
		}
		return 0
	}
	var cells [chartRows][chartColumns]string
	for i, p := range slices.Backward(points) {
		cells[place(p.Revenue, revenues, chartRows)][place(p.PeakKW, peaks, chartColumns)] = Label(i)
	}
	axis := map[int]string{0: fmt.Sprintf("%.2f", slices.Min(revenues)), chartRows - 1: fmt.Sprintf("%.2f", slices.Max(revenues))}
	width := max(len(axis[0]), len(axis[chartRows-1]))
	var chart strings.Builder
	chart.WriteString("Revenue before the peak is paid for\n")
	for row := chartRows - 1; row >= 0; row-- {
		line := fmt.Sprintf("%*s │", width, axis[row])
		for _, cell := range cells[row] {
			line += fmt.Sprintf("%1s", cell)
		}
		chart.WriteString(strings.TrimRight(line, " ") + "\n")
	}
	fmt.Fprintf(&chart, "%*s └%s\n", width, "", strings.Repeat("─", chartColumns))
	fmt.Fprintf(&chart, "%*s  %-*.1f%*s\n", width, "", chartColumns/2, slices.Min(peaks), chartColumns/2, fmt.Sprintf("%.1f kW of peak", slices.Max(peaks)))
	return chart.String()
}
