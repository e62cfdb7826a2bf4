// Package simulator puts simulated meters in front of a daemon.
//
// A meter is a real MQTT client with a connection of its own, and knows only the
// public protocol. It asks for its home's devices to run, audits the schedule
// against the published prices, runs it, and reports readings and where a device strays.
//
// [Join] connects such meters to any daemon, in real time. [Demo] and [Play]
// bring their own daemon, and a clock that moves on as soon as every meter has
// caught up. Their results therefore do not depend on the machine's speed.
package simulator
