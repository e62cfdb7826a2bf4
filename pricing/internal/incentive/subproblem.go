package incentive

import (
	"context"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"offpeak/grid"
	"offpeak/internal/model/device"
	"offpeak/mip"
	"offpeak/pricing/internal/program"
)

const (
	// centralGap is what the centralized method takes for optimal, relative to the cost.
	// Flattening with non-preemptive devices is a packing problem, whose last digits take for ever.
	centralGap = 1e-6
	clusterGap = 1e-4
	// clusterWork is the work per household of a cluster.
	clusterWork = 0.01
	// linearWork per household is about three times what a cluster with stores takes once its whole
	// choices are held. Branching finds nothing with less than worthBranching times that program's work.
	linearWork, worthBranching = 0.1, 4
	// prepareEffort is that of coordinating one cluster.
	prepareEffort = 0.1
	// readingTime is what a search that was cut off may still spend on exact runs.
	readingTime = time.Second
	// maxOptions keeps the centralized program within the solver's memory.
	maxOptions = 1_000_000
)

// subproblem is the second phase for some of the households, beside a load that stays.
type subproblem struct {
	mip.Model
	blocks [][]program.Block
	// unitMoney is the cost that counts as 1 in the objective.
	unitMoney float64
	// general says that some device is of a general kind, whose energy is not fixed.
	general bool
}

func (m *Market) newSubproblem(members []int, restKW []float64) (*subproblem, error) {
	p, hours := m.problem, m.problem.Hours()
	g := &subproblem{unitMoney: program.PriceUnit(p) * m.deviceKW * hours}
	loadKW, meanKW := make([]mip.Expr, p.Slots), mip.Expr{Const: mean(restKW)}
	for _, i := range members {
		h := &p.Households[i]
		g.general = g.general || device.AnyGeneral(h.Devices)
		var blocks []program.Block
		var discomfort mip.Expr
		ownKW := make([]mip.Expr, p.Slots)
		for j := range h.Devices {
			d := &h.Devices[j]
			b, err := program.AddFree(&g.Model, d, hours)
			if err != nil {
				return nil, err
			}
			for k, kw := range b.Usage().Power {
				ownKW[d.From+k].Add(1, kw)
				if device.General(d) {
					meanKW.Add(1/float64(p.Slots), kw)
				}
			}
			if !device.General(d) {
				meanKW.Const += d.Energy(hours) / hours / float64(p.Slots)
			}
			discomfort.Add(1, b.Usage().Inconvenience)
			discomfort.Const -= device.Unavoidable(d, hours)
			blocks = append(blocks, b)
		}
		for t, kw := range ownKW {
			loadKW[t].Add(1, kw)
		}
		for t, floorKW := range device.FloorKW(p, h) {
			g.Limit(floorKW, ownKW[t], mip.Inf)
		}
		g.blocks = append(g.blocks, blocks)
		g.limit(discomfort, p.DiscomfortLimit(h))
	}
	if g.general { // one variable keeps the rows below short
		alias := mip.Sum(g.Continuous(-mip.Inf, mip.Inf, 0).Times(m.deviceKW))
		g.Limit(0, alias.Plus(-1, meanKW), 0)
		meanKW = alias
	}
	peak := g.Continuous(0, mip.Inf, p.PeakCost*m.deviceKW/g.unitMoney)
	perDeviation := p.Incentives.VariabilityCost * hours * m.deviceKW / g.unitMoney
	for t, kw := range loadKW {
		g.AddObjective(hours*m.unitCost[t]/g.unitMoney, kw)
		above, below := g.Continuous(0, mip.Inf, perDeviation), g.Continuous(0, mip.Inf, perDeviation)
		deviation := mip.Expr{}.Plus(1/m.deviceKW, mip.Expr{Const: restKW[t]}.Plus(-1, meanKW).Plus(1, kw))
		g.Limit(0, deviation.With(above.Times(-1), below.Times(1)), 0)
		g.Limit(0, mip.Sum(peak.Times(1), above.Times(-1), below.Times(1)).Plus(-1/m.deviceKW, meanKW), mip.Inf)
	}
	return g, nil
}

// limit adds a household's discomfort limit, scaled so that the solver's tolerance is within the verifier's.
func (g *subproblem) limit(discomfort mip.Expr, limit float64) {
	scale := 0.0
	for _, term := range discomfort.Terms {
		scale = max(scale, term.Coef/100)
	}
	if scale > 0 && !math.IsInf(limit, 1) {
		g.Limit(-mip.Inf, mip.Expr{}.Plus(1/scale, discomfort), limit/scale+1e-9)
	}
}

// replan solves the subproblem from the members' runs in all, and replaces them with what it
// finds. The result's bound is in money.
func (m *Market) replan(ctx context.Context, all runs, members []int, restKW []float64, options mip.Options) (mip.Result, error) {
	g, err := m.newSubproblem(members, restKW)
	if err != nil {
		return mip.Result{Bound: math.Inf(-1)}, err
	}
	options.Start = map[mip.Var]float64{}
	for n, i := range members {
		for j, b := range g.blocks[n] {
			b.Hint(options.Start, &all[i][j], nil)
		}
	}
	var solved mip.Result
	if g.general {
		solved, err = g.solveGenerally(ctx, options)
	} else {
		solved, err = mip.Solve(ctx, &g.Model, options)
	}
	for n := 0; n < len(members) && solved.Values != nil; n++ {
		household := make([]grid.Run, len(g.blocks[n]))
		for j, b := range g.blocks[n] {
			household[j] = b.Run(solved.Values)
		}
		if i := members[n]; m.comfortable(i, household) {
			all[i] = household
		}
	}
	solved.Bound *= g.unitMoney
	return solved, err
}

// solveGenerally first holds the whole choices of the start, since with stores most of the gain is in
// that linear program. It goes on to the whole program if the work is enough for that to pay.
func (g *subproblem) solveGenerally(ctx context.Context, options mip.Options) (mip.Result, error) {
	linear := mip.Options{Relax: true}
	if options.Work > 0 {
		linear.Work = options.Work + linearWork*float64(len(g.blocks))
	}
	held, err := mip.Solve(ctx, g.Held(options.Start), linear)
	held.Bound = math.Inf(-1)
	if held.Status != mip.Optimal {
		held.Values = nil
	}
	if err != nil || options.Work > 0 && options.Work < worthBranching*held.Work {
		return held, err
	}
	for v, value := range held.Values {
		options.Start[mip.Var(v)] = value
	}
	solved, err := mip.Solve(ctx, &g.Model, options)
	values := held.Values
	if err == nil && solved.Values != nil && (values == nil || solved.Objective < held.Objective) {
		// A mixed-integer solution keeps its rows too loosely for the verifier.
		var exact mip.Result
		if ctx.Err() != nil {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeout(context.WithoutCancel(ctx), readingTime)
			defer cancel()
		}
		exact, err = mip.Solve(ctx, g.Fixed(solved.Values), linear)
		if exact.Status == mip.Optimal {
			values = exact.Values
		}
	}
	solved.Values, solved.Work = values, solved.Work+2*held.Work
	return solved, err
}

// comfortable guards against a limit that the solver kept only by its tolerance for whole numbers.
func (m *Market) comfortable(i int, household []grid.Run) bool {
	inconvenience := 0.0
	for j := range household {
		inconvenience += device.Inconvenience(&m.problem.Households[i].Devices[j], &household[j], m.problem.Hours())
	}
	return inconvenience <= m.bearable[i]
}

func (m *Market) everyone() []int {
	members := make([]int, len(m.problem.Households))
	for i := range members {
		members[i] = i
	}
	return members
}

// Centralized solves the program for all households at once, from a plan to start with.
// It returns the best plan that it has when the work or ctx ends, and a bound on net
// revenue. Zero work means until the optimum is proven.
func (m *Market) Centralized(ctx context.Context, start *grid.Plan, work float64) (*grid.Plan, float64, error) {
	if program.WindowSlots(m.problem) > maxOptions {
		return start, math.Inf(1), program.ErrTooLarge
	}
	all := runsOf(start)
	solved, err := m.replan(ctx, all, m.everyone(), m.fixedKW, mip.Options{Work: work, Gap: centralGap})
	return m.plan(all), m.worth - solved.Bound, err
}

// Decentralized is the paper's heuristic DH. It solves the program for each cluster of
// households as if they were alone with their share of the fixed load, and joins the results.
func (m *Market) Decentralized(ctx context.Context, effort float64) (*grid.Plan, error) {
	all := runsOf(m.first)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for members := range slices.Chunk(m.everyone(), m.clusterSize()) {
		if ctx.Err() != nil {
			break
		}
		group.Go(func() error {
			shareKW := slices.Clone(m.fixedKW)
			for t := range shareKW {
				shareKW[t] *= float64(len(members)) / float64(len(all))
			}
			m.prepare(ctx, all, members, shareKW)
			work := clusterWork * effort * float64(max(len(members), defaultClusterSize))
			_, err := m.replan(ctx, all, members, shareKW, mip.Options{Work: work, Gap: clusterGap})
			return err
		})
	}
	err := group.Wait()
	return m.plan(all), err
}

// prepare gives a cluster that has a general kind a better start than the first phase, by coordinating
// it alone. The solver will seldom have the work to move its cycles. Members follow each other.
func (m *Market) prepare(ctx context.Context, all runs, members []int, restKW []float64) {
	from, to := members[0], members[0]+len(members)
	p := *m.problem
	p.Households = p.Households[from:to]
	if device.AllShiftable(&p) {
		return
	}
	alone := *m
	alone.problem, alone.first = &p, &grid.Plan{Households: m.first.Households[from:to]}
	alone.bearable, alone.fixedKW = m.bearable[from:to], restKW
	plan, _ := alone.Coordinate(ctx, 0, prepareEffort)
	copy(all[from:to], runsOf(plan))
}
