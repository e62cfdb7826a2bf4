package search

import (
	"math"

	"offpeak/pricing/internal/flat"
)

// memory is how many past steps shape the next one.
const memory = 30

// climber maximizes the blurred value within the price limits, by projected L-BFGS.
// The libraries' versions take no limits and stop at the first kink.
type climber struct {
	*blurred
	top, gradient                   []float64 // the best prices so far, and the gradient there
	trial, trialGradient, direction []float64
	steps, gradientSteps            [memory][]float64 // changes in prices and in gradient, oldest first
	known                           int
	// These have a value for each start of each shape, and then for each slot.
	worth, pull []float64
}

func newClimber(m *flat.Model) *climber {
	vector := func() []float64 { return make([]float64, m.Slots) }
	c := &climber{
		top: vector(), gradient: vector(), trial: vector(), trialGradient: vector(), direction: vector(),
		worth: make([]float64, m.Starts+m.Slots), pull: make([]float64, m.Starts+m.Slots),
	}
	for i := range memory {
		c.steps[i], c.gradientSteps[i] = vector(), vector()
	}
	return c
}

// climb takes b uphill until it stalls or has done the given work.
func (c *climber) climb(b *blurred, work int64) {
	c.blurred, c.known = b, 0
	copy(c.top, b.prices)
	until := b.work + work
	value := c.value()
	c.differentiate(c.gradient)
	for stalls := 0; stalls < 3 && c.work < until; {
		c.chooseDirection()
		next, found := c.lineSearch(value)
		if !found {
			stalls += 1 + 2*max(0, 1-c.known) // when even the gradient fails, this is a top
			c.known = 0
			continue
		}
		c.differentiate(c.trialGradient)
		c.remember()
		value = next
		c.top, c.trial = c.trial, c.top
		c.gradient, c.trialGradient = c.trialGradient, c.gradient
	}
	c.try(c.top)
}

// differentiate sets the gradient of the value at the present prices.
func (c *climber) differentiate(gradient []float64) {
	slotWorth := c.worth[c.Starts:][:c.Slots]
	for t, price := range c.prices {
		slotWorth[t] = c.Hours*(price-c.Spot[t]) - c.peak.Marginal(t)
	}
	c.Average(c.worth, slotWorth)
	clear(c.pull)
	var partial []int
	for i := range c.cohorts {
		split := &c.cohorts[i]
		if split.partial < 2 {
			continue
		}
		// A dearer option loses its share to the other partial ones in equal parts.
		partial = split.partialOptions(partial[:0])
		mean := 0.0
		for _, o := range partial {
			mean += c.worth[split.at+o] / float64(len(partial))
		}
		for _, o := range partial {
			c.pull[split.at+o] += split.sumKW / c.blur * (mean - c.worth[split.at+o])
		}
		c.work += int64(2*len(split.shares) + 20)
	}
	for t := range gradient {
		gradient[t] = c.pull[c.Starts+t] + c.Hours*(c.peak.LoadKW[t]-c.OtherKW[t])
	}
	c.Spread(gradient, c.pull)
	for i := range c.reservoirs {
		c.reservoirs[i].pull(gradient, slotWorth, c.blur)
		c.work += int64(4 * len(c.reservoirs[i].slots))
	}
	c.work += 3*c.ShapeWork + int64((20+6*c.known)*c.Slots)
}

// held reports whether a price is at a limit and pressed against it.
func (c *climber) held(t int) bool {
	return c.top[t] >= c.High[t] && c.gradient[t] >= 0 || c.top[t] <= c.Low[t] && c.gradient[t] <= 0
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
		for t, price := range c.top {
			c.trial[t] = min(max(price+length*c.direction[t], c.Low[t]), c.High[t])
		}
		next = c.try(c.trial)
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
	for t := range c.top {
		c.steps[c.known][t] = c.trial[t] - c.top[t]
		c.gradientSteps[c.known][t] = c.gradient[t] - c.trialGradient[t]
	}
	c.known++
}
