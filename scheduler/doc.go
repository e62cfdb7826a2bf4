// Package scheduler is the households' side of the model: their best response to
// prices, the provider's choice among equally cheap responses, and the verifier.
//
// A device's options are its starts if it is non-preemptive, and the slots of its window
// if it is preemptive. Each option has a unit cost, price plus delay cost per kWh, and a
// best response takes the cheapest start or fills the cheapest slots.
//
// Contracted power ties a household's devices together, and a competitor gives each a
// choice of supplier. The best response is then that of the household as a whole.
//
// Every function expects a problem that has passed Validate and Fits.
package scheduler

import "offpeak/internal/model/response"

// Tolerances on unit costs, relative to the problem's price scale.
const (
	// TieTolerance is how close two options are when they count as equally cheap. It
	// covers prices rounded for publication and delay costs written to six decimals.
	TieTolerance = response.TieTolerance
	// regretTolerance is what Verify lets a household lose. A preemptive device may
	// use slots on both sides of its marginal one, so this exceeds twice TieTolerance.
	regretTolerance = 5e-7
)

// powerTolerance is the relative rounding error allowed in a power or an energy.
const powerTolerance = 1e-7
