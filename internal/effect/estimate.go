package effect

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const (
	confidence = 0.95
	// leastHomes is the smallest group whose spread is worth an interval.
	leastHomes = 5
	// noSpread is a standard error that is only rounding.
	noSpread = 1e-9
)

// estimate is one group's figure.
type estimate struct {
	value float64
	// influences has, for each home with data, by how much it moved the value.
	influences []float64
}

// fraction is one home's part of a figure that is a ratio of two sums.
type fraction struct{ above, below float64 }

func (f *fraction) add(above, below float64) { f.above, f.below = f.above+above, f.below+below }

// ratio estimates the ratio of the homes' sums, so that a home with gaps counts for what was read of it.
func ratio(homes []fraction) (e estimate) {
	var total fraction
	for _, f := range homes {
		total.add(f.above, f.below)
	}
	if total.below <= 0 {
		return estimate{}
	}
	e.value = total.above / total.below
	for _, f := range homes {
		if f != (fraction{}) {
			e.influences = append(e.influences, (f.above-e.value*f.below)/total.below)
		}
	}
	return e
}

// spread returns the number of homes, and the variance between them.
func (e estimate) spread() (n, variance float64) {
	n = float64(len(e.influences))
	for _, influence := range e.influences {
		variance += influence * influence * n * n / (n - 1)
	}
	return n, variance
}

// interval is Student's for managed less control, on the safe side twice. It has the smaller
// group's degrees of freedom. And it pools the variances if that widens it, since a small group
// that happens to have no car looks steadier than it is.
func interval(control, managed estimate) *Interval {
	if min(len(control.influences), len(managed.influences)) < leastHomes {
		return nil
	}
	n, a := control.spread()
	m, b := managed.spread()
	pooled := ((n-1)*a + (m-1)*b) / (n + m - 2)
	standardError := math.Sqrt(max(a/n+b/m, pooled/n+pooled/m))
	if standardError < noSpread {
		return nil
	}
	difference, margin := managed.value-control.value, studentT(min(n, m)-1)*standardError
	return &Interval{difference - margin, difference + margin}
}

// studentT returns the t within which, either way, the share confidence of its distribution lies.
func studentT(degrees float64) float64 {
	x := mathext.InvRegIncBeta(degrees/2, 0.5, 1-confidence)
	return math.Sqrt(degrees * (1 - x) / x)
}
