package search

import (
	"slices"

	"offpeak/grid"
	"offpeak/scheduler"
)

// dust is the share of a charger's power that counts as none.
const dust = 1e-10

// State is prices with a best response to them.
type State struct {
	// Value is the net revenue.
	Value  float64
	prices []float64
	start  []int     // each cycle's option
	power  []float64 // each charger's kW in each of its slots
}

func (m *Model) newState() *State {
	return &State{prices: make([]float64, m.slots), start: make([]int, len(m.cycles)), power: make([]float64, m.chargerSlots)}
}

func (s *State) set(from *State) {
	s.Value = from.Value
	copy(s.prices, from.prices)
	copy(s.start, from.start)
	copy(s.power, from.power)
}

// respond returns the state in which each unit takes its earliest cheapest option.
func (m *Model) respond(prices []float64) *State {
	s := m.newState()
	for t, price := range prices {
		s.prices[t] = min(max(price, m.low[t]), m.high[t])
	}
	bills, buffer, ranking := make([]float64, m.starts), make([]float64, m.slots), newRanking(m)
	tie := 1e-9 * m.priceScale
	m.average(bills, s.prices)
	for i := range m.cycles {
		s.start[i] = cheapest(m.cycles[i].costs(buffer, bills), tie)
	}
	for i := range m.chargers {
		c := &m.chargers[i]
		ranking.fill(c, c.costs(buffer, s.prices), s.power[c.at:c.at+c.options], tie)
	}
	m.score(s)
	return s
}

// load sets loadKW to the feeder's load in a state.
func (m *Model) load(loadKW []float64, s *State) {
	copy(loadKW, m.steadyKW)
	for i := range m.cycles {
		for k, kw := range m.cycles[i].kw {
			loadKW[m.cycles[i].from+s.start[i]+k] += kw
		}
	}
	for _, c := range m.chargers {
		for o, kw := range s.power[c.at : c.at+c.options] {
			loadKW[c.from+o] += kw
		}
	}
}

// revenue is what the provider earns before it pays for the peak.
func (m *Model) revenue(prices, loadKW []float64) float64 {
	sum := 0.0
	for t, kw := range loadKW {
		sum += (prices[t] - m.spot[t]) * (kw - m.otherKW[t])
	}
	return sum * m.hours
}

func (m *Model) score(s *State) {
	loadKW := make([]float64, m.slots)
	m.load(loadKW, s)
	s.Value = m.revenue(s.prices, loadKW) - m.peakCost*max(0, slices.Max(loadKW))
}

// Plan gives every device its unit's choice.
func (m *Model) Plan(s *State) *grid.Plan {
	plan, next := scheduler.NewPlan(m.problem, s.prices), 0
	m.eachDevice(func(i, j int, d *grid.Device) {
		run := grid.Run{ID: d.ID, Start: d.From, PowerKW: d.ProfileKW}
		switch unit := m.unitOf[next]; {
		case unit == pinned:
			run.PowerKW = onlyRun(d, m.hours)
		case unit >= 0:
			run.Start += s.start[unit]
		default:
			c := &m.chargers[^unit]
			run = d.Run(c.powerOf(d, s.power[c.at:c.at+c.options]))
		}
		plan.Households[i].Devices[j] = run
		next++
	})
	scheduler.Score(m.problem, plan)
	return plan
}

// powerOf returns one device's part of the charger's power, free of dust.
func (c *charger) powerOf(d *grid.Device, chargerKW []float64) []float64 {
	power, part := make([]float64, len(chargerKW)), d.MaxKW/c.maxKW
	for o, kw := range chargerKW {
		if kw >= (1-dust)*c.maxKW {
			power[o] = d.MaxKW
		} else if kw > dust*min(c.maxKW, c.sumKW) {
			power[o] = kw * part
		}
	}
	return power
}

// StateOf returns the state nearest to a verified plan. A lump of cycles that the plan
// parts follows its last device.
func (m *Model) StateOf(plan *grid.Plan) *State {
	s, next := m.newState(), 0
	copy(s.prices, plan.Prices)
	m.eachDevice(func(i, j int, d *grid.Device) {
		run := &plan.Households[i].Devices[j]
		switch unit := m.unitOf[next]; {
		case unit == pinned:
		case unit >= 0:
			s.start[unit] = run.Start - d.From
		default:
			for k, kw := range run.PowerKW {
				s.power[m.chargers[^unit].at+run.Start-d.From+k] += kw
			}
		}
		next++
	})
	m.score(s)
	return s
}
