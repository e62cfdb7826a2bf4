package program

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
)

// Polish solves the single-level program in small boxes round the best prices until the work is
// spent. Its result is as for Solve. Boxes grow while they are easy, and shrink when they are not.
func Polish(ctx context.Context, p *grid.Problem, incumbent *grid.Plan, seed uint64, work float64) (*grid.Plan, error) {
	best, periods, radius := incumbent, p.Periods(), firstRadius(p)
	random := rand.New(rand.NewPCG(seed, 4))
	for round, left := 0, work; left > 0 && ctx.Err() == nil; round++ {
		o := Options{Low: slices.Clone(best.Prices), High: slices.Clone(best.Prices), Work: min(left, work/3), Seed: random.Uint64(), knownStarts: true}
		// Boxes take turns: every price a little, then a few neighbouring prices far.
		centre := random.IntN(len(periods))
		for i, period := range periods {
			reach := radius
			if round%2 == 1 && max(i-centre, centre-i) <= 2 {
				reach *= 10
			} else if round%2 == 1 {
				reach /= 4
			}
			o.Low[period.From] -= reach
			o.High[period.From] += reach
		}
		solved, err := Solve(ctx, p, best, o)
		best = solved.Plan
		if err != nil {
			return best, UnlessTooHard(err)
		}
		spent := solved.Work + work/40 // so that trivial boxes end too
		left -= spent
		if spent < work/8 {
			radius *= 2
		} else {
			radius /= 2
		}
	}
	return best, nil
}

// firstRadius is a quarter of the discount that moves a typical device by one slot.
func firstRadius(p *grid.Problem) float64 {
	var delayCosts []float64
	for _, h := range p.Households {
		for _, d := range h.Devices {
			delayCosts = append(delayCosts, d.DelayCost)
		}
	}
	radius := p.PriceScale() / 1000
	if len(delayCosts) > 0 {
		slices.Sort(delayCosts)
		radius = max(radius, delayCosts[len(delayCosts)/2]*p.Hours()/4)
	}
	return radius
}

// UnlessTooHard returns err, unless that only says that the program, or a household's
// response to a solution, is beyond reach.
func UnlessTooHard(err error) error {
	if errors.Is(err, ErrTooLarge) || errors.Is(err, response.ErrTooMany) || errors.Is(err, device.ErrTooHard) {
		return nil
	}
	return err
}
