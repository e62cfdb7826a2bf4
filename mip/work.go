package mip

import "math"

// The work of one tick of HiGHS's meter, fitted to seconds on pricing models. Ticks are
// light while a model is presolved; afterwards they grow with its coefficients.
const (
	lightTick           = 30e-6
	heavyTick           = 120e-6
	perCoefficient      = 5e-9
	lightPerCoefficient = 0.04 // ticks
)

func (m *Model) tickRates() (lightTicks, heavyWork float64) {
	coefficients := float64(len(m.index))
	return lightPerCoefficient * coefficients, heavyTick + perCoefficient*coefficients
}

func (m *Model) work(ticks int64) float64 {
	light, heavyWork := m.tickRates()
	return lightTick*min(float64(ticks), light) + heavyWork*max(0, float64(ticks)-light)
}

// ticks is the inverse of work.
func (m *Model) ticks(work float64) int64 {
	light, heavyWork := m.tickRates()
	ticks := min(work/lightTick, light) + max(0, work-lightTick*light)/heavyWork
	return int64(math.Ceil(min(ticks, 1e15)))
}
