package pricing

import (
	"math"

	"offpeak/internal/model/device"
	"offpeak/pricing/internal/flat"
	"offpeak/pricing/internal/program"
	"offpeak/pricing/internal/search"
)

// budget is what auto spends on each of its steps. Zero leaves a step out.
type budget struct {
	// These are in options looked at; 4e8 take very roughly a second. annealWork is for each of two walks.
	breedWork, boundWork, annealWork int64
	// branchWork is in the unit of branch.Tree.
	branchWork      int64
	heuristicEffort float64
	// These are in the unit of mip.Options.
	boxWork, proofWork float64
}

// An effort of 1 on the fast path.
const (
	breedWork       = 2.2e9
	leastBreedWork  = 1e7
	boundShare      = 0.04
	openingShare    = 0.4
	heuristicEffort = 0.01
	boxWork         = 0.25
	proofWork       = 0.3
	branchWork      = 1.9e8
)

// Sizes, in options of all devices after merging. The population's work shrinks below
// smallSize and grows beyond largeSize. HiGHS earns its time only up to boxSize, and on the
// whole program up to proofSize.
const smallSize, largeSize, boxSize, proofSize = 200, 25_000, 2000, 600

// Beyond breedSize, the population's work grows with this power of the size. Most of it is done on samples.
const breedSize, breedGrowth = 45_000, 0.45

// Where a proof is in reach, effort beyond ampleEffort goes into it, at spareWork each.
const ampleEffort, spareWork = 2, 8e8

// An effort of 1 off the fast path. The search is weaker there, so HiGHS gets more work, and
// larger problems, whose sizes are in slots of all windows.
const (
	annealWork       = 4.8e8
	generalBoundWork = 1.2e8
	generalMIPWork   = 1.2
	// leastProofWork settles a tiny problem at any effort.
	leastProofWork                   = 0.15
	generalBoxSize, generalProofSize = 5000, 1500
	// Up to tinySize, a problem with general kinds is likely to be proven with tinyProofWork.
	tinySize, tinyProofWork = 150, 4
)

func newBudget(j *job, effort float64) budget {
	if j.onFastPath() {
		return fastBudget(j.model, effort)
	}
	size := program.WindowSlots(j.problem)
	growth := math.Sqrt(max(1, float64(size)/largeSize)) // each move costs more
	b := budget{
		breedWork:  fastBudget(j.model, effort).breedWork,
		boundWork:  int64(generalBoundWork * effort * growth),
		annealWork: int64(math.Ceil(annealWork * effort * growth)),
	}
	if size <= generalBoxSize {
		b.boxWork = generalMIPWork * effort
	} else if search.CanBreed(j.model) && !device.AllShiftable(j.problem) { // a walk would make only a few moves
		b.boundWork, b.annealWork = b.boundWork+b.annealWork/2, 0
		b.breedWork += b.breedWork / 2
	}
	if size <= generalProofSize {
		b.proofWork = max(generalMIPWork*effort, leastProofWork)
	}
	if size <= tinySize && !device.AllShiftable(j.problem) {
		b.proofWork = max(tinyProofWork*effort, leastProofWork)
	}
	return b
}

func fastBudget(m *flat.Model, fullEffort float64) (b budget) {
	// HiGHS sees more devices than the flat model does, since it merges fewer.
	mipSize, effort := max(m.Options, 4*int64(m.Problem.DeviceCount())), fullEffort
	if mipSize <= proofSize {
		effort = min(effort, ampleEffort)
		b.heuristicEffort = heuristicEffort * effort
		b.proofWork = proofWork * effort
	}
	b.branchWork = int64(branchWork*effort + spareWork*(fullEffort-effort))
	if mipSize <= boxSize {
		b.boxWork = boxWork * effort
	}
	size := float64(m.Options) * math.Sqrt(float64(m.Slots)/24) // more prices need more steps
	factor := min(size*size/(smallSize*smallSize), 1)
	if size > breedSize {
		factor = math.Pow(size/breedSize, breedGrowth)
	}
	// With few slots the outline is soon found, and the gain lies in walks, which look at every option.
	if growth := float64(m.Options) / largeSize; growth > 1 {
		factor = max(factor, min(growth, 2.5*math.Sqrt(growth))*min(1, 24/float64(m.Slots)))
	}
	b.breedWork = int64(max(effort*breedWork*factor, leastBreedWork))
	b.boundWork = int64(boundShare * float64(b.breedWork))
	return b
}
