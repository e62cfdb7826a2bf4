package termchart

import (
	"strings"
	"testing"
)

func TestColumns(t *testing.T) {
	got := Chart{Title: "Load", Values: []float64{-2, 0, 1, 6}, Low: -2, High: 6, Rows: 2}.String()
	want := `Load
        6 ┤            ████
          │    ▄▄▄▄▆▆▆▆████
       -2 └────────────────
           0       2
`
	if got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestLongSeriesKeepsItsPeak(t *testing.T) {
	values := make([]float64, 1000)
	values[501] = 1
	got := Chart{Values: values, High: 1, Rows: 1}.String()
	if strings.Count(got, "█") != 1 {
		t.Errorf("want one full column in\n%s", got)
	}
	for line := range strings.Lines(got) {
		if len([]rune(line)) > 85 {
			t.Errorf("too wide: %s", line)
		}
	}
}
