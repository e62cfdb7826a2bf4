// Package search looks for good prices, far faster than a MIP can.
//
// It searches prices rather than schedules, since any prices have a response and most
// schedules have no prices. A Model merges like devices into units: cycles, which cannot
// be interrupted, and chargers, which can. Three searches work on it:
//
//   - The walker anneals. The best prices leave many units indifferent, so it steps from
//     tie to tie along lines that keep the other ties, and lets tied units go where the
//     provider likes.
//   - The climber follows the gradient of a blurred response. With thousands of units that
//     moves every price at once, which the walker cannot.
//   - Ramps are long discounts at one delay cost, which neither would find from the ceiling.
//
// A Population breeds from their results. All budgets count work, and every random choice
// comes from a seed, so a search that is not cut off always ends in the same state.
package search
