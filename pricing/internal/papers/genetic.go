package papers

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
	"offpeak/scheduler"
)

// The genetic algorithm's published parameters.
const (
	generations = 100
	population  = 30
	// mutationChance is for each gene, and mutationReach a share of its range.
	mutationChance = 0.05
	mutationReach  = 0.2
)

type individual struct {
	prices  []float64
	fitness float64
}

type breeder struct {
	problem *grid.Problem
	tariff  tariff.Tariff
	state   *response.State
	random  *rand.Rand
	// best is the plan of the fittest individual so far.
	best        *grid.Plan
	bestFitness float64
}

// GA is the genetic algorithm that was published for time-of-use tariffs. An individual is a
// price for each period, and its fitness is the net revenue of the response to them.
func GA(ctx context.Context, p *grid.Problem, o Options) (*grid.Plan, error) {
	best := newIncumbent(p, o)
	b := breeder{problem: p, tariff: tariff.New(p), state: response.New(p), random: rand.New(rand.NewPCG(o.Seed, 2)), bestFitness: math.Inf(-1)}
	if err := b.state.Earliest(b.tariff.Slots(b.tariff.Base())); err != nil {
		return best.Plan, err
	}
	b.state.GroupWork = response.DefaultGroupWork / 20
	b.state.Soften(b.state.TypicalKW())
	parents := b.generation(ctx, b.randomPrices)
	for i := 0; i < o.count(generations) && ctx.Err() == nil; i++ {
		children := b.generation(ctx, func(held []bool) []float64 { return b.child(parents, held) })
		if ctx.Err() == nil {
			parents = b.survivors(parents, children)
		}
	}
	best.offer(b.best)
	return best.Plan, nil
}

// generation repairs and evaluates new individuals until they make a population.
func (b *breeder) generation(ctx context.Context, draw func(held []bool) []float64) []individual {
	var made []individual
	held := make([]bool, len(b.tariff.Periods))
	for len(made) < population && ctx.Err() == nil {
		clear(held)
		if prices := draw(held); b.tariff.Repair(prices, held) {
			made = append(made, b.evaluate(prices))
		}
	}
	return made
}

// evaluate gives no fitness to prices that miss the margin, or that are too hard to respond to.
func (b *breeder) evaluate(prices []float64) individual {
	b.tariff.LimitRise(prices)
	unfit := individual{prices, math.Inf(-1)}
	b.state.Begin()
	if b.state.Move(b.tariff.Slots(prices), 0) != nil {
		b.state.Undo()
		return unfit
	}
	b.state.SoftValue() // fits the peak by which the next ties are broken
	if b.problem.Margin > 0 && scheduler.Verify(b.problem, b.plan()) != nil {
		return unfit
	}
	fitness := b.state.NetRevenue()
	if fitness > b.bestFitness {
		b.best, b.bestFitness = b.plan(), fitness
	}
	return individual{prices, fitness}
}

func (b *breeder) plan() *grid.Plan {
	plan := b.state.Plan(true)
	scheduler.Score(b.problem, plan)
	return plan
}

func (b *breeder) randomPrices([]bool) []float64 {
	prices := make([]float64, len(b.tariff.Periods))
	for i, period := range b.tariff.Periods {
		prices[i] = period.Low + b.random.Float64()*(period.High-period.Low)
	}
	return prices
}

// child crosses a tournament's winner with a random parent at one point, and mutates the result.
func (b *breeder) child(parents []individual, held []bool) []float64 {
	pick := func() individual { return parents[b.random.IntN(len(parents))] }
	first, second := slices.MaxFunc([]individual{pick(), pick()}, byFitness), pick()
	if b.random.IntN(2) == 0 {
		first, second = second, first
	}
	point := 1
	if genes := len(first.prices); genes > 2 {
		point = 2 + b.random.IntN(genes-2)
	}
	prices := slices.Concat(first.prices[:point], second.prices[point:])
	for i, period := range b.tariff.Periods {
		if b.random.Float64() < mutationChance {
			mutated := prices[i] + (2*b.random.Float64()-1)*mutationReach*(period.High-period.Low)
			prices[i] = min(max(mutated, period.Low), period.High)
			held[i] = prices[i] != mutated
		}
	}
	return prices
}

func byFitness(a, b individual) int { return cmp.Compare(a.fitness, b.fitness) }

// survivors are the fittest so far, and the winners of tournaments between a parent and
// a child. Nobody is chosen twice.
func (b *breeder) survivors(parents, children []individual) []individual {
	var next []individual
	choose := func(i, j int) {
		if children[j].fitness > parents[i].fitness {
			next, children = append(next, children[j]), slices.Delete(children, j, j+1)
		} else {
			next, parents = append(next, parents[i]), slices.Delete(parents, i, i+1)
		}
	}
	fittest := func(group []individual) int {
		top := slices.MaxFunc(group, byFitness).fitness
		return slices.IndexFunc(group, func(one individual) bool { return one.fitness == top })
	}
	choose(fittest(parents), fittest(children))
	for len(next) < population {
		choose(b.random.IntN(len(parents)), b.random.IntN(len(children)))
	}
	return next
}
