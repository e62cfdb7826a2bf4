package replay

import (
	_ "embed"
	"html/template"
	"io"
	"strings"

	"offpeak/internal/chart"
)

//go:embed report.html
var reportHTML string

var report = template.Must(template.New("report").Funcs(template.FuncMap{"chartAssets": chart.Inline, "fixed": fixed, "heading": heading}).Parse(reportHTML))

// WriteHTML writes a report that needs no other file and no network.
func (r *Result) WriteHTML(w io.Writer) error {
	flat, ours := r.Strategies[0], r.Strategies[len(r.Strategies)-1]
	strategies := r.strategyTable()
	for _, row := range strategies.Rows {
		row[0] = title(row[0])
	}
	return report.Execute(w, struct {
		*Result
		Flat, Ours                                         Strategy
		StrategyTable, PlanTable, UnservedTable            Table
		PlanCharts, LoadCharts, DayCharts, HouseholdCharts []chart.Chart
		DurationChart                                      chart.Chart
	}{r, flat, ours, strategies, r.planTable(), r.unservedTable(), r.planCharts(), r.loadCharts(), r.dayCharts(), r.householdCharts(), r.durationChart()})
}

// heading words a column's name for people.
func heading(name string) string {
	name = strings.NewReplacer("_kwh", ", kWh", "_kw", ", kW", "_percent", ", %", "_hours", ", h", "_", " ").Replace(name)
	return strings.ToUpper(name[:1]) + name[1:]
}
