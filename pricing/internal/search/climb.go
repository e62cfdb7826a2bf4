package search

import (
	"context"
	"math"
	"slices"
)

// memory is how many past steps shape the next one.
const memory = 30

// climber maximizes the blurred value within the price limits, by projected L-BFGS.
// The libraries' versions take no limits and stop at the first kink.
type climber struct {
	*blurred
	prices, gradient          []float64
	trial, trialGradient, way []float64
	steps, bends              [memory][]float64 // changes in prices and in gradient, oldest first
	known                     int
}

func newClimber(m *Model, prices []float64) *climber {
	vector := func() []float64 { return make([]float64, m.slots) }
	c := &climber{blurred: newBlurred(m), prices: slices.Clone(prices), gradient: vector(), trial: vector(), trialGradient: vector(), way: vector()}
	for i := range memory {
		c.steps[i], c.bends[i] = vector(), vector()
	}
	return c
}

// climb goes uphill until it stalls or c.work reaches the given amount.
func (c *climber) climb(ctx context.Context, until int64) {
	c.known = 0
	value := c.value(c.prices, c.gradient)
	for stalls := 0; stalls < 3 && c.work < until && ctx.Err() == nil; {
		c.chooseWay()
		next, found := c.tryWay(value)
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
	return c.prices[t] >= c.high[t] && c.gradient[t] >= 0 || c.prices[t] <= c.low[t] && c.gradient[t] <= 0
}

// chooseWay is the two-loop recursion, over the prices that are not held.
func (c *climber) chooseWay() {
	free, largest := c.trial, 0.0
	for t, g := range c.gradient {
		if free[t] = 1; c.held(t) {
			free[t] = 0
		}
		c.way[t] = g * free[t]
		largest = max(largest, math.Abs(c.way[t]))
	}
	dot := func(a, b []float64) (sum float64) {
		for t, f := range free {
			sum += a[t] * b[t] * f
		}
		return sum
	}
	add := func(factor float64, v []float64) {
		for t, f := range free {
			c.way[t] += factor * v[t] * f
		}
	}
	var curvature, along [memory]float64
	scale := 0.0
	for i := c.known - 1; i >= 0; i-- {
		if curvature[i] = dot(c.steps[i], c.bends[i]); curvature[i] > 0 {
			along[i] = dot(c.steps[i], c.way) / curvature[i]
			add(-along[i], c.bends[i])
			if scale == 0 {
				scale = curvature[i] / dot(c.bends[i], c.bends[i])
			}
		}
	}
	if scale == 0 && largest > 0 {
		scale = c.blur / 4 / largest
	}
	add(scale-1, c.way)
	for i := range c.known {
		if curvature[i] > 0 {
			add(along[i]-dot(c.bends[i], c.way)/curvature[i], c.steps[i])
		}
	}
}

// tryWay looks along the way for better prices, and leaves them in trial.
func (c *climber) tryWay(value float64) (next float64, found bool) {
	longest := 0.0
	for _, step := range c.way {
		longest = max(longest, math.Abs(step))
	}
	for length := min(1, 4*c.blur/longest); length*longest > 1e-5*c.blur; length /= 3 {
		for t, price := range c.prices {
			c.trial[t] = min(max(price+length*c.way[t], c.low[t]), c.high[t])
		}
		if next = c.value(c.trial, c.trialGradient); next > value {
			return next, true
		}
	}
	return 0, false
}

func (c *climber) remember() {
	if c.known == memory {
		c.known--
		step, bend := c.steps[0], c.bends[0]
		copy(c.steps[:], c.steps[1:])
		copy(c.bends[:], c.bends[1:])
		c.steps[c.known], c.bends[c.known] = step, bend
	}
	for t := range c.prices {
		c.steps[c.known][t] = c.trial[t] - c.prices[t]
		c.bends[c.known][t] = c.gradient[t] - c.trialGradient[t]
	}
	c.known++
}
