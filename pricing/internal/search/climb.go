package search

import (
	"context"
	"math"
	"slices"

	"offpeak/pricing/internal/flat"
)

// memory is how many past steps shape the next one.
const memory = 30

// climber maximizes the blurred value within the price limits, by projected L-BFGS.
// The libraries' versions take no limits and stop at the first kink.
type climber struct {
	*blurred
	prices, gradient                []float64
	trial, trialGradient, direction []float64
	steps, gradientSteps            [memory][]float64 // changes in prices and in gradient, oldest first
	known                           int
}

func newClimber(m *flat.Model, prices []float64) *climber {
	vector := func() []float64 { return make([]float64, m.Slots) }
	c := &climber{blurred: newBlurred(m), prices: slices.Clone(prices), gradient: vector(), trial: vector(), trialGradient: vector(), direction: vector()}
	for i := range memory {
		c.steps[i], c.gradientSteps[i] = vector(), vector()
	}
	return c
}

// climb goes uphill until it stalls or c.work reaches the given amount.
func (c *climber) climb(ctx context.Context, until int64) {
	c.known = 0
	value := c.value(c.prices, c.gradient)
	for stalls := 0; stalls < 3 && c.work < until && ctx.Err() == nil; {
		c.chooseDirection()
		next, found := c.lineSearch(value)
		if !found {
			stalls += 1 + 2*max(0, 1-c.known) // when even the gradient fails, this is a top
			c.known = 0
			continue
		}
		c.remember()
		value = next
		c.prices, c.trial = c.trial, c.prices
		c.gradient, c.trialGradient = c.trialGradient, c.gradient
	}
}

// held reports whether a price is at a limit and pressed against it.
func (c *climber) held(t int) bool {
	return c.prices[t] >= c.High[t] && c.gradient[t] >= 0 || c.prices[t] <= c.Low[t] && c.gradient[t] <= 0
}

// chooseDirection is the two-loop recursion, over the prices that are not held.
func (c *climber) chooseDirection() {
	free, largest := c.trial, 0.0
	for t, g := range c.gradient {
		free[t] = 1
		if c.held(t) {
			free[t] = 0
		}
		c.direction[t] = g * free[t]
		largest = max(largest, math.Abs(c.direction[t]))
	}
	dot := func(a, b []float64) (sum float64) {
		for t, f := range free {
			sum += a[t] * b[t] * f
		}
		return sum
	}
	add := func(factor float64, v []float64) {
		for t, f := range free {
			c.direction[t] += factor * v[t] * f
		}
	}
	var curvature, along [memory]float64
	scale := 0.0
	for i := c.known - 1; i >= 0; i-- {
		curvature[i] = dot(c.steps[i], c.gradientSteps[i])
		if curvature[i] > 0 {
			along[i] = dot(c.steps[i], c.direction) / curvature[i]
			add(-along[i], c.gradientSteps[i])
			if scale == 0 {
				scale = curvature[i] / dot(c.gradientSteps[i], c.gradientSteps[i])
			}
		}
	}
	if scale == 0 && largest > 0 {
		scale = c.blur / 4 / largest
	}
	add(scale-1, c.direction)
	for i := range c.known {
		if curvature[i] > 0 {
			add(along[i]-dot(c.gradientSteps[i], c.direction)/curvature[i], c.steps[i])
		}
	}
}

// lineSearch looks along the direction for better prices, and leaves them in trial.
func (c *climber) lineSearch(value float64) (next float64, found bool) {
	longest := 0.0
	for _, step := range c.direction {
		longest = max(longest, math.Abs(step))
	}
	for length := min(1, 4*c.blur/longest); length*longest > 1e-5*c.blur; length /= 3 {
		for t, price := range c.prices {
			c.trial[t] = min(max(price+length*c.direction[t], c.Low[t]), c.High[t])
		}
		next = c.value(c.trial, c.trialGradient)
		if next > value {
			return next, true
		}
	}
	return 0, false
}

func (c *climber) remember() {
	if c.known == memory {
		c.known--
		step, gradientStep := c.steps[0], c.gradientSteps[0]
		copy(c.steps[:], c.steps[1:])
		copy(c.gradientSteps[:], c.gradientSteps[1:])
		c.steps[c.known], c.gradientSteps[c.known] = step, gradientStep
	}
	for t := range c.prices {
		c.steps[c.known][t] = c.trial[t] - c.prices[t]
		c.gradientSteps[c.known][t] = c.gradient[t] - c.trialGradient[t]
	}
	c.known++
}
