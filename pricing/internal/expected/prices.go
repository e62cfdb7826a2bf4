package expected

import (
	"context"
	"math"
	"sync"

	"offpeak/grid"
	"offpeak/pricing/internal/flat"
	"offpeak/pricing/internal/search"
)

const (
	// At effort 1 the search judges so many curves, or fewer if that is more devices' responses
	// than this. Both grow with the root of the effort, since even a low one needs hundreds.
	triesAtFullEffort, workAtFullEffort = 1500, 6e6
	// What a corner costs, and what a step may lose at first, as shares of the base case's peak cost.
	// The former keeps the search from notches that only suit the devices of past days.
	cornerShare, lossShare = 3e-4, 1e-4
)

// Prices returns the best prices that it finds for a folded problem, starting from the given
// curves. When ctx ends, that is the best so far.
func Prices(ctx context.Context, p *grid.Problem, starts [][]float64, seed uint64, effort float64) ([]float64, error) {
	m, err := flat.New(Pool(p))
	if err != nil {
		return nil, err
	}
	var judges [search.Batch]*judge
	for i := range judges {
		judges[i] = newJudge(p)
	}
	base, baseWorth := judges[0].play(m.High, false)
	peakCost := p.PeakCharge(base.PeakKW) + (base.NetRevenue - baseWorth)
	judgeAll := func(curves [][]float64) []float64 {
		worths := make([]float64, len(curves))
		var group sync.WaitGroup
		for first, j := range judges {
			group.Go(func() {
				for i := first; i < len(curves); i += len(judges) {
					_, worth := j.play(curves[i], true)
					worths[i] = worth - cornerShare*peakCost*float64(corners(curves[i], m.PriceScale))
				}
			})
		}
		group.Wait()
		return worths
	}
	tries := math.Sqrt(effort) * min(triesAtFullEffort, workAtFullEffort/float64(p.DeviceCount()+countDevices(p.Expected)))
	return search.Refine(ctx, m, starts, judgeAll, int(tries), lossShare*peakCost, seed), nil
}

// corners counts the slots at which a curve jumps or bends.
func corners(prices []float64, priceScale float64) (n int) {
	for t := 2; t < len(prices); t++ {
		if math.Abs(prices[t]-2*prices[t-1]+prices[t-2]) > 1e-8*priceScale {
			n++
		}
	}
	return n
}

func countDevices(days []grid.ExpectedDay) (n int) {
	for _, day := range days {
		for range day.Devices() {
			n++
		}
	}
	return n
}
