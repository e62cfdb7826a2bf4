package flat

import (
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
)

// Store is a unit that is one storage device.
type Store struct {
	*grid.Device
	// FloorKW, unless nil, is the least that it may draw, by slot. A battery may supply its
	// household's base load, and the other devices where they run at the ceiling.
	FloorKW []float64
	// Count is how many devices it stands for in a sample.
	Count float64
	// Holding is about what it costs to buy a kWh one slot early.
	Holding float64
}

// SumKW is a guess at a run's power summed over its slots: a store charges about a sixth of the time.
func (s *Store) SumKW() float64 { return s.MaxKW * float64(s.To-s.From) / 6 }

// storeUnit marks a device that is among the stores, which are in the devices' order.
const storeUnit = pinned - 1

func (g *merger) addStore(household, index int) int32 {
	h := &g.Problem.Households[household]
	d := &h.Devices[index]
	s := Store{Device: d, Count: 1, Holding: g.Hours * (d.LossPerHour*g.PriceScale + d.TargetCost*d.EfficiencyAt(d.From))}
	if d.DischargeKW > 0 {
		terms, runs := g.termsAt(g.High), make([]grid.Run, len(h.Devices))
		for j := range h.Devices {
			if !device.Exports(h.Devices[j : j+1]) {
				runs[j], _ = device.Alone(&h.Devices[j], g.Hours, terms)
			}
		}
		s.FloorKW = terms.Beside(device.FloorKW(g.Problem, h), runs, index).FloorKW
	}
	g.Stores = append(g.Stores, s)
	return storeUnit
}

func (m *Model) termsAt(prices []float64) device.Terms {
	return device.Terms{Prices: prices, Weight: 1, Tie: device.TieTolerance * m.PriceScale}
}

// Loner returns a store with the terms that it faces at the given prices.
func (m *Model) Loner(s *Store, prices []float64) response.Loner {
	terms := m.termsAt(prices)
	terms.FloorKW = s.FloorKW
	return response.Loner{Device: s.Device, Terms: terms, Hours: m.Hours}
}

// Restock gives each store whose run is not a cheapest one at the state's prices its earliest such
// run, and reports whether there was any.
func (m *Model) Restock(s *State) (moved bool) {
	for i := range m.Stores {
		l, run := m.Loner(&m.Stores[i], s.Prices), &s.Runs[i]
		cheapest, err := device.Alone(l.Device, m.Hours, l.Terms)
		if err != nil { // a negative price tempts it to waste energy, and a price of zero is close
			l.Prices = slices.Clone(l.Prices)
			for t, price := range l.Prices {
				l.Prices[t] = max(price, 0)
			}
			cheapest, _ = device.Alone(l.Device, m.Hours, l.Terms)
		}
		if run.PowerKW == nil || l.Cost(l.Device, run, m.Hours)-l.Cost(l.Device, &cheapest, m.Hours) > l.Tie*l.MaxKW*m.Hours {
			*run, moved = cheapest, true
		}
	}
	return moved
}
