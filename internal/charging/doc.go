// Package charging turns what a household's chargers say into requests, progress and
// readings, and its schedules into the limits that the chargers are to keep.
//
// A [Home] is all that is stored about one household's saved devices and chargers. A
// [Session] is one plug-in. An [Update] applies one message to a Home and to the site's state; the
// three are stored together, which is why a message that is sent again counts once.
//
// Whenever something is unknown or has failed, the car is offered full power.
package charging
