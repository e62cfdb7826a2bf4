package expected

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
)

// Prices that suit so many days, or so many devices, suit the next day too.
const pooledDays, pooledDevices = 4, 2500

// Pool returns an ordinary problem with the known households, and beside them the first few
// expected days, each at its share of its size.
func Pool(p *grid.Problem) *grid.Problem {
	pooled := *p
	pooled.Expected, pooled.StartingPrices, pooled.Households = nil, nil, slices.Clone(p.Households)
	days, totalWeight := 0, 0.0
	for ; days < min(len(p.Expected), pooledDays) && countDevices(p.Expected[:days]) < pooledDevices; days++ {
		totalWeight += p.Expected[days].Weight
	}
	h := grid.Household{ID: unusedID(p)}
	for _, day := range p.Expected[:days] {
		scale := day.Scale * day.Weight / totalWeight
		for d := range day.Devices() {
			if device.General(d) {
				if d.Store != nil && d.DischargeKW == 0 { // the others count when the days are played
					h.Devices = append(h.Devices, scaledStore(*d, fmt.Sprint(len(h.Devices)), scale))
				}
				continue
			}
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

func scaledStore(d grid.Device, id string, scale float64) grid.Device {
	d.ID, d.MaxKW, d.Store = id, scale*d.MaxKW, new(*d.Store)
	d.StartKWh, d.EndKWh = new(scale**d.StartKWh), new(scale**cmp.Or(d.EndKWh, d.StartKWh))
	for _, series := range []*grid.Series{&d.CapacityKWh, &d.MinKWh, &d.DrawKW, &d.TargetKWh} {
		*series = slices.Clone(*series)
		for t := range *series {
			(*series)[t] *= scale
		}
	}
	return d
}

func unusedID(p *grid.Problem) string {
	id := "expected"
	for slices.ContainsFunc(p.Households, func(h grid.Household) bool { return h.ID == id }) {
		id += "+"
	}
	return id
}

// RampsSuffice reports whether most devices are still to come and all of those share one delay
// cost. The best prices are then ramps at that cost, which Prices finds without help.
// Stores would all fill up where a ramp ends.
func RampsSuffice(p *grid.Problem) bool {
	delayCosts := map[float64]bool{}
	for _, day := range p.Expected {
		for d := range day.Devices() {
			if d.Store != nil {
				return false
			}
			delayCosts[d.DelayCost] = true
		}
	}
	return len(delayCosts) == 1 && device.AllShiftable(p) && countDevices(p.Expected) >= p.DeviceCount()*len(p.Expected)
}

// PooledEffort returns the effort for p's pooled problem. That holds several days and so would
// take several times an ordinary night's work, but below some effort it finds no valleys at all.
func PooledEffort(p, pooled *grid.Problem, effort float64) float64 {
	const leastAtFullEffort = 0.3
	oneDay := float64(p.DeviceCount() + countDevices(p.Expected[:1]))
	return max(effort*oneDay/float64(max(1, pooled.DeviceCount())), min(leastAtFullEffort*math.Sqrt(effort), 2*effort))
}
