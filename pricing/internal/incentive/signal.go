package incentive

import (
	"math"
	"slices"
)

// signal is a smooth stand-in for the costs of variability and peak, by the method of
// multipliers. Its slope at the present load is a price per slot that tells a household
// where the provider wants its load.
//
// |L − mean| is at least σ·(L − mean) for any σ from −1 to 1, and the peak is at least Σ ω·L
// for any weights ω that add up to at most 1. The signal takes σ and ω near those of the
// last round, moved towards the present load; the smaller widthKW, the further.
type signal struct {
	*Market
	widthKW float64
	// The multipliers of the last round. omega is kept as logarithms, with a last entry for a peak of 0.
	sigma, logOmega []float64
	weights         []float64 // scratch space
}

// minLogOmega lets a slot that was long off the peak come back to it.
const minLogOmega = -12

func newSignal(m *Market) *signal {
	slots := m.problem.Slots
	return &signal{Market: m, sigma: make([]float64, slots), logOmega: make([]float64, slots+1), weights: make([]float64, slots+1)}
}

func (s *signal) sigmaAt(t int, aboveMeanKW float64) float64 {
	return min(max(s.sigma[t]+aboveMeanKW/s.widthKW, -1), 1)
}

// omega sets s.weights to the peak's weights, and returns the softened peak.
func (s *signal) omega(loadKW []float64) (peakKW float64) {
	copy(s.weights, s.logOmega)
	for t, kw := range loadKW {
		s.weights[t] += kw / s.widthKW
	}
	top, sum := slices.Max(s.weights), 0.0
	for t, exponent := range s.weights {
		s.weights[t] = math.Exp(exponent - top)
		sum += s.weights[t]
	}
	for t := range s.weights {
		s.weights[t] /= sum
	}
	return s.widthKW * (top + math.Log(sum))
}

// value is the smooth cost of a load, up to a constant.
func (s *signal) value(loadKW []float64) float64 {
	p := s.problem
	value, meanKW := p.PeakCost*s.omega(loadKW), mean(loadKW)
	for t, kw := range loadKW {
		sigma := s.sigmaAt(t, kw-meanKW)
		variability := sigma*(kw-meanKW) - s.widthKW/2*(sigma-s.sigma[t])*(sigma-s.sigma[t])
		value += p.Hours() * (s.unitCost[t]*(kw-s.fixedKW[t]) + p.Incentives.VariabilityCost*variability)
	}
	return value
}

// slope sets prices to the smooth cost of one more kWh in each slot. The true cost of any
// runs is at least their bill at those prices plus the constant that it returns.
func (s *signal) slope(prices, loadKW []float64) (constant float64) {
	p := s.problem
	s.omega(loadKW)
	meanKW := mean(loadKW)
	for t, kw := range loadKW {
		prices[t] = s.sigmaAt(t, kw-meanKW)
	}
	meanSigma := mean(prices) // σ·(L − mean L) sums to the same as (σ − mean σ)·L
	for t, sigma := range prices {
		variability, peak := p.Incentives.VariabilityCost*(sigma-meanSigma), p.PeakCost*s.weights[t]/p.Hours()
		prices[t] = s.unitCost[t] + variability + peak
		constant += p.Hours() * (variability + peak) * s.fixedKW[t]
	}
	return constant
}

// advance ends a round: the multipliers become those of the load.
func (s *signal) advance(loadKW []float64) {
	s.omega(loadKW)
	meanKW := mean(loadKW)
	for t, kw := range loadKW {
		s.sigma[t] = s.sigmaAt(t, kw-meanKW)
	}
	for t, weight := range s.weights {
		s.logOmega[t] = max(math.Log(weight), minLogOmega)
	}
}
