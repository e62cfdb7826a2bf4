// Package contract holds the tests of docs/reference/mqtt.md and docs/reference/security.md. They run the
// real program on the embedded broker and on Mosquitto, and see only what a user sees.
package contract
