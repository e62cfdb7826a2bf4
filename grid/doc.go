// Package grid is Offpeak's vocabulary.
//
// A Problem is one horizon of equal slots, the provider's limits and costs, and the
// Households with their Devices. A Plan answers it with one price per slot and one
// Run per device. Slots count from 0, and nothing here knows clock time. Prices are
// money per kWh, in any currency.
package grid
