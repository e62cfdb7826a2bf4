// Package cluster spreads sites and solves over machines, on NATS JetStream.
//
// A site's home is the daemon whose database holds its history; it changes only by a
// move. The home daemon serves the site while it holds the site's lease. A job is one
// solve, which a worker takes from the queue and the daemon verifies.
package cluster
