package device

import (
	"cmp"
	"runtime"
	"sync"

	"offpeak/grid"
)

// InParts has visit work on the households from first to end-1, for parts that together are all of
// them. It returns the error of the first part that has one. Where a household may need the solver,
// there is a part for each core, and they run at once.
func InParts(p *grid.Problem, visit func(first, end int) error) error {
	count := len(p.Households)
	if count < 2 || AllShiftable(p) {
		return visit(0, count)
	}
	errs := make([]error, min(runtime.GOMAXPROCS(0), count))
	var group sync.WaitGroup
	for i := range errs {
		group.Go(func() { errs[i] = visit(i*count/len(errs), (i+1)*count/len(errs)) })
	}
	group.Wait()
	return cmp.Or(errs...)
}
