package market

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/contracted"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
	"offpeak/mip"
	"offpeak/pricing/internal/program"
	"offpeak/scheduler"
)

// samples is how many random prices give coupled groups their first rival schedules.
const samples = 60

// Result is the outcome of a search of the single-level program.
type Result struct {
	// Plan is verified and scored. It is the incumbent itself if nothing better was found.
	Plan *grid.Plan
	// Bound is a proven limit on net revenue; infinite if none is known.
	Bound float64
}

// Exact solves the single-level program, from a verified and scored incumbent. Zero work
// means until the optimum is proven. When ctx ends it returns the best so far.
func Exact(ctx context.Context, p *grid.Problem, incumbent *grid.Plan, seed uint64, work float64) (Result, error) {
	s := newBoxSolver(p, incumbent, seed, work)
	low, high := make([]float64, len(s.tariff.Periods)), make([]float64, len(s.tariff.Periods))
	for i, period := range s.tariff.Periods {
		low[i], high[i] = period.Low, period.High
	}
	bound, err := s.solve(ctx, low, high, s.work, false)
	return Result{s.best, bound}, err
}

// Polish solves the program in small boxes around the best plan until the work is spent.
func Polish(ctx context.Context, p *grid.Problem, incumbent *grid.Plan, seed uint64, work float64) (*grid.Plan, error) {
	s := newBoxSolver(p, incumbent, seed, work)
	// A step that moves a typical device by one slot.
	radius := p.PriceScale() / 1000
	if delays := delayCosts(p); len(delays) > 0 {
		radius = max(radius, delays[len(delays)/2]*p.Hours()/4)
	}
	for round := 0; s.work > 0 && ctx.Err() == nil; round++ {
		// Boxes take turns: every price a little, then a few neighbouring prices far.
		prices, before := s.tariff.Gather(s.best.Prices), s.work
		low, high := slices.Clone(prices), slices.Clone(prices)
		centre := s.random.IntN(len(prices))
		for i, period := range s.tariff.Periods {
			reach := radius
			if round%2 == 1 && max(i-centre, centre-i) <= 2 {
				reach *= 10
			} else if round%2 == 1 {
				reach /= 4
			}
			low[i], high[i] = max(period.Low, prices[i]-reach), min(period.High, prices[i]+reach)
		}
		_, err := s.solve(ctx, low, high, min(s.work, work/3), true)
		if TooHard(err) {
			break
		} else if err != nil {
			return s.best, err
		}
		if s.work -= work / 40; before-s.work < work/8 {
			radius *= 2
		} else {
			radius /= 2
		}
	}
	return s.best, nil
}

// TooHard reports whether an error only says that the program, or a household's response
// to a solution, is beyond reach.
func TooHard(err error) bool {
	return errors.Is(err, program.ErrTooLarge) || errors.Is(err, contracted.ErrTooMany)
}

// delayCosts returns those of all devices, in order.
func delayCosts(p *grid.Problem) []float64 {
	var costs []float64
	for _, h := range p.Households {
		for _, d := range h.Devices {
			costs = append(costs, d.DelayCost)
		}
	}
	slices.Sort(costs)
	return costs
}

type boxSolver struct {
	problem *grid.Problem
	tariff  tariff.Tariff
	state   *response.State
	random  *rand.Rand
	best    *grid.Plan
	work    float64 // what is left
}

func newBoxSolver(p *grid.Problem, incumbent *grid.Plan, seed uint64, work float64) *boxSolver {
	if work == 0 {
		work = math.Inf(1)
	}
	return &boxSolver{p, tariff.New(p), response.New(p), rand.New(rand.NewPCG(seed, 3)), incumbent, work}
}

// solve searches a box with at most the given work, and returns a bound for it, unless
// the coupled groups are confined to the starts that they were seen to take.
func (s *boxSolver) solve(ctx context.Context, low, high []float64, work float64, confine bool) (float64, error) {
	bound := math.Inf(1)
	m, err := newModel(ctx, s.problem, s.state, low, high, s.sample(ctx, low, high), confine)
	for ; err == nil && work > 0 && ctx.Err() == nil; work, s.work = work-modelWork(m), s.work-modelWork(m) {
		value := s.best.NetRevenue / m.unitMoney()
		options := mip.Options{Cutoff: new(value + 1e-7*math.Abs(value)), Seed: s.random.IntN(1 << 20)}
		if !math.IsInf(work, 1) {
			options.Work = work
		}
		var solved mip.Result
		if solved, err = mip.Solve(ctx, &m.Model, options); err != nil {
			break
		}
		work, s.work = work-solved.Work, s.work-solved.Work
		bound = min(bound, solved.Bound*m.unitMoney())
		if solved.Values == nil || solved.Objective <= value {
			break
		}
		var again bool
		if again, err = s.harvest(ctx, m, solved.Values); !again {
			break
		}
	}
	return bound, err
}

// modelWork is what it takes to hand a model to the solver and to read a solution back.
func modelWork(m *model) float64 {
	_, _, coefficients := m.Size()
	return 0.003 + 1e-6*float64(coefficients)
}

// sample returns the best plan and, if any group needs rivals, responses to random prices in the box.
func (s *boxSolver) sample(ctx context.Context, low, high []float64) []*grid.Plan {
	plans, before := []*grid.Plan{s.best}, s.state.Work()
	prices := make([]float64, len(low))
	s.state.GroupWork = searchGroupWork
	defer func() { s.state.GroupWork = response.DefaultGroupWork }()
	limit := before + int(min(s.work/10, 1)*stepsPerWork)
	for i := 0; i < samples && s.state.Groups() < s.problem.DeviceCount() && s.state.Work() < limit && ctx.Err() == nil; i++ {
		for k := range prices {
			if prices[k] = high[k]; s.random.IntN(samples) <= i {
				prices[k] -= s.random.Float64() * (high[k] - low[k])
			}
		}
		if s.state.Earliest(s.tariff.Slots(prices)) == nil {
			plans = append(plans, s.state.Plan(false))
		}
	}
	s.work -= float64(s.state.Work()-before) / stepsPerWork
	return plans
}

// harvest keeps what is best of a solution. It reports whether households would not
// follow the solution, and the model now has rows that say so.
func (s *boxSolver) harvest(ctx context.Context, m *model, values []float64) (again bool, err error) {
	// With the whole numbers fixed, prices are exact and not merely within big-M tolerances.
	exact, err := mip.Solve(ctx, m.Fixed(values), mip.Options{Relax: true})
	if exact.Status == mip.Optimal {
		values = exact.Values
	}
	plan := m.plan(values)
	if s.offer(plan) || err != nil {
		return false, err
	}
	if err := s.state.Adopt(plan); err != nil {
		return false, err
	}
	followed, _ := s.state.BreakTies(stepsPerWork / 200) // a best response even after an error
	s.offer(better(s.problem, followed))
	for _, g := range m.groups {
		again = m.addRival(g, followed) || again
	}
	return again, nil
}

// offer keeps a scored plan if it is the best, and reports whether it passes the verifier.
func (s *boxSolver) offer(plan *grid.Plan) bool {
	valid := scheduler.Verify(s.problem, plan) == nil
	if valid && plan.NetRevenue > s.best.NetRevenue {
		s.best = plan
	}
	return valid
}
