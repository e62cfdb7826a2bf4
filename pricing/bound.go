package pricing

import "offpeak/grid"

// firstBound is a loose upper limit on net revenue: every kWh earns the widest margin
// of any slot, and the peak is free.
func firstBound(p *grid.Problem) float64 {
	bound, widest := 0.0, p.PriceMax.At(0)-p.Spot.At(0)
	for t := range p.Slots {
		kwh := p.Hours() * p.BaseLoadKW.At(t)
		bound += max(kwh*p.PriceMax.At(t), kwh*p.PriceMin.At(t)) - kwh*p.Spot.At(t)
		widest = max(widest, p.PriceMax.At(t)-p.Spot.At(t))
	}
	for _, h := range p.Households {
		for i := range h.Devices {
			bound += widest * h.Devices[i].Energy(p.Hours())
		}
	}
	return bound
}
