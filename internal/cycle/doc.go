// Package cycle is the planning cycle that the daemon, the demo and replay
// share. It turns requests in clock time into a problem in slots, and a solved
// problem into timed prices and schedules. It does no input or output, and is
// always told the time.
//
// A [State] holds what is live at one [Site]: the recent plans and each
// [Household]'s requests with their schedules. A night goes
//
//	inputs, err := state.Prepare(date, forecast, now)
//	problem, err := inputs.Problem()
//	solution, err := pricing.Solve(ctx, problem, options)
//	plan, err := state.Adopt(inputs, solution, "", now)
//
// and requests may be submitted between any two of these steps.
//
// Whatever changes a State is provisional: store [State.Changes], then call
// [State.Commit] and publish, or [State.Rollback] if storing failed.
//
// Wherever no price is published, the price is the site's price_max. So a
// request can be scheduled before any plan exists, or past a plan's horizon.
package cycle
