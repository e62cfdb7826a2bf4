// Package dispatch chooses among runs that are equally cheap for their households, while
// more devices are still to come.
//
// Its one idea is a level: the load up to which the feeder is filled. Devices take their turn
// by urgency, and each takes the best of its tied slots that leave the load below the level.
// A day's peak is paid for once, so any level up to the peak that the day will have is free.
//
// [Outline] finds the least level for devices that can draw any power. It is quick enough to
// judge prices by many days. [Steer] gives runs that real devices can follow.
package dispatch
