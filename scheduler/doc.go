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
// Every run keeps its device's MinKW and MaxStarts. Where that costs the household
// something, the run is marked Limited.
//
// Every function expects a problem that has passed Validate and Fits.
package scheduler

import "offpeak/internal/model/device"

// TieTolerance is how close two options are when they count as equally cheap, relative to the
// problem's price scale. It covers prices rounded for publication and delay costs written to
// six decimals.
const TieTolerance = device.TieTolerance
