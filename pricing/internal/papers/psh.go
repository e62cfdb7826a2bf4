package papers

import (
	"context"
	"errors"

	"offpeak/grid"
	"offpeak/pricing/internal/program"
)

// The peak search heuristic's parameters, which the papers leave open.
const (
	teeth, leastTeeth = 10, 4 // f
	finestInterval    = 1e-3  // ε, as a share of the base case's peak
)

// PSH is the peak search heuristic without its closing MIP step. For a limit on the peak it
// finds the least inconvenient runs and then their best prices. It combs the limits between
// the lowest possible peak and the base case's, and then probes ever closer round the best.
func PSH(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	return onSample(ctx, p, o, func(p *grid.Problem, best *incumbent) error {
		lowKW, found, err := program.MinimumPeak(ctx, p)
		if !found {
			return err
		}
		return searchPeaks(ctx, lowKW, best.PeakKW, max(leastTeeth, o.count(teeth)), func(peakKW float64) (float64, error) {
			plan, err := underPeak(ctx, p, peakKW)
			best.offer(plan)
			return netRevenue(plan), err
		})
	})
}

// underPeak returns the best plan that a limit on the peak leads to, or nil. The runs themselves
// may have no prices, as under a regulated tariff, so the response to their tolls is tried too.
func underPeak(ctx context.Context, p *grid.Problem, peakKW float64) (*grid.Plan, error) {
	runs, err := program.FixedPeak(ctx, p, peakKW)
	if runs == nil {
		return nil, err
	}
	priced, err := price(ctx, p, runs)
	tolled, tollErr := reprice(ctx, p, runs.Prices)
	if earnsMore(tolled, priced) {
		priced = tolled
	}
	return priced, errors.Join(err, tollErr)
}

// searchPeaks looks for the limit from lowKW to highKW that earns most. A limit that leads to
// no plan does not end the comb, since a lower one may still do so.
func searchPeaks(ctx context.Context, lowKW, highKW float64, teeth int, earns func(peakKW float64) (float64, error)) error {
	stepKW := (highKW - lowKW) / float64(teeth)
	var limits []float64
	for i := range teeth + 1 {
		limits = append(limits, highKW-stepKW*float64(i))
	}
	for bestKW, most := highKW, netRevenue(nil); len(limits) > 0; {
		for _, peakKW := range limits {
			earned, err := earns(peakKW)
			if stopped(ctx, err) {
				return err
			}
			if earned > most {
				bestKW, most = peakKW, earned
			}
		}
		limits = nil
		if stepKW > finestInterval*highKW {
			stepKW /= 2
			for _, probeKW := range []float64{bestKW - stepKW, bestKW + stepKW} {
				if probeKW > lowKW && probeKW < highKW {
					limits = append(limits, probeKW)
				}
			}
		}
	}
	return nil
}
