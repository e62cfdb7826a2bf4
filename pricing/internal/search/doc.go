// Package search looks for good prices, far faster than a mixed-integer program can.
//
// It searches prices rather than schedules, since any prices have a response and most
// schedules have no prices. There is one annealer, and a walk for each kind of move:
//
//   - generalWalk follows the households' exact response, under any terms of a market.
//     [Anneal] runs it.
//   - judgedWalk changes the price curve's outline, and asks its caller what that is worth.
//     [Refine] runs it.
//
// The others are the fast path. They work on the arrays of package flat:
//
//   - tieWalk steps from one point of indifference to the next.
//   - outlineWalk changes the shape of the price curve, under a blurred response.
//   - marginWalk looks for prices that leave no device nearly indifferent.
//
// Beside them, a climber follows the gradient of the blurred response, which moves every price at
// once as no walk can, and a clearing turns a blurred load into a true one. A [Population] breeds
// from the results of the fast path.
//
// Work is counted in options looked at, a nanosecond or two each, and every random choice comes
// from a seed. So a search that is not cut off always ends in the same state.
package search
