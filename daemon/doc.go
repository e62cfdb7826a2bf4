// Package daemon serves sites: it takes their meters' requests and readings,
// plans each night, and publishes prices and schedules.
//
// Every change at a site goes one way. It is made in the site's cycle.State,
// stored, and only then put on the site's board, from which it is published. The
// board holds what is true and what the broker has yet to hear, not a queue of
// messages, so after any crash or reconnect it is simply published whole.
//
// Sites share the database, the broker and the solver, and nothing else.
package daemon
