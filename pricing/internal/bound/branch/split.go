package branch

import (
	"cmp"
	"math"
	"slices"
)

// A split divides a region in two. Its subject is a slot's discount, the peak, or a unit's
// start, numbered in that order.
type split struct {
	subject int
	at      float64
	// doubt is how far, in money, the relaxation is from settling on one value.
	doubt float64
}

// These weigh the doubt about the peak and about a start against that about a discount.
const peakDoubt, startDoubt = 2, 4

// splits returns a split for each subject on which the relaxation has lately wavered.
func (x *relaxation) splits() (splits []split) {
	r, steps := x.region, x.usage[0].sum()
	if steps == 0 {
		return nil
	}
	for t := range r.grid {
		grid := &r.grid[t]
		mean, deviation := spread(grid[:], x.usage[t][:])
		toll, _ := spread(r.tolls[t][:], x.usage[t][:])
		edge := (grid.high() - grid.low()) / 10
		at := min(max(mean+deviation/2, grid.low()+edge), grid.high()-edge)
		splits = append(splits, split{t, at, deviation * x.stakeKW[t] * (1 + toll/x.scale/4)})
	}
	high, width := x.highUsage/steps, r.peakKW[1]-r.peakKW[0]
	splits = append(splits, split{len(r.grid), r.peakKW[0] + width*min(max(high, 0.2), 0.8), peakDoubt * x.peakCost * width * (high*(1-high) + 0.01)})
	for i, m := range x.members {
		if s, ok := m.subproblem.(*nonPreemptive); ok && x.unmerged {
			starts := make([]float64, len(s.starts))
			for mode, start := range s.starts {
				starts[mode] = float64(start)
			}
			mean, deviation := spread(starts, m.usage)
			splits = append(splits, split{len(r.grid) + 1 + i, mean, startDoubt * deviation * m.maxKW * x.worth})
		}
	}
	return slices.DeleteFunc(splits, func(s split) bool { return !(s.doubt > x.tie) })
}

// spread returns the weighted mean of some values, and their mean distance from it.
func spread(values, weights []float64) (mean, deviation float64) {
	total := 0.0
	for _, weight := range weights {
		total += weight
	}
	mean = dot(values, weights) / total
	for i, value := range values {
		deviation += math.Abs(value-mean) * weights[i] / total
	}
	return mean, deviation
}

// yields learns how much splits on each subject lower the bound, for their doubt. It sums logarithms.
type yields struct {
	sums, counts []float64
	sum, count   float64
}

// priorSplits is how many splits the mean of all subjects counts for in each.
const priorSplits = 2

func newYields(p *problem) yields {
	subjects := len(p.margins) + 1 + len(p.units)
	return yields{sums: make([]float64, subjects), counts: make([]float64, subjects)}
}

func (y *yields) note(s split, drop float64) {
	yield := math.Log(drop / s.doubt)
	y.sums[s.subject] += yield
	y.counts[s.subject]++
	y.sum += yield
	y.count++
}

func (y *yields) best(splits []split) split {
	promise := func(s split) float64 {
		return math.Log(s.doubt) + (y.sums[s.subject]+priorSplits*y.sum/max(y.count, 1))/(y.counts[s.subject]+priorSplits)
	}
	return slices.MaxFunc(splits, func(a, b split) int { return cmp.Compare(promise(a), promise(b)) })
}
