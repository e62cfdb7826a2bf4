package pricing

import (
	"context"

	"offpeak/grid"
	"offpeak/pricing/internal/search"
)

// firstBoundWork takes some hundredths of a second.
const firstBoundWork = 1e7

// firstBound is the bound that a plan has even if its method is cut off at once.
func firstBound(p *grid.Problem) float64 {
	return search.NewModel(p).Bound(context.Background(), firstBoundWork)
}
