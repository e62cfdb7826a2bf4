package branch

import (
	"context"
	"math"
	"slices"
)

// The settings of the descent, found by trial on generated problems. They change how fast a
// bound falls, never whether it holds. Steps and blurs are multiples of the pace.
const (
	firstPace, laterPace, laterSteps = 0.3, 0.04, 100
	// A step at a knot has a part for the problem's scale, and one for the knot's distance from the lowest.
	transferStep, transferReach = 0.5, 0.8
	tollStep, tollReach         = 25, 3
	// commonTollStep moves a slot's toll at all knots together.
	commonTollStep = 8
	multiplierStep = 7.5
	// A trend takes this share of each new gradient.
	transferTrend, tollTrend, multiplierTrend = 0.2, 0.04, 0.12
	// leastVariance limits the steps at knots that nobody chooses.
	leastVariance = 0.006
	// Choices within a blur of the best share its weight, which smooths the gradient.
	modeBlur, peakBlur, discountBlur = 2, 2, 0.15
	// Every so many steps look at all modes. The others look only at those within likelyBlurs of the best.
	completeEvery, likelyBlurs = 10, 12
)

// A schedule is a number of steps, with a pace that falls from first to last.
type schedule struct {
	steps       int
	first, last float64
}

// refine tightens a region that has its parent's multipliers. It goes on while that pays better than a split.
func (x *relaxation) refine(ctx context.Context, r *region, enough float64) {
	for round := range 4 {
		slack := r.bound - enough
		pace := laterPace * min(math.Cbrt(slack/(x.scale*slices.Max(x.stakeKW))), 1)
		// To close a region, the blurs of all units together must end well below its slack.
		last := min(pace/8, slack/(30*x.scale*slices.Max(x.stakeKW)))
		steps := int(laterSteps * math.Log(pace/last) / math.Log(8))
		late := x.tighten(ctx, r, schedule{steps << round, pace, last}, enough)
		if r.bound <= enough || late < (r.bound-enough)/3 || ctx.Err() != nil {
			return
		}
	}
}

// tighten lowers a region's bound, at most until it is down to enough. It returns how far the
// relaxation's value fell in the later half of the steps.
func (x *relaxation) tighten(ctx context.Context, r *region, s schedule, enough float64) (late float64) {
	if !x.enter(r) {
		r.bound = math.Inf(-1)
		return 0
	}
	lowest, halfway := math.Inf(1), math.Inf(1)
	for step := 0; step <= s.steps && r.bound > enough && ctx.Err() == nil; step++ {
		pace := s.first * math.Pow(s.last/s.first, float64(step)/float64(s.steps))
		complete, settling := step%completeEvery == 0 || step == s.steps, step > s.steps/2
		if value := x.evaluate(pace, complete, settling); complete && value < lowest {
			lowest, r.bound = value, min(r.bound, value)
		}
		if !settling {
			halfway = lowest
		}
		for _, m := range x.members {
			m.learn(pace)
		}
		x.compareChances(step)
		x.stepTransfers(pace)
		x.stepTolls(pace)
	}
	return halfway - lowest
}

// compareChances sets the mean chance of each discount, in which the feeder counts as much as
// all units, and the boost that evens out the steps at common and at rare discounts.
func (x *relaxation) compareChances(step int) {
	for t := range x.meanChances {
		for k, chance := range &x.feederChances[t] {
			x.meanChances[t][k] = chance / 2
		}
	}
	for i := range x.units {
		u := &x.units[i]
		for t := range u.usualKW {
			mean, share := &x.meanChances[u.from+t], u.maxKW/x.stakeKW[u.from+t]/2
			for k, chance := range &x.chances[u.transfersAt+t] {
				mean[k] += share * chance
			}
		}
	}
	latest := max(0.05, 1/float64(step+1))
	for t := range x.meanChances {
		for k, mean := range &x.meanChances[t] {
			x.variances[t][k] += latest * (mean*(1-mean) - x.variances[t][k])
			x.boosts[t][k] = 1 / math.Sqrt(x.variances[t][k]+leastVariance)
		}
	}
}

// stepTransfers pays each unit less for the discounts that it chooses more often than the others do.
func (x *relaxation) stepTransfers(pace float64) {
	for t := range x.paces {
		grid := &x.region.grid[t]
		for k, discount := range grid {
			x.paces[t][k] = pace * x.boosts[t][k] * (transferStep*x.scale + transferReach*(discount-grid.low()))
		}
	}
	for i := range x.units {
		u := &x.units[i]
		for t := range u.usualKW {
			at, mean, paces := u.transfersAt+t, &x.meanChances[u.from+t], &x.paces[u.from+t]
			chances, trend, transfer := &x.chances[at], &x.transferTrends[at], &x.region.transfers[at]
			for k := range knots {
				trend[k] += transferTrend * (chances[k] - mean[k] - trend[k])
				transfer[k] -= u.maxKW * paces[k] * trend[k]
			}
		}
	}
}

// stepTolls raises the toll at each discount at which the load exceeds the peak.
func (x *relaxation) stepTolls(pace float64) {
	for t := range x.excessKW {
		grid, sizeKW := &x.region.grid[t], x.stakeKW[t]+x.region.peakKW[1]
		if sizeKW == 0 {
			continue
		}
		common := commonTollStep * x.worth * x.excessKW[t].sum()
		for k, kw := range &x.excessKW[t] {
			trend, toll := &x.tollTrends[t][k], &x.region.tolls[t][k]
			gradient := (common + kw*x.boosts[t][k]*(tollStep*x.scale+tollReach*(grid[k]-grid.low()))) / sizeKW
			*trend += tollTrend * (gradient - *trend)
			*toll = max(0, *toll+pace*(*trend+gradient/10)) // a little of the gradient itself damps swings
		}
	}
}
