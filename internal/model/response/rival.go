package response

import (
	"math"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// rival is a competitor, as a Responder sees it.
type rival struct {
	// By slot: its prices, the lower of its and the provider's, and 1 where its is the lower.
	quotes, lowest, shares []float64
	atQuotes, atLowest     *device.Chooser
	tie, hours             float64
}

// newRival returns nil if the problem has no competitor.
func newRival(p *grid.Problem) *rival {
	if len(p.CompetitorPrice) == 0 {
		return nil
	}
	r := &rival{
		quotes: make([]float64, p.Slots), lowest: make([]float64, p.Slots), shares: make([]float64, p.Slots),
		tie: supplierTie * p.PriceScale(), hours: p.Hours(),
	}
	r.atQuotes, r.atLowest = device.NewChooser(p, r.quotes), device.NewChooser(p, r.lowest)
	return r
}

func (r *rival) setPrices(p *grid.Problem, prices []float64) {
	for t, price := range prices {
		r.quotes[t] = quoteAt(p, t, price)
		r.lowest[t], r.shares[t] = min(price, r.quotes[t]), 0
		if price > r.quotes[t]+r.tie {
			r.shares[t] = 1
		}
	}
}

// quoteAt returns the competitor's price beside one of ours. Under a rise, ours is
// never the higher: the households reckon with the rise that ours has taken up.
func quoteAt(p *grid.Problem, t int, price float64) float64 {
	switch {
	case len(p.CompetitorPrice) == 0:
		return math.Inf(1)
	case len(p.CompetitorRise) > 0:
		return max(price, p.CompetitorPrice.At(t))
	}
	return p.CompetitorPrice.At(t)
}

// chooserFor returns the prices that the competitor opens to a device. A divisible one
// picks its supplier slot by slot, and a cycle once.
func (r *rival) chooserFor(d *grid.Device) *device.Chooser {
	if device.Divisible(d) {
		return r.atLowest
	}
	return r.atQuotes
}

// sell gives the competitor the part of a run for which it is cheaper than ours.
func (r *rival) sell(d *grid.Device, run *grid.Run, ours *device.Chooser) {
	if device.Divisible(d) {
		*run = Shed(*run, r.shares)
	} else if ours.Cost(d, run)-r.atQuotes.Cost(d, run) > r.tie*d.Energy(r.hours) {
		run.CompetitorKW = run.PowerKW
	}
}
