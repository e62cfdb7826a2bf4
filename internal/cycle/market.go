package cycle

import "offpeak/grid"

// Market holds a site's terms beyond a free price per slot.
type Market struct{}

// validate checks the terms against the rest of a valid site.
func (Market) validate(Site) error { return nil }

// apply adds the terms to the problem that was built from in.
func (Market) apply(*grid.Problem, *Inputs) error { return nil }
