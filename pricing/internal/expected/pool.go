package expected

import (
	"fmt"
	"slices"

	"offpeak/grid"
)

// pooledDevices is how many expected devices make a pooled problem smooth enough.
const pooledDevices = 500

// Pool returns an ordinary problem with the known households, and beside them the first few
// expected days, each at its share of its size.
func Pool(p *grid.Problem) *grid.Problem {
	pooled := *p
	pooled.Expected, pooled.StartingPrices, pooled.Households = nil, nil, slices.Clone(p.Households)
	days, devices, totalWeight := 0, 0, 0.0
	for ; days < len(p.Expected) && devices < pooledDevices; days++ {
		totalWeight += p.Expected[days].Weight
		for range p.Expected[days].Devices() {
			devices++
		}
	}
	h := grid.Household{ID: unusedID(p)}
	for _, day := range p.Expected[:days] {
		scale := day.Scale * day.Weight / totalWeight
		for d := range day.Devices() {
			scaled := grid.Device{ID: fmt.Sprint(len(h.Devices)), Kind: d.Kind, From: d.From, To: d.To, DelayCost: d.DelayCost, EnergyKWh: scale * d.EnergyKWh, MaxKW: scale * d.MaxKW}
			for _, kw := range d.ProfileKW {
				scaled.ProfileKW = append(scaled.ProfileKW, scale*kw)
			}
			h.Devices = append(h.Devices, scaled)
		}
	}
	pooled.Households = append(pooled.Households, h)
	return &pooled
}

func unusedID(p *grid.Problem) string {
	id := "expected"
	for slices.ContainsFunc(p.Households, func(h grid.Household) bool { return h.ID == id }) {
		id += "+"
	}
	return id
}

// RampsSuffice reports whether most devices are still to come and all of those share one delay
// cost. The best prices are then ramps at that cost, which Search finds without help.
func RampsSuffice(p *grid.Problem) bool {
	delayCosts, devices := map[float64]bool{}, 0
	for _, day := range p.Expected {
		for d := range day.Devices() {
			delayCosts[d.DelayCost] = true
			devices++
		}
	}
	return len(delayCosts) == 1 && devices >= p.DeviceCount()*len(p.Expected)
}
