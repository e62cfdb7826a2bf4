// Package closing lets a study limit and watch the MIP that ends the methods ph, psh and mip.
// Its settings travel in the context, as httptrace's do, to keep them out of pricing's exports.
package closing

import (
	"context"

	"offpeak/grid"
)

// Step steers the closing MIP. The zero value leaves it as it is.
type Step struct {
	// Work replaces the limit that the effort gives. A unit is very roughly a second.
	Work float64
	// Before, if set, is called with the plan that the MIP starts from. It must not change the plan.
	Before func(*grid.Plan)
}

type key struct{}

// With returns a context under which pricing.Solve follows the step.
func With(ctx context.Context, step Step) context.Context {
	return context.WithValue(ctx, key{}, step)
}

// From returns the step that With has set, or the zero one.
func From(ctx context.Context) Step {
	step, _ := ctx.Value(key{}).(Step)
	return step
}
