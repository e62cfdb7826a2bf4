package branch

import (
	"math"
	"slices"
)

// knots is how many points define a function of a slot's discount.
const knots = 8

// A curve is a function of one slot's discount, given at the knots and linear between them.
// The knots themselves, in rising order, are a curve too.
type curve [knots]float64

// A point is a discount: a share of the way from one knot to the next.
type point struct {
	knot  int
	share float64
}

func (c *curve) at(p point) float64 { return c[p.knot] + p.share*(c[p.knot+1]-c[p.knot]) }

// add shares an amount between the knots on either side of a point.
func (c *curve) add(p point, amount float64) {
	c[p.knot] += amount * (1 - p.share)
	c[p.knot+1] += amount * p.share
}

func (c *curve) low() float64  { return c[0] }
func (c *curve) high() float64 { return c[knots-1] }

func (c *curve) sum() (sum float64) {
	for _, value := range c {
		sum += value
	}
	return sum
}

// locate returns the point among these knots that is nearest to a discount.
func (c *curve) locate(discount float64) point {
	k := 0
	for k < knots-2 && c[k+1] <= discount {
		k++
	}
	if c[k+1] == c[k] {
		return point{knot: k}
	}
	return point{k, min(max((discount-c[k])/(c[k+1]-c[k]), 0), 1)}
}

// ladder returns knots from zero to high that are evenly spaced in the logarithm of discount+scale.
func ladder(high, scale float64) (c curve) {
	for k := range c {
		c[k] = min(scale*(math.Pow(1+high/scale, float64(k)/(knots-1))-1), high)
	}
	c[knots-1] = high
	return c
}

// within returns knots from low to high: those of c that lie well inside, and more in the widest spaces.
func (c *curve) within(low, high, scale float64) curve {
	kept, apart := []float64{low}, (high-low)/100
	for _, knot := range c[1 : knots-1] {
		if knot > kept[len(kept)-1]+apart && knot < high-apart {
			kept = append(kept, knot)
		}
	}
	kept = append(kept, high)
	for len(kept) < knots {
		widest, ratio := 0, 0.0
		for k := range len(kept) - 1 {
			if r := (kept[k+1] + scale) / (kept[k] + scale); r > ratio {
				widest, ratio = k, r
			}
		}
		kept = slices.Insert(kept, widest+1, (kept[widest]+kept[widest+1])/2)
	}
	return curve(kept)
}

// resample returns the values at other knots.
func (c *curve) resample(from, to *curve) (values curve) {
	for k, discount := range to {
		values[k] = c.at(from.locate(discount))
	}
	return values
}
