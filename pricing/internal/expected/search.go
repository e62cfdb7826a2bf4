package expected

import (
	"context"
	"math"
	"slices"
	"sync"

	"offpeak/grid"
)

const (
	// At effort 1 the search judges so many curves, or fewer if that is more devices' responses
	// than this. Both grow with the root of the effort, since even a low one needs hundreds.
	triesAtFullEffort, workAtFullEffort = 1500, 6e6
	// What a corner costs, and what a step may lose at first, as shares of the base case's peak cost.
	cornerShare, slackShare = 5e-4, 5e-4
)

// batch is how many curves are judged at once. It is fixed, so that the number of cores
// makes no difference to the result.
const batch = 4

type candidate struct {
	prices []float64
	score  float64
}

type search struct {
	*mover
	judges [batch]*judge
	// cornerCost keeps the search from notches that only suit the devices of past days.
	cornerCost float64
}

// Search returns the best prices that it finds for a folded problem, starting from the given
// curves and from plain ramps. When ctx ends, that is the best so far.
func Search(ctx context.Context, p *grid.Problem, starts []grid.Series, seed uint64, effort float64) []float64 {
	s := &search{mover: newMover(p, seed)}
	for i := range s.judges {
		s.judges[i] = newJudge(p)
	}
	devices := p.DeviceCount()
	for _, day := range p.Expected {
		for range day.Devices() {
			devices++
		}
	}
	tries := int(math.Sqrt(effort) * min(triesAtFullEffort, workAtFullEffort/float64(devices)))

	ceiling := p.PriceMax.Expand(p.Slots)
	base := s.judges[0].play(ceiling, false)
	s.cornerCost = cornerShare * p.PeakCost * base.PeakKW
	curves := [][]float64{ceiling}
	for _, prices := range starts {
		curves = append(curves, s.clamp(prices.Expand(p.Slots)))
	}
	curves = append(curves, s.ramps(ceiling, tries/8)...)
	best := s.best(ctx, curves)
	current := best
	for done := len(curves); done < tries && ctx.Err() == nil; done += batch {
		curves = curves[:0]
		for range batch {
			curves = append(curves, s.neighbour(current.prices))
		}
		slack := slackShare * p.PeakCost * base.PeakKW * (1 - float64(done)/float64(tries)) * s.ExpFloat64()
		if next := s.best(ctx, curves); next.score > current.score-slack {
			current = next
		}
		if current.score > best.score {
			best = current
		}
	}
	return best.prices
}

// ramps returns about n curves of one long ramp each, which begin at all times of the day.
func (s *search) ramps(ceiling []float64, n int) (curves [][]float64) {
	daySlots := min(s.Slots, int(24/s.Hours()))
	for i := range n {
		from, length := i*daySlots/n, int((6+14*s.Float64())/s.Hours())
		prices := slices.Clone(ceiling)
		s.cut(prices, from, from+length, 0, s.slope())
		curves = append(curves, s.clamp(prices))
	}
	return curves
}

// best judges curves, and returns the first of the best.
func (s *search) best(ctx context.Context, curves [][]float64) candidate {
	scores := slices.Repeat([]float64{math.Inf(-1)}, len(curves))
	var group sync.WaitGroup
	for first, j := range s.judges {
		group.Go(func() {
			for i := first; i < len(curves) && (i < batch || ctx.Err() == nil); i += batch {
				scores[i] = j.play(curves[i], true).NetRevenue - s.cornerCost*float64(len(s.corners(curves[i])))
			}
		})
	}
	group.Wait()
	i := slices.Index(scores, slices.Max(scores))
	return candidate{curves[i], scores[i]}
}
