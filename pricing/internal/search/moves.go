package search

import (
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
)

// mover makes random changes to a state. Prices are by period.
type mover struct {
	problem *grid.Problem
	state   *response.State
	tariff  tariff.Tariff
	random  *rand.Rand
	// prices are the accepted ones, and target those being tried.
	prices, target []float64

	// ramped says that the target is a point of indifference already.
	ramped bool

	periodOf []int
	held     []bool
	slots    []float64
}

func newMover(p *grid.Problem, state *response.State, f tariff.Tariff, random *rand.Rand) mover {
	m := mover{
		problem: p, state: state, tariff: f, random: random,
		target: make([]float64, len(f.Periods)), held: make([]bool, len(f.Periods)), slots: make([]float64, p.Slots),
	}
	for i, period := range f.Periods {
		m.periodOf = append(m.periodOf, slices.Repeat([]int{i}, period.To-period.From)...)
	}
	return m
}

func (m *mover) chance(probability float64) bool { return m.random.Float64() < probability }

// try makes a move that the state can undo, and reports whether it did.
func (m *mover) try() bool {
	copy(m.target, m.prices)
	m.state.Spend(40 + 4*len(m.slots))
	group, window := -1, grid.Span{To: m.problem.Slots}
	if m.state.Groups() > 0 && m.chance(0.95) {
		group = m.random.IntN(m.state.Groups())
		window = m.state.Window(group)
	}
	var err error
	moved := true
	switch {
	case len(m.problem.CompetitorRise) > 0 && m.chance(0.05):
		m.state.Begin()
		m.state.SetGuard(min(max(1.4*m.random.Float64()-0.2, 0), 1))
	case group >= 0 && m.chance(0.2):
		m.state.Begin()
		moved, err = m.state.Shake(group, m.random.Uint64())
	case !m.aim(window, group):
		return false
	default:
		if group >= 0 && !m.ramped && m.chance(0.8) {
			m.stopAtIndifference(group)
		}
		m.state.Begin()
		err = m.state.Move(m.tariff.Spread(m.slots, m.target), max(group, 0))
		for err == nil && m.chance(0.3) {
			m.state.Settle()
		}
	}
	if err != nil { // these prices are too hard on some household; there are others
		m.state.Undo()
	}
	return moved && err == nil
}

// aim changes a block of prices that touches the window, and mends what that breaks.
func (m *mover) aim(window grid.Span, group int) bool {
	first := m.periodOf[window.From+m.random.IntN(window.To-window.From)]
	end := first + 1
	m.ramped = group >= 0 && len(m.problem.TariffPeriods) == 0 && m.chance(0.25)
	if m.ramped || m.chance(0.6) {
		reach := m.periodOf[window.To-1] - m.periodOf[window.From] + 1
		length := 2 + m.random.IntN(reach)
		if !m.ramped && m.chance(0.2) {
			length = len(m.target)
		}
		if m.chance(0.5) {
			end = min(first+length, len(m.target))
		} else {
			first = max(end-length, 0)
		}
	}
	if m.ramped {
		first, end = max(first, window.From), min(end, window.To)
		m.ramp(first, end, m.state.Impatience(group, m.random.Int()))
	} else {
		m.shift(first, end)
	}
	for i, period := range m.tariff.Periods {
		m.target[i] = min(max(m.target[i], period.Low), period.High)
	}
	return !slices.Equal(m.target, m.prices) && m.keepAverage(first, end) && m.keepRise(first, end)
}

// ramp has prices fall through a block just as fast as a device's delay cost grows, so
// that the provider may spread the device over all of it. Later prices may follow.
func (m *mover) ramp(first, end int, slope float64) {
	anchor := first
	if m.chance(0.3) {
		anchor = first + m.random.IntN(end-first)
	}
	for i := first; i < end; i++ {
		m.target[i] = m.prices[anchor] - slope*float64(i-anchor)
	}
	change := m.target[end-1] - m.prices[end-1]
	for i, follow := end, m.chance(0.5); follow && i < len(m.target) && m.prices[i] < m.tariff.Periods[i].High; i++ {
		m.target[i] += change
	}
}

// shift moves a block of prices by one step.
func (m *mover) shift(first, end int) {
	step := m.problem.PriceScale() * math.Pow(1e-3, m.random.Float64()*m.random.Float64())
	if m.chance(0.5) {
		step = -step
	}
	discountsOnly, toQuote := m.chance(0.2), len(m.problem.CompetitorPrice) > 0 && m.chance(0.8)
	for i := first; i < end; i++ {
		period, price := m.tariff.Periods[i], m.prices[i]
		if discountsOnly && price == period.High {
			continue
		}
		m.target[i] = price + step
		// Customers come and go at the competitor's price, so mostly stop there.
		if quote := m.problem.CompetitorPrice.At(period.From); toQuote && (price-quote)*(m.target[i]-quote) < 0 {
			m.target[i] = quote
		}
		m.target[i] = min(max(m.target[i], period.Low), period.High)
	}
	// Prices that move by the same amount keep the ties between them.
	if m.chance(0.5) {
		for i := first; i < end; i++ {
			if moved := m.target[i] - m.prices[i]; moved != 0 && math.Abs(moved) < math.Abs(step)*(1-1e-9) {
				step = moved
			}
		}
		for i := first; i < end; i++ {
			if math.Abs(m.target[i]-m.prices[i]) > math.Abs(step) {
				m.target[i] = m.prices[i] + step
			}
		}
	}
}

// keepAverage has one other period, or all, make up for a block. If they cannot, the block gives way.
func (m *mover) keepAverage(first, end int) bool {
	if m.problem.AveragePrice == nil {
		return true
	}
	other, alone := m.random.IntN(len(m.held)), m.chance(0.8)
	for i := range m.held {
		m.held[i] = i >= first && i < end || alone && i != other
	}
	if !m.tariff.Repair(m.target, m.held) {
		for i := range m.held {
			m.held[i] = m.target[i] == m.prices[i] || i < first || i >= end
		}
		if !m.tariff.Repair(m.target, m.held) {
			return false
		}
	}
	for i, price := range m.target {
		if math.Abs(price-m.prices[i]) > 1e-9*m.problem.PriceScale() {
			return true
		}
	}
	return false
}

// keepRise lowers prices, outside the block first, until they take up no more of the
// competitor's rise than there can be.
func (m *mover) keepRise(first, end int) bool {
	p := m.problem
	if len(p.CompetitorRise) == 0 || p.AveragePrice != nil { // lowering only some would break the mean
		m.tariff.LimitRise(m.target)
		return true
	}
	taken := m.tariff.RiseTaken
	excess := -float64(p.CompetitorRiseSlots)
	for i, price := range m.target {
		excess += taken(i, price)
	}
	offset := m.random.IntN(len(m.target))
	for k := 0; k < 2*len(m.target) && excess > 1e-12; k++ {
		i := (offset + k) % len(m.target)
		before := taken(i, m.target[i])
		if inBlock := i >= first && i < end; before == 0 || inBlock != (k >= len(m.target)) {
			continue
		}
		// The highest price that gives back the excess, or all that this period can.
		low, high := m.tariff.Periods[i].Low, m.target[i]
		allowed := max(before-excess, taken(i, low))
		for range 50 {
			if middle := (low + high) / 2; taken(i, middle) > allowed {
				high = middle
			} else {
				low = middle
			}
		}
		m.state.Spend(200)
		m.target[i], excess = low, excess-before+taken(i, low)
	}
	return excess <= 1e-12
}

// stopAtIndifference shortens the move to where the group, or one of a few others,
// would first change its schedule. Optima lie at such points.
func (m *mover) stopAtIndifference(group int) {
	m.tariff.Spread(m.slots, m.target)
	share := 1.0
	for range 1 + m.random.IntN(4) {
		if nearest := m.state.Indifference(group, m.slots); nearest > 1e-7 {
			share = min(share, nearest)
		}
		group = m.random.IntN(m.state.Groups())
	}
	for i := 0; i < len(m.target) && share < 1; i++ {
		m.target[i] = m.prices[i] + share*(m.target[i]-m.prices[i])
	}
}
