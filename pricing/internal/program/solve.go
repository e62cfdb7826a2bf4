package program

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"time"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/internal/model/response"
	"offpeak/mip"
	"offpeak/scheduler"
)

const (
	// readingTime is what a search that was cut off may still spend on exact prices for its runs.
	readingTime = 100 * time.Millisecond
	// samples is how many random prices give shared groups their first rival schedules.
	samples = 60
)

// Options narrow and limit a search of the single-level program. The zero value
// searches everything until the optimum is proven.
type Options struct {
	// Low and High, by slot, are a box for the prices, cut to the problem's limits. Nil means those limits.
	Low, High []float64
	// Work and Prove are those of mip.Options.
	Work  float64
	Prove bool
	Seed  uint64
	// PeakKW, if set, is the most that the peak may be. The incumbent is then neither
	// a start nor a cut-off, and the result may be worse.
	PeakKW *float64

	// knownStarts confines devices that share room to the starts that they were seen to take.
	// The bound then proves nothing.
	knownStarts bool
}

// limits returns the box's limits on a period's price.
func (o *Options) limits(period grid.Period) (low, high float64) {
	low, high = period.Low, period.High
	if o.High != nil {
		high = max(low, min(high, o.High[period.From]))
	}
	if o.Low != nil {
		low = min(high, max(low, o.Low[period.From]))
	}
	return low, high
}

// Result is the outcome of a search.
type Result struct {
	// Plan is verified and scored. It is the incumbent itself if nothing better was found.
	Plan *grid.Plan
	// Bound is a proven limit on the net revenue within the box; infinite if none is known.
	Bound float64
	// Work is the work spent, in the unit of mip.Options.
	Work float64
}

// solver is one search of the single-level program.
type solver struct {
	Result
	problem *grid.Problem
	options Options
	state   *response.State
	// toBeat is the net revenue above which a plan is wanted.
	toBeat float64
}

// Solve searches the single-level program, starting from a verified and scored incumbent,
// which it does not change. When ctx ends it returns the best so far, and no error.
func Solve(ctx context.Context, p *grid.Problem, incumbent *grid.Plan, o Options) (Result, error) {
	s := solver{Result: Result{Bound: math.Inf(1)}, problem: p, options: o, state: response.New(p)}
	s.keep(incumbent)
	if o.PeakKW != nil {
		s.toBeat = math.Inf(-1)
	}
	program, err := newSingleLevel(ctx, p, s.state, o, s.knownPlans(ctx))
	if err != nil {
		return s.Result, unlessEnded(ctx, err)
	}
	s.Work += program.slackWork
	if o.PeakKW != nil {
		program.limitPeak(*o.PeakKW)
	}
	again, err := s.solve(ctx, program)
	for again && s.workLeft() > 0 && ctx.Err() == nil {
		s.options.Seed++
		again, err = s.solve(ctx, program)
	}
	return s.Result, err
}

func unlessEnded(ctx context.Context, err error) error {
	if ctx.Err() == nil {
		return err
	}
	return nil
}

func (s *solver) workLeft() float64 { return cmp.Or(s.options.Work, math.Inf(1)) - s.Work }

func (s *solver) keep(plan *grid.Plan) {
	s.Plan, s.toBeat = plan, plan.NetRevenue+1e-9*math.Abs(plan.NetRevenue)
}

// knownPlans returns the incumbent and, if any group needs rivals, responses to random prices in the box.
func (s *solver) knownPlans(ctx context.Context) []*grid.Plan {
	p, plans := s.problem, []*grid.Plan{s.Plan}
	if s.state.Groups() == p.DeviceCount() && device.AllShiftable(p) {
		return plans
	}
	random, periods, prices := rand.New(rand.NewPCG(s.options.Seed, 3)), p.Periods(), make([]float64, p.Slots)
	s.state.GroupWork = response.DefaultGroupWork / 100 // a sample that takes long can be left out
	workLimit := int(min(s.workLeft()/5, 1) * response.OptionsPerWork)
	for i := 0; i < samples && s.state.Work() < workLimit && ctx.Err() == nil; i++ {
		for _, period := range periods {
			low, price := s.options.limits(period)
			if random.IntN(samples) <= i { // later samples discount more periods
				price -= random.Float64() * (price - low)
			}
			for t := period.From; t < period.To; t++ {
				prices[t] = price
			}
		}
		if s.state.Earliest(prices) == nil {
			plans = append(plans, s.state.Plan(false))
		}
	}
	s.state.GroupWork = response.DefaultGroupWork
	s.Work = min(float64(s.state.Work())/response.OptionsPerWork, s.workLeft()/2)
	return plans
}

// solve runs the solver once. It reports whether households would not follow the solution,
// and the program now has rows that say so.
func (s *solver) solve(ctx context.Context, program *singleLevel) (again bool, err error) {
	o, unitMoney := s.options, program.unitMoney()
	options := mip.Options{Prove: o.Prove, Seed: int(o.Seed)}
	if o.Work > 0 {
		options.Work = max(s.workLeft(), device.HandoverWork) // zero would be no limit
	}
	if o.PeakKW == nil {
		value := s.Plan.NetRevenue / unitMoney
		options.Start, options.Cutoff = program.hint(s.Plan), new(value-1e-7*(1+math.Abs(value)))
	}
	solved, err := mip.Solve(ctx, &program.Model, options)
	if err != nil {
		return false, err
	}
	_, _, coefficients := program.Size()
	s.Work += solved.Work + device.HandoverWork + 1e-6*float64(coefficients)
	if !program.unproven {
		s.Bound = min(s.Bound, solved.Bound*unitMoney)
	}
	if solved.Values == nil || solved.Objective*unitMoney <= s.toBeat {
		return false, nil
	}
	if ctx.Err() != nil {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), readingTime)
		defer cancel()
	}
	plan, verified, err := program.read(ctx, solved.Values)
	if verified {
		s.offer(program, plan)
	}
	if verified || err != nil {
		return false, err
	}
	return s.correct(program, plan)
}

// correct takes the households' true response to a plan that they would not follow, and
// reports whether that gives the program a new rival schedule.
func (s *solver) correct(program *singleLevel, plan *grid.Plan) (again bool, err error) {
	if err := s.state.Adopt(plan); err != nil {
		return false, err
	}
	followed, _ := s.state.BreakTies(response.OptionsPerWork / 200) // a best response even after an error
	scheduler.Score(s.problem, followed)
	if scheduler.Verify(s.problem, followed) == nil {
		s.offer(program, followed)
	}
	for _, g := range program.groups {
		again = program.addRival(g, program.supply, followed) || again
	}
	return again, nil
}

// offer keeps a verified plan if it is wanted.
func (s *solver) offer(program *singleLevel, plan *grid.Plan) {
	limitKW := s.options.PeakKW
	if plan.NetRevenue > s.toBeat && (limitKW == nil || plan.PeakKW <= *limitKW+1e-4*program.unitKW) {
		s.keep(plan)
	}
}
