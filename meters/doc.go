// Package meters is Offpeak's MQTT side: topics, payloads, and both ends of the wire.
//
// A [Broker] is the daemon's view of the broker, embedded or external. From it the
// daemon takes one [Link] per site, because a connection has one will and each site
// has its own status. A [Client] is a meter.
//
// The broker is not trusted to keep anything: a PUBACK proves nothing, a receipt
// does. So a Client resends until it has its receipt, and the daemon republishes
// from its store whenever a Link connects.
package meters
