package papers

import (
	"cmp"
	"context"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/pricing/internal/program"
)

// The peak search heuristic's parameters, which the papers leave open.
const (
	teeth          = 10   // f
	finestInterval = 1e-3 // ε, as a share of the base case's peak
	// The work of one subproblem is the larger of these two.
	leastWork, workPerDevice = 0.3, 0.004
)

// trial is a limit on the peak, and the net revenue that it led to.
type trial struct{ peakKW, netRevenue float64 }

// PSH is the peak search heuristic without its closing MIP step. For a limit on the peak it
// finds the least inconvenient runs and then their best prices. It combs the limits between
// the lowest possible peak and the base case's, and bisects between the two best.
func PSH(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	best, work := newIncumbent(p, o), max(leastWork, workPerDevice*float64(p.DeviceCount()))*o.Effort
	try := func(peakKW float64) (trial, error) {
		plan, err := program.FixedPeak(ctx, p, peakKW, work)
		if plan != nil {
			plan, err = program.Inverse(ctx, p, plan)
		}
		best.offer(plan)
		return trial{peakKW, netRevenue(plan)}, err
	}

	flattest, err := program.MinimumPeak(ctx, p, work)
	if flattest == nil || flattest.PeakKW >= best.PeakKW {
		return best.Plan, err
	}
	highKW, lowKW := best.PeakKW, flattest.PeakKW
	comb := []trial{{highKW, best.NetRevenue}}
	for i := 1; i <= teeth; i++ {
		tooth, err := try(highKW - (highKW-lowKW)*float64(i)/teeth)
		if stopped(ctx, err) {
			return best.Plan, err
		}
		comb = append(comb, tooth)
		if math.IsInf(tooth.netRevenue, -1) {
			break // no prices lead to this peak, so lower ones are not tried
		}
	}

	slices.SortStableFunc(comb, func(a, b trial) int { return cmp.Compare(b.netRevenue, a.netRevenue) })
	for a, b := comb[0], comb[1]; math.Abs(a.peakKW-b.peakKW) > finestInterval*highKW; {
		middle, err := try((a.peakKW + b.peakKW) / 2)
		if stopped(ctx, err) {
			return best.Plan, err
		}
		if middle.netRevenue > a.netRevenue {
			a = middle
		} else {
			b = middle
		}
	}
	return best.Plan, nil
}
