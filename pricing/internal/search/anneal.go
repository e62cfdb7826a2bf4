package search

import (
	"context"
	"math"
	"math/rand/v2"
)

// A walk makes random moves through the prices. It accepts a loss the more readily, the
// higher its temperature.
type walk interface {
	// cool sets the temperature, in money, and all else that follows the progress from 0 to 1.
	cool(temperature, progress float64)
	// move tries one move, and keeps or undoes it.
	move()
	// spent returns the work done so far, in options looked at.
	spent() int64
}

// cooling is the schedule of one run of annealing.
type cooling struct {
	// hot and cold are the first and the last temperature.
	hot, cold float64
	// stages is how often the temperature falls. Zero means before every move.
	stages int
	// holdHot has the first stage at hot itself, rather than one step below it.
	holdHot bool
	// work is the walk's whole budget, and reserve the share of it that the cooling leaves over.
	work    int64
	reserve float64
}

// anneal takes a walk through a cooling, in which the temperature falls geometrically.
func anneal(ctx context.Context, w walk, c cooling) {
	coolTo := func(progress float64) {
		temperature := 0.0
		if c.hot > 0 {
			temperature = c.hot * math.Pow(c.cold/c.hot, progress)
		}
		w.cool(temperature, progress)
	}
	for c.stages == 0 && w.spent() < c.work && ctx.Err() == nil {
		coolTo(float64(w.spent()) / float64(c.work))
		w.move()
	}
	for stage := 0; stage < c.stages && ctx.Err() == nil; stage++ {
		done := float64(stage+1) / float64(c.stages)
		if c.holdHot {
			coolTo(float64(stage) / float64(c.stages-1))
		} else {
			coolTo(done)
		}
		walkUntil(ctx, w, done*(1-c.reserve)*float64(c.work))
	}
}

// walkUntil moves at the present temperature until the walk has spent the given work in all.
func walkUntil(ctx context.Context, w walk, work float64) {
	for float64(w.spent()) < work && ctx.Err() == nil {
		w.move()
	}
}

// accepts is the Metropolis rule: it takes every gain, and a loss by chance.
func accepts(gain, temperature float64, random *rand.Rand) bool {
	return gain >= -temperature*random.ExpFloat64()
}
