package flat

import (
	"slices"

	"offpeak/grid"
	"offpeak/scheduler"
)

// State is prices with a best response to them.
type State struct {
	// Value is the net revenue.
	Value  float64
	Prices []float64
	Start  []int     // each non-preemptive unit's option
	Power  []float64 // each preemptive unit's kW in each of its slots
	// Runs has each store's. They share their powers, which nothing changes in place.
	Runs []grid.Run
}

// NewState returns a state of the right size, with all zero.
func (m *Model) NewState() *State {
	return &State{
		Prices: make([]float64, m.Slots), Start: make([]int, len(m.NonPreemptive)), Power: make([]float64, m.PreemptiveSlots),
		Runs: make([]grid.Run, len(m.Stores)),
	}
}

// Set copies another state of the same model.
func (s *State) Set(from *State) {
	s.Value = from.Value
	copy(s.Prices, from.Prices)
	copy(s.Start, from.Start)
	copy(s.Power, from.Power)
	copy(s.Runs, from.Runs)
}

// Respond returns the state in which each unit takes its earliest cheapest option.
func (m *Model) Respond(prices []float64) *State {
	s := m.NewState()
	for t, price := range prices {
		s.Prices[t] = min(max(price, m.Low[t]), m.High[t])
	}
	bills, buffer, ranking := make([]float64, m.Starts), make([]float64, m.Slots), NewRanking(m)
	tie := 1e-9 * m.PriceScale
	m.Average(bills, s.Prices)
	for i := range m.NonPreemptive {
		s.Start[i] = Cheapest(m.NonPreemptive[i].Costs(buffer, bills), tie)
	}
	for i := range m.Preemptive {
		c := &m.Preemptive[i]
		ranking.Fill(c, c.Costs(buffer, s.Prices), s.Power[c.At:c.At+c.Options], tie)
	}
	m.Restock(s)
	m.Score(s)
	return s
}

// Load sets loadKW to the feeder's load in a state.
func (m *Model) Load(loadKW []float64, s *State) {
	copy(loadKW, m.SteadyKW)
	for i := range m.NonPreemptive {
		for k, kw := range m.NonPreemptive[i].KW {
			loadKW[m.NonPreemptive[i].From+s.Start[i]+k] += kw
		}
	}
	for _, c := range m.Preemptive {
		for o, kw := range s.Power[c.At : c.At+c.Options] {
			loadKW[c.From+o] += kw
		}
	}
	for _, run := range s.Runs {
		for k, kw := range run.PowerKW {
			loadKW[run.Start+k] += kw
		}
	}
}

// Revenue is what the provider earns before it pays for the peak.
func (m *Model) Revenue(prices, loadKW []float64) float64 {
	sum := 0.0
	for t, kw := range loadKW {
		sum += (prices[t] - m.Spot[t]) * (kw - m.OtherKW[t])
	}
	return sum * m.Hours
}

// Score sets a state's Value.
func (m *Model) Score(s *State) {
	loadKW := make([]float64, m.Slots)
	m.Load(loadKW, s)
	s.Value = m.Revenue(s.Prices, loadKW) - m.PeakCost*max(0, slices.Max(loadKW))
}

// Plan gives every device its unit's choice.
func (m *Model) Plan(s *State) *grid.Plan {
	plan, next, runs := scheduler.NewPlan(m.Problem, s.Prices), 0, s.Runs
	m.eachDevice(func(i, j int, d *grid.Device) {
		run := grid.Run{ID: d.ID, Start: d.From, PowerKW: d.ProfileKW}
		switch unit := m.unitOf[next]; {
		case unit == pinned:
			run.PowerKW = onlyRun(d, m.Hours)
		case unit == storeUnit:
			run, runs = runs[0], runs[1:]
		case unit >= 0:
			run.Start += s.Start[unit]
		default:
			c := &m.Preemptive[^unit]
			run = d.Run(c.powerOf(d, s.Power[c.At:c.At+c.Options]))
		}
		plan.Households[i].Devices[j] = run
		next++
	})
	scheduler.Score(m.Problem, plan)
	return plan
}

// powerOf returns one device's part of the unit's power, free of rounding errors.
func (c *Preemptive) powerOf(d *grid.Device, unitKW []float64) []float64 {
	power, part := make([]float64, len(unitKW)), d.MaxKW/c.MaxKW
	for o, kw := range unitKW {
		if kw >= (1-Negligible)*c.MaxKW {
			power[o] = d.MaxKW
		} else if kw > Negligible*min(c.MaxKW, c.SumKW) {
			power[o] = kw * part
		}
	}
	return power
}

// StateOf returns the state nearest to a verified plan. Where the plan starts the
// devices of one unit apart, the unit follows the last of them.
func (m *Model) StateOf(plan *grid.Plan) *State {
	s, next := m.NewState(), 0
	copy(s.Prices, plan.Prices)
	s.Runs = s.Runs[:0]
	m.eachDevice(func(i, j int, d *grid.Device) {
		run := &plan.Households[i].Devices[j]
		switch unit := m.unitOf[next]; {
		case unit == pinned:
		case unit == storeUnit:
			s.Runs = append(s.Runs, *run)
		case unit >= 0:
			s.Start[unit] = run.Start - d.From
		default:
			for k, kw := range run.PowerKW {
				s.Power[m.Preemptive[^unit].At+run.Start-d.From+k] += kw
			}
		}
		next++
	})
	m.Score(s)
	return s
}
