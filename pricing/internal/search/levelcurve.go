package search

import (
	"math"
	"slices"

	"offpeak/internal/model/device"
)

// levelCurve is a reservoir's level after a slot, as a rising function of what a kWh is worth.
type levelCurve struct {
	// knots[first:] are where its slope changes, in order. It is flat before and after them.
	knots                 []knot
	first                 int
	lowestKWh, highestKWh float64
	margins               []device.Margins
}

type knot struct{ worth, bend float64 }

func (c *levelCurve) reset(levelKWh float64, slots int) {
	*c = levelCurve{knots: c.knots[:0], lowestKWh: levelKWh, highestKWh: levelKWh, margins: slices.Grow(c.margins[:0], slots)[:slots]}
}

func (c *levelCurve) lower(kWh float64) {
	c.lowestKWh, c.highestKWh = c.lowestKWh-kWh, c.highestKWh-kWh
}

// ramp adds kWh, evenly over a span of worths.
func (c *levelCurve) ramp(from, span, kWh float64) {
	low, high := knot{from, kWh / span}, knot{from + span, -kWh / span}
	c.knots, c.highestKWh = append(c.knots, low, high), c.highestKWh+kWh
	knots := c.knots[c.first:]
	at := len(knots) - 2
	for ; at > 0 && knots[at-1].worth > high.worth; at-- {
		knots[at+1] = knots[at-1]
	}
	knots[at+1] = high
	for ; at > 0 && knots[at-1].worth > low.worth; at-- {
		knots[at] = knots[at-1]
	}
	knots[at] = low
}

// cross returns where the curve reaches a level above its lowest: the worth and the slope, and the
// last knot before it. A level that is out of reach counts as the highest.
func (c *levelCurve) cross(levelKWh float64) (at knot, before int) {
	leftKWh, slope := levelKWh-c.lowestKWh, 0.0
	for before = c.first; before < len(c.knots)-1; before++ {
		here := c.knots[before]
		slope += here.bend
		rise := slope * (c.knots[before+1].worth - here.worth)
		if rise >= leftKWh {
			return knot{here.worth + leftKWh/slope, slope}, before
		}
		leftKWh -= rise
	}
	return knot{c.knots[before].worth, 0}, before
}

// raise lifts the curve to a level, and returns the worth from which on it was above.
func (c *levelCurve) raise(levelKWh float64) float64 {
	if levelKWh <= c.lowestKWh {
		return math.Inf(-1)
	}
	at, before := c.cross(levelKWh)
	c.first, c.knots[before], c.lowestKWh, c.highestKWh = before, at, levelKWh, max(c.highestKWh, levelKWh)
	return at.worth
}

// cut is raise from the other side.
func (c *levelCurve) cut(levelKWh float64) float64 {
	if levelKWh >= c.highestKWh {
		return math.Inf(1)
	}
	leftKWh, slope, after := c.highestKWh-levelKWh, 0.0, len(c.knots)-1
	at := knot{c.knots[c.first].worth, 0}
	for ; after > c.first; after-- {
		here := c.knots[after]
		slope -= here.bend
		fall := slope * (here.worth - c.knots[after-1].worth)
		if fall >= leftKWh {
			at = knot{here.worth - leftKWh/slope, -slope}
			break
		}
		leftKWh -= fall
	}
	c.knots, c.highestKWh, c.lowestKWh = append(c.knots[:after], at), levelKWh, min(c.lowestKWh, levelKWh)
	return at.worth
}

// pull makes the curve flat at the target, for the cost of straying either way, and returns the worth
// at which it crossed there.
func (c *levelCurve) pull(targetKWh, straying float64) (worth float64) {
	below := c.first
	switch {
	case targetKWh <= c.lowestKWh:
		worth = math.Inf(-1)
	case targetKWh >= c.highestKWh:
		worth, below = math.Inf(1), len(c.knots)
	default:
		at, before := c.cross(targetKWh)
		c.knots = append(c.knots, at, at)
		copy(c.knots[before+3:], c.knots[before+1:])
		c.knots[before+1], c.knots[before+2] = knot{at.worth, -at.bend}, at
		worth, below = at.worth, before+2
	}
	for i := c.first; i < below; i++ {
		c.knots[i].worth -= straying
	}
	for i := below; i < len(c.knots); i++ {
		c.knots[i].worth += straying
	}
	return worth
}
