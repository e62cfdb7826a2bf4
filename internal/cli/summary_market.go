package cli

import (
	"offpeak/grid"
	"offpeak/scheduler"
)

// marketRows shows what goes to a competitor, and the peak in each scenario.
func marketRows(p *grid.Problem, base, planned scheduler.Figures) []figure {
	var rows []figure
	if len(p.CompetitorPrice) > 0 {
		boughtKWh := func(f scheduler.Figures) (kwh float64) {
			for _, kw := range f.CompetitorKW {
				kwh += kw * p.Hours()
			}
			return kwh
		}
		rows = append(rows, figure{"From the competitor (kWh)", boughtKWh(base), boughtKWh(planned)})
	}
	_, worstKW := p.FixedLoadKW()
	for _, scenario := range p.Scenarios {
		peakKW := func(f scheduler.Figures) (peak float64) {
			for t, kw := range f.LoadKW {
				peak = max(peak, kw-worstKW[t]+scenario.OtherLoadKW.At(t))
			}
			return peak
		}
		rows = append(rows, figure{"Peak in " + scenario.ID + " (kW)", peakKW(base), peakKW(planned)})
	}
	return rows
}
