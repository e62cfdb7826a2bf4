package pricing

import (
	"math"
	"slices"
	"strconv"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// priceDigits is how many digits of the price scale are published: enough to keep
// every tie within scheduler.TieTolerance.
const priceDigits = 10

// idleShare of the highest load is what rounding can leave in a slot that nobody uses.
const idleShare = 1e-13

func roundPrices(p *grid.Problem, prices []float64) {
	decimals := 0
	if scale := p.PriceScale(); scale > 0 {
		decimals = max(0, priceDigits-int(math.Ceil(math.Log10(scale))))
	}
	for t, price := range prices {
		rounded, _ := strconv.ParseFloat(strconv.FormatFloat(price, 'f', decimals, 64), 64)
		prices[t] = min(max(rounded+0, p.PriceMin.At(t)), p.PriceMax.At(t)) // adding zero clears a minus zero
	}
}

// liftIdlePrices withdraws discounts that nobody uses. They cost this plan nothing, but a
// published price never rises, and later requests would take them.
func liftIdlePrices(p *grid.Problem, prices, deviceKW []float64) {
	if len(p.TariffPeriods) > 0 || p.AveragePrice != nil || len(p.CompetitorPrice) > 0 || !device.AllShiftable(p) {
		return // there a price is tied to more than its own slot's load
	}
	topKW := slices.Max(deviceKW)
	for t, kw := range deviceKW {
		if kw <= idleShare*topKW && p.BaseLoadKW.At(t) == 0 {
			prices[t] = p.PriceMax.At(t)
		}
	}
}
