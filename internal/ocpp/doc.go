// Package ocpp is OCPP 1.6J on the wire, for either end: frames on a WebSocket, the
// messages that smart charging needs, meter values, and charging profiles.
//
// It reads leniently and writes strictly. A charger whose message is refused sends it
// again or drops it, and either way the energy in it is not counted.
package ocpp
