package search

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"offpeak/internal/model/softpeak"
	"offpeak/pricing/internal/flat"
)

// fade is a setting that changes geometrically as a search goes on.
type fade struct{ first, last float64 }

func (f fade) at(progress float64) float64 { return f.first * math.Pow(f.last/f.first, progress) }

// An outlineWalk's temperature is in all units' stakes, the width of its peak in their mean load,
// and the size of its samples in units.
var outlineHeat, outlineWidth, outlineSample = fade{3e-4, 8e-6}, fade{4, 0.5}, fade{220, 1500}

const (
	// Samples have those sizes at usualOutlineWork. They go with the root of the work, down to leastSample.
	usualOutlineWork, leastSample = 2.75e8, 60
	// A stage has at least stageWork for each option of a sample, which has about sampleOptions.
	leastStages, stageWork, sampleOptions = 12, 300, 20_000
	// sharpenings is how many steps of Sharpen a walk takes in all. More make the prices swing.
	sharpenings = 7
	// The peak's cost is exaggerated until this progress.
	exaggeratedUntil = 0.8
)

// outlining says how to anneal an outline.
type outlining struct {
	shares
	// begin, from 0 to 1, is how much of the cooling is left out.
	begin float64
	blur  fade
	// exaggeration multiplies the peak's cost at first. A valley that is too deep fills in by
	// itself, but deepening one takes many changes at once.
	exaggeration float64
	work         int64
}

// outlineWalk changes the outline of a price curve, and judges it by the blurred response of a
// sample. Each stage draws a new one, and starts from the load of all units, so that the sample
// stands only for how the load changes.
type outlineWalk struct {
	outlining
	sketch      flat.Sketch
	all, sample *blurred
	climber     *climber
	random      *rand.Rand
	stages      int
	// trial has the sample's prices, but for the move that is being tried.
	trial            []float64
	now, temperature float64
	// pastWork is that of earlier stages' samples.
	pastWork int64
}

// annealOutline returns the blurred model as a walk from the given prices leaves it.
func annealOutline(ctx context.Context, sketch flat.Sketch, prices []float64, how outlining, random *rand.Rand) *blurred {
	all := newBlurred(sketch.Model, softpeak.New(make([]float64, sketch.Slots), sketch.PeakCost, sketch.MeanKW))
	all.reset(prices, how.blur.at(how.begin))
	w := &outlineWalk{outlining: how, sketch: sketch, all: all, sample: all, climber: newClimber(sketch.Model), random: random, trial: slices.Clone(prices)}
	w.stages = int(min(max(how.work/(stageWork*min(sketch.Options, sampleOptions)), leastStages), how.mostStages))
	stake := sketch.Stake * float64(sketch.Units())
	anneal(ctx, w, cooling{hot: stake * outlineHeat.at(how.begin), cold: stake * outlineHeat.last, stages: w.stages, work: how.work})
	all.reset(w.trial, all.blur)
	all.peak.SetCost(sketch.PeakCost)
	return all
}

func (w *outlineWalk) cool(temperature, progress float64) {
	progress = w.begin + (1-w.begin)*progress
	w.resample(progress)
	peak := w.all.peak
	peak.SetCost(w.sketch.PeakCost * math.Pow(w.exaggeration, max(0, 1-progress/exaggeratedUntil)))
	w.climber.climb(w.sample, int64(w.climb*float64(w.work))/int64(w.stages))
	copy(w.trial, w.sample.prices)
	peak.Tighten(outlineWidth.at(progress)*w.sketch.MeanKW, sharpenings/float64(w.stages))
	w.temperature, w.now = temperature, w.sample.value()
}

func (w *outlineWalk) resample(progress float64) {
	blur := w.blur.at(progress)
	w.pastWork, w.sample = w.spent()-w.all.work, w.all
	units := max(leastSample, int(outlineSample.at(progress)*math.Sqrt(float64(w.work)/usualOutlineWork)))
	if units < 2*w.sketch.Units() { // else it would leave out little
		w.sample = newBlurred(w.sketch.Sample(units, w.random.Float64()), w.all.peak)
		w.sample.reset(w.trial, blur)
	}
	w.all.reset(w.trial, blur)
}

func (w *outlineWalk) spent() int64 {
	if w.sample == w.all {
		return w.pastWork + w.all.work
	}
	return w.pastWork + w.all.work + w.sample.work
}

func (w *outlineWalk) move() {
	w.sample.reshape(w.trial, w.random)
	if next := w.sample.try(w.trial); accepts(next-w.now, w.temperature, w.random) {
		w.now = next
		return
	}
	w.sample.undo()
	copy(w.trial, w.sample.prices)
}
