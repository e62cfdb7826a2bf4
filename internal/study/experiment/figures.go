package experiment

import (
	"math"

	"offpeak/internal/study/recipe"
)

// Row is a line of the paper's tables: the means over a family's instances at one peak cost.
type Row struct {
	PeakCost float64
	Means    map[string]Outcome
	// Proven counts the trials with a proven optimum.
	Trials, Proven int
}

// Table returns a row for each peak cost. It is empty if no trial is of the family and windows.
func Table(trials []Trial, family string, windows recipe.Windows) (rows []Row) {
	for _, peakCost := range PeakCosts {
		row := Row{PeakCost: peakCost, Means: map[string]Outcome{}}
		for _, t := range trials {
			if t.Family == family && t.Windows == windows && t.PeakCost == peakCost {
				row.add(t)
			}
		}
		if row.Trials > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

func (r *Row) add(t Trial) {
	r.Trials++
	if t.Proven {
		r.Proven++
	}
	for name, o := range t.Outcomes {
		mean := r.Means[name]
		mean.PeakKW += (o.PeakKW - mean.PeakKW) / float64(r.Trials)
		mean.NetRevenue += (o.NetRevenue - mean.NetRevenue) / float64(r.Trials)
		r.Means[name] = mean
	}
}

// Figures compare a plan with the base case and with the best known. All are percentages.
type Figures struct {
	PeakCut float64
	// Gain is net revenue above the base case's, as a share of the base case's bills. Its net
	// revenue would not do, since that passes through zero as the peak cost rises.
	Gain float64
	// Gap is the shortfall in net revenue from the best known, as in the paper.
	Gap float64
	// Share is the gain as a share of the best known one, and 100 if there is none to be had.
	Share float64
}

// Compare returns a plan's figures over some rows. Like the paper, it takes the mean of the rows' gaps.
func Compare(plan string, rows ...Row) (f Figures) {
	bestGain, percent := 0.0, 100/float64(len(rows))
	for _, r := range rows {
		base, best, own := r.Means[Base], r.Means[Best], r.Means[plan]
		bills := base.NetRevenue + r.PeakCost*base.PeakKW
		f.PeakCut += percent * (1 - own.PeakKW/base.PeakKW)
		f.Gain += percent * (own.NetRevenue - base.NetRevenue) / bills
		f.Gap += percent * (best.NetRevenue - own.NetRevenue) / math.Abs(best.NetRevenue)
		bestGain += percent * (best.NetRevenue - base.NetRevenue) / bills
	}
	f.Share = 100
	if bestGain > 0 {
		f.Share *= f.Gain / bestGain
	}
	return f
}
