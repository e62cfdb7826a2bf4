// Package ocpp tests the daemon as an OCPP central system, against chargers that run on
// the npm package ocpp-rpc in strict mode. `make test` installs that.
package ocpp
