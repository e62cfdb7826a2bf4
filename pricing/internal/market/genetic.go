package market

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/grid"
	"offpeak/internal/model/response"
	"offpeak/internal/model/tariff"
)

// The genetic algorithm's published parameters.
const (
	// Generations is the length of a run.
	Generations = 100
	population  = 30
	// mutationChance is for each gene, and mutationReach a share of its range.
	mutationChance = 0.05
	mutationReach  = 0.2
)

// individual is a price for each period, and the net revenue of the response to them.
type individual struct {
	prices  []float64
	fitness float64
}

type breeder struct {
	tariff tariff.Tariff
	state  *response.State
	random *rand.Rand
	elite  individual
	best   *grid.Plan
}

// Evolve runs the genetic algorithm, and returns the plan of its fittest individual, or
// nil if ctx ends before the first. The problem must have no competitor_rise.
func Evolve(ctx context.Context, p *grid.Problem, seed uint64, generations int) (*grid.Plan, error) {
	b := breeder{tariff: tariff.New(p), state: response.New(p), random: rand.New(rand.NewPCG(seed, 2))}
	b.elite.fitness = math.Inf(-1)
	if err := b.state.Earliest(b.tariff.Slots(b.tariff.Base())); err != nil {
		return nil, err
	}
	b.state.GroupWork = response.DefaultGroupWork / 20
	b.state.Soften(b.state.TypicalKW())
	parents := b.litter(ctx, b.founder)
	for i := 0; i < generations && ctx.Err() == nil; i++ {
		children := b.litter(ctx, func(held []bool) []float64 { return b.child(parents, held) })
		if ctx.Err() == nil {
			parents = b.survivors(parents, children)
		}
	}
	return b.best, nil
}

// litter repairs and evaluates new individuals until they make a population.
func (b *breeder) litter(ctx context.Context, conceive func(held []bool) []float64) []individual {
	var born []individual
	held := make([]bool, len(b.tariff.Periods))
	for len(born) < population && ctx.Err() == nil {
		clear(held)
		if prices := conceive(held); b.tariff.Repair(prices, held) {
			born = append(born, b.evaluate(prices))
		}
	}
	return born
}

func (b *breeder) evaluate(prices []float64) individual {
	b.state.Begin()
	if b.state.Move(b.tariff.Slots(prices), 0) != nil {
		b.state.Undo()
		return individual{prices, math.Inf(-1)}
	}
	b.state.SoftValue() // fits the peak by which the next ties are broken
	born := individual{prices, b.state.NetRevenue()}
	if born.fitness > b.elite.fitness {
		b.elite, b.best = born, b.state.Plan(true)
	}
	return born
}

func (b *breeder) founder([]bool) []float64 {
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
