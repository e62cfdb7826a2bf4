// Package branch bounds net revenue by branch and bound, where each device chooses alone.
//
// A region is a range for each slot's discount from the ceiling, a range for the peak, and some
// starts that are barred. Its bound is a Lagrangian relaxation in which every unit has its own
// copy of the discounts q, and takes a run x that is cheapest at that copy. The feeder has a
// copy too, and chooses the peak P. Two kinds of multiplier tie the copies together, and both
// are piecewise linear functions of a slot's discount:
//
//   - a transfer θ[u,t](q), which the feeder pays unit u, so that transfers cancel where copies agree
//   - a toll w[t](q) ≥ 0 on each kW by which the load exceeds the peak
//
// With e[t](q) = ceiling − q − spot − w[t](q) what a kW earns, and x̄ and L̄ the runs and the load
// of the plan to beat, net revenue is at most the sum of
//
//	max Σ θ[u,t](q) + e[t](q)·(x[t] − x̄[t])                        for each unit
//	max Σ (e[t](q)·L̄[t] + w[t](q)·P − Σ θ[u,t](q)) − peak_cost·P    for the feeder
//
// less the margin on unbilled load. Any multipliers give a true bound; smoothed gradient steps
// look for good ones. Linear multipliers would make the copies agree only on average, and let
// each unit move now and then for a deep discount that the others never get. These make them
// agree on how often each discount is given.
package branch
